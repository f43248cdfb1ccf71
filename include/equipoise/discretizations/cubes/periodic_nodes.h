// Ties the nodes of Q_p on periodic faces to those on the other side.

#pragma once

#include <equipoise/problem/field.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace equipoise
{
/// The constraints are open, and have the hanging and the Dirichlet nodes. u less `offset` is
/// periodic.
template <int dim>
void constrain_periodic_nodes(const dealii::DoFHandler<dim> &dofs, const ScalarField<dim> &offset,
                              dealii::AffineConstraints<double> &constraints);
} // namespace equipoise
