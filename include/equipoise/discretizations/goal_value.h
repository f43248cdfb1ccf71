// The value J(u_h) of a goal functional.

#pragma once

#include <equipoise/base/vector_view.h>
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

/// J of the problem's exact solution, interpolated at high degree on a mesh of its own that is
/// refined for it. For reporting only.
template <int dim>
double exact_goal_value(const Problem<dim> &problem);
} // namespace equipoise
