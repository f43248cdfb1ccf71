#include <equipoise/input/formulas/enclosure.h>
#include <equipoise/problem/field_algebra.h>
#include <equipoise/problem/keys/goals.h>

namespace equipoise
{
namespace
{
struct GoalKey
{
  const char *name;
  const char *default_value;
  const char *documentation;
};

constexpr auto goal_keys = std::to_array<GoalKey>({
    {"Type", "none",
     "none, integral, mean, point value, outflow, flux, boundary integral or boundary mean."},
    {"Lower corner", "", "The box of an integral or mean. Empty: no lower limit."},
    {"Upper corner", "", "The opposite corner. Empty: no upper limit."},
    {"Inside", "", "A condition that limits an integral or mean. Empty: everywhere."},
    {"Weight", "1", "The formula that multiplies u, or the flux, under the integral."},
    {"Point", "", "The place of a point value."},
    {"Where", "",
     "The part of the boundary. Empty: all of it, or for an outflow wherever b . n > 0."},
    {"Reference value", "", "Turns on the goal's true error. It never steers a run."},
});

void declare_goal(Parameters &parameters, const std::string &section)
{
  for (const GoalKey &key : goal_keys)
    parameters.declare(section + '/' + key.name, key.default_value, key.documentation);
}

/// What intervals prove of a region on boxes, for any material.
template <int dim>
class RegionOnBoxes
{
public:
  RegionOnBoxes(const Region<dim> &region, const MeshTags &tags)
      : encloser(*region.expression()), tags(tags)
  {
  }

  /// Of 0 and 1. With `rounding`, the last places of the box's rim do not count.
  Interval range(const BoundingBox<dim> &box, const double rounding = 0)
  {
    Piece piece{.n_directions = dim, .scales = {rounding, rounding, rounding}};
    for (unsigned int k = 0; k < dim << dim; ++k)
      piece.corners[k / dim][k % dim] = box.vertex(k / dim)[k % dim];
    std::optional<Interval> all;
    for (const auto &entry : tags.materials.by_id)
    {
      piece.material = entry.first;
      encloser.enclose(piece, 1);
      all = hull(all.value_or(encloser.range()), encloser.range());
    }
    return all.value_or(Interval(0, 1));
  }

