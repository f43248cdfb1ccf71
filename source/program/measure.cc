#include <equipoise/discretizations/energy_norm.h>
#include <equipoise/discretizations/goal_value.h>
#include <equipoise/program/measure.h>

namespace equipoise
{
template <int dim>
Cycle measure(const DoFHandler<dim> &dofs, const VectorView &solution, const Problem<dim> &problem)
{
  Cycle cycle{.cells = dofs.get_triangulation().n_global_active_cells(),
              .dofs = dofs.n_dofs(),
              .energy = energy(dofs, solution, problem.equation)};
  if (problem.exact_solution)
    cycle.error = energy_error(dofs, solution, problem.equation, *problem.exact_solution);
  if (problem.goal)
  {
    cycle.goal = goal_value(dofs, solution, *problem.goal, problem.equation.velocity);
    if (problem.goal->reference_value)
      cycle.goal_error = std::abs(*problem.goal->reference_value - *cycle.goal);
  }
  return cycle;
}

template Cycle measure(const DoFHandler<2> &, const VectorView &, const Problem<2> &);
template Cycle measure(const DoFHandler<3> &, const VectorView &, const Problem<3> &);
} // namespace equipoise
