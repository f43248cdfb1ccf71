// A goal functional on a discrete space: its value J(u_h), and its load vector.

#pragma once

#include <equipoise/base/vector_view.h>
#include <equipoise/discretizations/cubes/cell_sampler.h>
#include <equipoise/discretizations/nodal_space.h>
#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/vector.h>

namespace equipoise
{
template <int dim>
void refuse_if_on_trace(const Goal<dim> &goal, const Origins &origins = {})
{
  if (goal.needs_trace())
    origins.refuse(
        goal.key("Type"),
        "this program has no flux, boundary integral or boundary mean; use step-6-dg-goal");
}

/// The goal's box need not fit the mesh. A simplex or an axis-parallel cell is clipped to it
/// exactly; any other cell that it cuts is bisected along the cut. `velocity` matters only for an
/// outflow. The other goals on the boundary are refused; boundary_trace.h has them.
template <int dim>
double goal_value(const DoFHandler<dim> &dofs, const VectorView &solution, const Goal<dim> &goal,
                  const VectorField<dim> &velocity = {});

/// J of every basis function, before any constraint: the right-hand side of a dual problem. For
/// Q_p on one rank.
template <int dim>
Vector<double> goal_load(const DoFHandler<dim> &dofs, const Goal<dim> &goal,
                         const VectorField<dim> &velocity = {});

/// The right-hand side of the dual problem for a space's unknowns. The goal must not be on the
/// boundary, and on simplices it must be an integral with no box.
template <int dim>
DistributedVector goal_load(const NodalSpace<dim> &space, const Goal<dim> &goal);

/// Whether it is a mean with no weight, over a region that a formula selects.
template <int dim>
bool is_plain_mean(const Goal<dim> &goal)
{
  return goal.type == GoalType::mean && goal.is_unweighted && goal.density.depends_on_position();
}

enum class Overlap
{
  none,
  part,
  whole
};

/// How much of a cell the goal's box may cover. For a point value it is never the whole.
template <int dim>
Overlap overlap_with(const Goal<dim> &goal, const TriaAccessor<dim, dim, dim> &cell);

struct CellGoalLoad
{
  /// Against the sampler's basis; empty if the goal misses the cell.
  std::vector<double> moments;
  /// Of the density det J w, on the unit cube.
  double squared_norm = 0;
};

/// A goal other than an outflow on the sampler's cell, still to be multiplied by goal_scale().
template <int dim>
CellGoalLoad cell_goal_load(CellSampler<dim> &sampler, const Goal<dim> &goal);

/// What turns the integrals over the cells into a mean, or their point values into one.
template <int dim>
double goal_scale(const DoFHandler<dim> &dofs, const Goal<dim> &goal);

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

template <int dim>
AffineGoal discontinuous_goal(const dealii::DoFHandler<dim> &dofs, const Problem<dim> &problem,
                              const Goal<dim> &goal, Sampling sampling, DistributedVector zero);

/// J of the problem's exact solution, interpolated at high degree on a mesh of its own that is
/// refined for it. For reporting only.
template <int dim>
double exact_goal_value(const Problem<dim> &problem, const Goal<dim> &goal);

template <int dim>
double exact_goal_value(const Problem<dim> &problem)
{
  return exact_goal_value(problem, problem.goal.value());
}

/// The goal's reference value, or else that of the exact solution, if there is one.
template <int dim>
std::optional<double> known_goal_value(const Problem<dim> &problem, const Goal<dim> &goal)
{
  if (goal.reference_value || !problem.exact_solution)
    return goal.reference_value;
  return exact_goal_value(problem, goal);
}

template <int dim>
std::optional<double> known_goal_value(const Problem<dim> &problem)
{
  return known_goal_value(problem, problem.goal.value());
}
} // namespace equipoise
