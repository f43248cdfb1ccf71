// What it costs that P_p only interpolates the Dirichlet values: the energy of the lifting of
// simplices/ray_lifting.h, and the term that a goal gets from it.

#pragma once

#include <equipoise/estimators/flux/lifting.h>
#include <equipoise/estimators/simplex_flux/system.h>

namespace equipoise
{
/// The result has no mismatches.
template <int dim>
BoundaryLifting lift_boundary_values(const SimplexFluxMesh<dim> &mesh, const ScalarField<dim> &data,
                                     const std::vector<double> &nodal_values);

/// <sigma* . n, g_D - u_h> on the Dirichlet boundary, for the flux of `dual`.
template <int dim>
Pairing apply_flux(const SimplexFluxMesh<dim> &mesh, const ResidualData &dual,
                   const ScalarField<dim> &dirichlet_value,
                   const std::vector<double> &nodal_values);
} // namespace equipoise
