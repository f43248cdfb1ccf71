#include <equipoise/base/errors.h>
#include <equipoise/mesh/adaptivity.h>

#include <fmt/format.h>

#include <cmath>

namespace equipoise
{
namespace
{
Choices<Marking> marking_names()
{
  return {{"aimed", Marking::aimed},
          {"bulk", Marking::bulk},
          {"maximum", Marking::maximum},
          {"fixed number", Marking::fixed_number},
          {"uniform", Marking::uniform}};
}
} // namespace

std::optional<double> Adaptivity::target(const double solution_size) const
{
  if (cycles)
    return std::nullopt;
  return tolerance.value_or(relative_tolerance * solution_size);
}

double Adaptivity::max_cells(const unsigned int dim, const unsigned int degree) const
{
  return static_cast<double>(max_dofs) / std::pow(degree, dim);
}

void Adaptivity::enforce_max_dofs(const double dofs) const
{
  if (dofs > static_cast<double>(max_dofs))
    throw RunStopped(Status::limit_reached,
                     fmt::format("the next mesh would exceed Adaptivity/Max DoFs = {}", max_dofs));
}

void declare_adaptivity(Parameters &parameters, const Adaptivity &defaults,
                        const std::optional<Target> target)
{
  parameters.declare("Adaptivity/Tolerance", "", "Absolute, on the program's estimate.");
  parameters.declare("Adaptivity/Relative tolerance", fmt::to_string(defaults.relative_tolerance),
                     "Relative to the size of the solution; used when Tolerance is empty.");
  if (target)
    parameters.declare("Adaptivity/Target", target == Target::goal ? "goal" : "energy",
                       "What the estimate measures; this program offers no other.");
  else
    parameters.declare("Adaptivity/Target", "",
                       "energy or goal. If empty, the goal if there is one.");
  parameters.declare("Adaptivity/Cycles", "",
                     "Solve on exactly this many meshes, instead of to a tolerance.");
  parameters.declare("Adaptivity/Max DoFs", fmt::to_string(defaults.max_dofs),
                     "No system with more unknowns is solved.");
  parameters.declare(
      "Adaptivity/Marking", name_of(defaults.marking, marking_names()),
      "aimed (several levels at once, towards the tolerance), bulk, maximum, fixed number or "
      "uniform.");
  parameters.declare("Adaptivity/Marking fraction", fmt::to_string(defaults.marking_fraction),
                     "Of the squared estimate (bulk), of the largest indicator (maximum), or of "
                     "the cells (fixed number).");
  parameters.declare("Adaptivity/Least marked share", fmt::to_string(defaults.least_marked_share),
                     "Bulk and maximum marking take at least this share of the cells.");
}

Adaptivity read_adaptivity(const Parameters &parameters)
{
  Adaptivity adaptivity;
  const bool offers_both = parameters.default_of("Adaptivity/Target").empty();
  if (!offers_both || parameters.is_changed("Adaptivity/Target"))
    adaptivity.measured = parameters.choice<Target>(
        "Adaptivity/Target", {{"energy", Target::energy}, {"goal", Target::goal}});
  if (!offers_both && parameters.is_changed("Adaptivity/Target"))
    parameters.refuse("Adaptivity/Target",
                      adaptivity.measured == Target::goal
                          ? "this program estimates only a norm of the error; use "
                            "step-8-certified, or with convection step-6-dg-goal"
                          : "this program estimates only a goal's error; use step-8-certified, or "
                            "with convection step-2-convection-diffusion");
  if (!parameters.text("Adaptivity/Cycles").empty())
    adaptivity.cycles = parameters.integer("Adaptivity/Cycles", 1, 10000);
  else
  {
    adaptivity.tolerance = parameters.optional_number("Adaptivity/Tolerance", Range::positive);
    if (!adaptivity.tolerance)
      adaptivity.relative_tolerance =
          parameters.number("Adaptivity/Relative tolerance", Range::positive);
  }
  adaptivity.max_dofs = parameters.integer("Adaptivity/Max DoFs", 1);
  adaptivity.marking = parameters.choice("Adaptivity/Marking", marking_names());
  if (adaptivity.marking != Marking::aimed && adaptivity.marking != Marking::uniform)
    adaptivity.marking_fraction = parameters.number("Adaptivity/Marking fraction", Range::fraction);
  if (adaptivity.marking == Marking::bulk || adaptivity.marking == Marking::maximum)
    adaptivity.least_marked_share =
        parameters.number("Adaptivity/Least marked share", Range::share);
  return adaptivity;
}
} // namespace equipoise
