// The value J(u_h) of a goal functional.

#pragma once

#include <equipoise/base/vector_view.h>
#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>

namespace equipoise
{
/// The goal's box need not fit the mesh. A simplex or an axis-parallel cell is clipped to it
/// exactly; any other cell that it cuts is bisected along the cut. `velocity` matters only for an
/// outflow.
template <int dim>
double goal_value(const DoFHandler<dim> &dofs, const VectorView &solution, const Goal<dim> &goal,
                  const VectorField<dim> &velocity = {});
} // namespace equipoise
