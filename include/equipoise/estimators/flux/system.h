// The Galerkin system from the very samples that the bounds use, and the residual applied to
// functions of the space.
//
// With other samples an exact solve would leave the patches out of balance. And b - A x loses the
// digits that a high contrast or a nearly constant solution cancel, whereas the residual's data,
// which come from differences of nodal values, keep them.

#pragma once

#include <equipoise/discretizations/continuous_space.h>
#include <equipoise/estimators/flux/equilibration.h>

namespace equipoise
{
template <int dim>
LinearSystem assemble_enclosed(const NodalSpace<dim> &space,
                               const FluxEquilibration<dim> &equilibration,
                               const EnclosedLoad &load);

/// The right-hand side for a problem with zero Dirichlet values.
template <int dim>
DistributedVector load_vector(const NodalSpace<dim> &space,
                              const FluxEquilibration<dim> &equilibration,
                              const EnclosedLoad &load);

/// b - A x, from an equilibrated residual.
template <int dim>
DistributedVector residual_vector(const NodalSpace<dim> &space,
                                  const FluxEquilibration<dim> &equilibration,
                                  const ResidualData &residual);

/// R(v), from the values of v cell by cell. Where they are not zero on the Dirichlet boundary, this
/// has the flux out there.
template <int dim>
Pairing apply_residual(const FluxEquilibration<dim> &equilibration, const ResidualData &residual,
                       const std::vector<double> &nodal_values);

/// The same for a load.
template <int dim>
Pairing apply_load(const FluxEquilibration<dim> &equilibration, const EnclosedLoad &load,
                   const std::vector<double> &nodal_values);
} // namespace equipoise
