// The "mark" of the adaptive loop: applies the chosen strategy
// within the limits on unknowns and on depth.

#pragma once

#include <equipoise/base/indicators.h>
#include <equipoise/mesh/adaptivity.h>
#include <equipoise/mesh/refinement.h>

namespace equipoise
{
class RefinementPlanner
{
public:
  RefinementPlanner(const Adaptivity &adaptivity, unsigned int degree);

  /// `target` is the estimate at which the loop ends, if there is one.
  ///
  /// Throws RunStopped if the unknowns are used up, or if cells that cannot be split hold more
  /// error than the target allows.
  template <int dim>
  RefinementPlan plan(const Triangulation<dim> &mesh, const Indicators &indicators,
                      std::uint64_t n_dofs, std::optional<double> target);

private:
  double next_aim(unsigned int dim, double estimate, std::optional<double> target,
                  bool takes_double_steps) const;

  Adaptivity adaptivity;
  unsigned int degree;
  std::optional<double> last_forecast;
};
} // namespace equipoise
