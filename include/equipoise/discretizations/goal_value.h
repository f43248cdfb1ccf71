// The value J(u_h) of a goal functional.

#pragma once

#include <equipoise/base/vector_view.h>
#include <equipoise/discretizations/cell_sampler.h>
#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/vector.h>

namespace equipoise
{
/// The goal's box need not fit the mesh. A simplex or an axis-parallel cell is clipped to it
/// exactly; any other cell that it cuts is bisected along the cut. `velocity` matters only for an
/// outflow.
template <int dim>
double goal_value(const DoFHandler<dim> &dofs, const VectorView &solution, const Goal<dim> &goal,
                  const VectorField<dim> &velocity = {});

/// J of every basis function, before any constraint: the right-hand side of a dual problem. For
/// Q_p on one rank.
template <int dim>
Vector<double> goal_load(const DoFHandler<dim> &dofs, const Goal<dim> &goal,
                         const VectorField<dim> &velocity = {});

/// An affine functional: J(v) = load . v + the sum of the offsets.
struct AffineGoal
{
  DistributedVector load;
  /// By active cell index.
  Vector<double> offsets;
};

/// The goal for a discontinuous element. On a Dirichlet face an outflow is that of the boundary
/// values, and so an offset; with u_h in their place the method would not be adjoint consistent.
/// `zero` gives the layout of the load.
template <int dim>
AffineGoal discontinuous_goal(const DoFHandler<dim> &dofs, const Problem<dim> &problem,
                              Sampling sampling, DistributedVector zero);

/// J of the problem's exact solution, interpolated at high degree on a mesh of its own that is
/// refined for it. For reporting only.
template <int dim>
double exact_goal_value(const Problem<dim> &problem);

/// The goal's reference value, or else that of the exact solution, if there is one.
template <int dim>
std::optional<double> known_goal_value(const Problem<dim> &problem)
{
  if (problem.goal->reference_value || !problem.exact_solution)
    return problem.goal->reference_value;
  return exact_goal_value(problem);
}
} // namespace equipoise