  /// Moves each side in, for as long as the region holds nowhere on what it passes.
  BoundingBox<dim> shrink(BoundingBox<dim> box)
  {
    for (unsigned int side = 0; side < 2 * dim; ++side)
    {
      auto &[lower, upper] = box.get_boundary_points();
      double &limit = (side % 2 == 0 ? lower : upper)[side / 2];
      double step = (side % 2 == 0 ? 1 : -1) * box.side_length(side / 2);
      for (unsigned int halving = 0; halving < 64; ++halving)
      {
        BoundingBox<dim> slab = box;
        auto &[from, to] = slab.get_boundary_points();
        (side % 2 == 0 ? to : from)[side / 2] = limit + (step /= 2);
        limit += range(slab).upper() > 0 ? 0 : step;
      }
    }
    return box;
  }

private:
  Encloser encloser;
  const MeshTags &tags;
};

/// A region that is a box becomes the goal's box, which is integrated exactly; this returns whether
/// it is. Another that is small would pass between the quadrature points of a coarse mesh, and a
/// box around it gives it points of its own. What counts as small is a choice.
template <int dim>
bool box_in(const Region<dim> &inside, const MeshTags &tags, const Problem<dim> &problem,
            Goal<dim> &goal)
{
  // A curved domain may bulge out of its mesh.
  BoundingBox<dim> domain = problem.domain.box;
  auto &[first, last] = domain.get_boundary_points();
  const Tensor<1, dim> margin = (problem.domain.imported ? 0.5 : 0) * (last - first);
  first -= margin;
  last += margin;
  RegionOnBoxes<dim> region(inside, tags);
  if (!(region.range(domain).upper() > 0))
    problem.origins.refuse(goal.key("Inside"), "it holds nowhere in the domain");
  const BoundingBox<dim> tight = region.shrink(domain);
  const bool is_box = region.range(tight, std::max(first.norm(), last.norm())).lower() > 0;

  BoundingBox<dim> box = goal.box.value_or(BoundingBox<dim>());
  if (!goal.box)
    box.extend(1e100);
  auto &[lower, upper] = box.get_boundary_points();
  for (unsigned int d = 0; d < dim; ++d)
  {
    const double side = tight.side_length(d);
    if (!is_box && side >= problem.domain.box.side_length(d) / 20)
      continue;
    const double room = is_box ? 0 : side / 16;
    lower[d] = tight.lower_bound(d) == first[d] ? lower[d]
                                                : std::max(lower[d], tight.lower_bound(d) - room);
    upper[d] = tight.upper_bound(d) == last[d] ? upper[d]
                                               : std::min(upper[d], tight.upper_bound(d) + room);
    if (!(lower[d] < upper[d]) || lower[d] >= last[d] || upper[d] <= first[d])
      problem.origins.refuse(goal.key("Inside"),
                             "it holds nowhere in the goal's box, or in no volume");
    goal.box = box;
  }
  return is_box;
}

template <int dim>
void read_volume(const Parameters &parameters, const FieldReader<dim> &read, const MeshTags &tags,
                 const Problem<dim> &problem, Goal<dim> &goal)
{
  goal.weight = read.scalar(goal.key("Weight"), Support::cells);
  goal.is_unweighted = goal.weight.variation() == Variation::none && goal.weight({}) == 1;
  if (parameters.is_changed(goal.key("Lower corner")) ||
      parameters.is_changed(goal.key("Upper corner")))
    goal.box = read.box(goal.section(), {-1e100, 1e100});
  if (parameters.text(goal.key("Inside")).empty())
    return;
  const Region<dim> inside = read.region(goal.key("Inside"), Support::cells);
  if (inside.is_zero())
    parameters.refuse(goal.key("Inside"), "it holds nowhere in the domain");
  if (inside.depends_on_position() && box_in(inside, tags, problem, goal))
    return;
  goal.weight = choose(inside, goal.weight);
  goal.density = choose(inside, goal.density);
}

template <int dim>
std::optional<Goal<dim>> read_goal(const Parameters &parameters, const FieldReader<dim> &read,
                                   const MeshTags &tags, Problem<dim> &problem,
                                   const std::string &name)
{
  Goal<dim> goal{.name = name};
  for (const GoalKey &key : goal_keys)
    problem.origins.add(goal.key(key.name), parameters.origin(goal.key(key.name)));
  const auto type = parameters.choice<std::optional<GoalType>>(
      goal.key("Type"), {{"none", std::nullopt},
                         {"integral", GoalType::integral},
                         {"mean", GoalType::mean},
                         {"point value", GoalType::point_value},
                         {"outflow", GoalType::outflow},
                         {"flux", GoalType::flux},
                         {"boundary integral", GoalType::boundary_integral},
                         {"boundary mean", GoalType::boundary_mean}});
  if (!type)
    return std::nullopt;
  goal.type = *type;

  if (!parameters.text(goal.key("Reference value")).empty())
    goal.reference_value = read.number(goal.key("Reference value"));
  if (goal.type == GoalType::outflow && problem.equation.velocity.is_zero())
    parameters.refuse(goal.key("Type"),
                      "an outflow needs an Equation/Velocity; what diffusion carries is a flux");
  if (goal.type == GoalType::point_value)
    goal.point = read.point(goal.key("Point"));
  else if (!goal.is_on_boundary())
    read_volume(parameters, read, tags, problem, goal);
  else
  {
    goal.weight = read.scalar(goal.key("Weight"), Support::boundary);
    if (!parameters.text(goal.key("Where")).empty())
      goal.where = read.region(goal.key("Where"), Support::boundary);
  }
  return goal;
}
} // namespace

void declare_goals(Parameters &parameters)
{
  declare_goal(parameters, "Goal");
  parameters.declare_named_sections("Goal",
                                    [](Parameters &into, const std::string &section)
                                    {
                                      declare_goal(into, section);
                                      into.declare(
                                          section + "/Tolerance", "",
                                          "Absolute, for this goal. Empty: see the next key.");
                                      into.declare(section + "/Relative tolerance", "",
                                                   "For this goal. Empty: those of Adaptivity.");
                                    });
}

template <int dim>
void read_goals(const Parameters &parameters, const FieldReader<dim> &read, const MeshTags &tags,
                Problem<dim> &problem)
{
  problem.goal = read_goal(parameters, read, tags, problem, "");
  for (const std::string &name : parameters.section_names("Goal"))
    if (std::optional<Goal<dim>> goal = read_goal(parameters, read, tags, problem, name);
        goal && problem.goal)
      problem.further_goals.push_back(std::move(*goal));
    else if (goal)
      problem.goal = std::move(goal);

  // A run that counts cycles leaves the tolerances unread, and so warns of them.
  const bool counts_cycles =
      parameters.declares("Adaptivity/Cycles") && parameters.is_changed("Adaptivity/Cycles");
  for (Goal<dim> *const goal : problem.goals())
    if (!goal->name.empty() && !counts_cycles)
    {
      OwnTolerance &own = goal->tolerance;
      own.absolute = parameters.optional_number(goal->key("Tolerance"), Range::positive);
      if (!own.absolute)
        own.relative = parameters.optional_number(goal->key("Relative tolerance"), Range::positive);
    }
}

template void read_goals(const Parameters &, const FieldReader<1> &, const MeshTags &,
                         Problem<1> &);
template void read_goals(const Parameters &, const FieldReader<2> &, const MeshTags &,
                         Problem<2> &);
template void read_goals(const Parameters &, const FieldReader<3> &, const MeshTags &,
                         Problem<3> &);
} // namespace equipoise
