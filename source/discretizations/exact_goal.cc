#include <equipoise/base/versions.h>
#include <equipoise/discretizations/boundary_trace.h>
#include <equipoise/discretizations/cubes/cell_sampler.h>
#include <equipoise/discretizations/goal_value.h>
#include <equipoise/mesh/coarse_mesh.h>
#include <equipoise/mesh/marking.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_dgq.h>

namespace equipoise
{
namespace
{
/// 7, or less where the first mesh alone would then take gigabytes.
template <int dim>
unsigned int interpolation_degree(const Triangulation<dim> &mesh)
{
  unsigned int degree = 7;
  while (degree > 3 && mesh.n_active_cells() * std::pow(degree + 1, dim) > 4e6)
    --degree;
  return degree;
}

/// Fills `values`, and returns for each cell its volume times its last Legendre coefficients.
template <int dim>
Vector<double> interpolate_exact(const DoFHandler<dim> &dofs, const ScalarField<dim> &exact,
                                 Vector<double> &values)
{
  Vector<double> tails(dofs.get_triangulation().n_active_cells());
  values.reinit(dofs.n_dofs());
  CellSampler<dim> sampler(dofs);
  std::vector<double> modes;
  sampler.for_each_owned_cell(
      [&](const auto &cell)
      {
        const std::vector<types::global_dof_index> &indices = sampler.dof_indices();
        for (unsigned int i = 0; i < indices.size(); ++i)
          if (const double value =
                  exact(sampler.boundary_point(sampler.unit_node(i)), sampler.tags());
              std::isfinite(value))
            values[indices[i]] = value;
        sampler.to_legendre(sampler.nodal_values(values), modes);
        const unsigned int n = dofs.get_fe().degree + 1;
        for (unsigned int mode = 0; mode < modes.size(); ++mode)
          if (std::max({mode % n, mode / n % n, mode / n / n}) + 2 >= n)
            tails[cell->active_cell_index()] += cell->measure() * std::abs(modes[mode]);
      });
  return tails;
}
} // namespace

template <int dim>
double exact_goal_value(const Problem<dim> &problem, const Goal<dim> &goal)
{
  Problem<dim> start = problem;
  start.boundary.periodic.reset();
  start.goal = goal;
  start.further_goals.clear();
  start.domain.initial_refinements = 0;
  start.domain.refine_to_at_least(dim == 3 ? 4 : 16);
  const auto mesh = make_mesh(start, MPI_COMM_SELF);
  const double volume = problem.domain.box.volume();
  if (goal.type == GoalType::point_value && !problem.boundary.zero_mean)
    for (const auto &cell : mesh->active_cell_iterators())
      if (cell->point_inside(goal.point))
        if (const double value = problem.exact_solution->value(goal.point, {cell->material_id()});
            std::isfinite(value))
          return value;
  DoFHandler<dim> dofs(*mesh);
  Vector<double> values;
  for (unsigned int pass = 0;; ++pass)
  {
    dofs.distribute_dofs(FE_DGQ<dim>(interpolation_degree(*mesh)));
    Vector<double> tails = interpolate_exact(dofs, problem.exact_solution->value, values);
    // A flux feels the error of a cell on the boundary over the square of its size.
    for (const auto &cell : mesh->active_cell_iterators())
      if (goal.needs_trace() && cell->at_boundary())
        tails[cell->active_cell_index()] *=
            std::pow(volume / cell->measure(), (goal.type == GoalType::flux ? 2. : 1.) / dim) / 256;
    if (tails.l1_norm() <= 1e-11 * volume * values.linfty_norm() || dofs.n_dofs() > 640000 ||
        pass == 30)
    {
      if (const std::optional<ScalarField<dim>> &density = problem.boundary.zero_mean)
        values.add(-goal_value(
            dofs, values,
            Goal<dim>{.type = GoalType::mean, .weight = *density, .density = *density}));
      return goal.needs_trace() ? trace_by_gradient(dofs, values, start).goal_value(0)
                                : goal_value(dofs, values, goal, problem.equation.velocity);
    }

    const std::vector<bool> marks = mark_cells(tails, Marking::maximum, 0.02, tails.size());
    for (const auto &cell : mesh->active_cell_iterators())
      if (marks[cell->active_cell_index()] && cell->level() < deepest_level_in_dealii)
        cell->set_refine_flag();
    mesh->execute_coarsening_and_refinement();
  }
}

template double exact_goal_value(const Problem<1> &, const Goal<1> &);
template double exact_goal_value(const Problem<2> &, const Goal<2> &);
template double exact_goal_value(const Problem<3> &, const Goal<3> &);
} // namespace equipoise
