#include <equipoise/problem/field_algebra.h>
#include <equipoise/problem/keys/axisymmetry.h>

#include <fmt/format.h>

#include <numbers>

namespace equipoise
{
namespace
{
constexpr const char *coordinates_key = "Mesh/Coordinates";

template <int dim>
TensorField<dim> revolved(const ScalarField<dim> &circumference, const TensorField<dim> &plain)
{
  const auto e = std::make_shared<Expression>();
  const Term factor = terms_of(circumference, *e)[0];
  for (const Term &entry : terms_of(plain, *e))
    e->results.push_back(factor.with(Operation::multiply, entry).index);
  e->circumference = factor.index;
  return {[=](const Point<dim> &x, const Tags tags)
          { return circumference(x, tags) * plain(x, tags); },
          Variation::with_position, e};
}
} // namespace

template <int dim>
bool read_axisymmetry(const Parameters &parameters, ImportedMesh<dim> &mesh)
{
  if (!parameters.choice<bool>(coordinates_key, {{"cartesian", false}, {"axisymmetric", true}}))
    return false;
  if (dim == 3)
    parameters.refuse(coordinates_key,
                      "a solid of revolution is given by its half section; set Dimension = 2");
  double size = 0;
  for (const Point<dim> &vertex : mesh.vertices)
    size = std::max(size, std::abs(vertex[0]));
  const auto snap = [size](Point<dim> &point)
  { point[0] = std::abs(point[0]) < 1e-12 * size ? 0 : point[0]; };
  std::ranges::for_each(mesh.vertices, snap);
  for (auto &entry : mesh.inner_nodes)
    std::ranges::for_each(entry.second.points, snap);
  return true;
}

template <int dim>
void revolve_data(const FieldReader<dim> &read, Problem<dim> &problem)
{
  Domain<dim> &domain = problem.domain;
  if (domain.box.lower_bound(0) < 0)
    problem.origins.refuse(
        coordinates_key,
        fmt::format("x is the radius, but the mesh reaches x = {:.6g}", domain.box.lower_bound(0)));
  Expression e;
  const Term x{&e, e.variable(0)};
  const Term length = x.number(2 * std::numbers::pi) * x;
  domain.circumference =
      read.derived(formulas_of({&length, 1}), coordinates_key, Admissible::not_negative);

  // On the axis a formula for the boundary need not even be defined.
  const Term is_off = x.with(Operation::positive);
  const Region<dim> off_axis = field_of<dim, bool>({&is_off, 1});
  const auto in_cells = [&](auto &...fields)
  { ((fields = times(domain.circumference, fields)), ...); };
  const auto on_faces = [&](auto &...fields)
  { ((fields = choose(off_axis, times(domain.circumference, fields))), ...); };
  in_cells(domain.density, problem.equation.velocity, problem.equation.reaction,
           problem.equation.source);
  on_faces(problem.boundary.neumann_flux, problem.boundary.robin_coefficient);
  for (Goal<dim> *const goal : problem.goals())
    if (goal->type == GoalType::integral || goal->type == GoalType::mean)
      in_cells(goal->weight, goal->density);
    else if (goal->type == GoalType::boundary_integral || goal->type == GoalType::boundary_mean)
      on_faces(goal->weight, goal->density);
}

template <int dim>
void revolve_diffusion(Problem<dim> &problem)
{
  Domain<dim> &domain = problem.domain;
  if (domain.box.lower_bound(0) == 0)
  {
    Expression e;
    const Term is_on = Term{&e, e.variable(0)}.with(Operation::not_positive);
    problem.boundary.neumann_where =
        choose<dim, bool>(field_of<dim, bool>({&is_on, 1}), true, problem.boundary.neumann_where);
    problem.origins.remark("the side x = 0 is the axis, and takes no boundary condition");
  }
  if (!problem.without_metric)
    problem.without_metric = std::make_shared<const Problem<dim>>(problem);
  problem.equation.diffusion = revolved(domain.circumference, problem.equation.diffusion);
  domain.metric = revolved(domain.circumference, domain.metric);
}

template bool read_axisymmetry(const Parameters &, ImportedMesh<1> &);
template void revolve_data(const FieldReader<1> &, Problem<1> &);
template void revolve_diffusion(Problem<1> &);
template bool read_axisymmetry(const Parameters &, ImportedMesh<2> &);
template void revolve_data(const FieldReader<2> &, Problem<2> &);
template void revolve_diffusion(Problem<2> &);
template bool read_axisymmetry(const Parameters &, ImportedMesh<3> &);
template void revolve_data(const FieldReader<3> &, Problem<3> &);
template void revolve_diffusion(Problem<3> &);
} // namespace equipoise
