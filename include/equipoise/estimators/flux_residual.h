// Splits the residual R(v) = l(v) - a(u_h, v) into the polynomial data of flux_element.h, and
// bounds the rest: the oscillation.
//
// With sigma_h the projection of S grad u_h to RT_p, a cell's data are r = P(f - c u_h) + div
// sigma_h and g_F = -sigma_h . n, plus P(g_N - a u_h) on a Neumann face; P projects to degree p.
// What P leaves out is orthogonal to that degree, and on the unit interval
//
//   ||v - P v||  <=  C ||v'||,   C = 1 / (2 sqrt((p + 1) (p + 2))),
//
// which holds in each direction of the cube. On a face, sqrt(C^2 + C) takes the place of C.

#pragma once

#include <equipoise/estimators/flux_mesh.h>

namespace equipoise
{
/// The right-hand side of a primal or a dual problem.
template <int dim>
struct Load
{
  /// The volume part of l is `scale` times this functional.
  Goal<dim> volume;
  double scale = 1;
  ScalarField<dim> neumann_flux;
};

/// The vectors of the standard library are by locally owned cell.
struct ResidualData
{
  DistributedVector data;
  /// The fluxes out of the master faces that have been added to `data`.
  DistributedVector face_fluxes;
  /// The values of u_h at each cell's nodes.
  std::vector<double> nodal_values;
  /// o_K, such that the rest of R is at most the sum of o_K |||v|||_K.
  std::vector<double> oscillations;
  /// By how much a second quadrature rule changes the cell's part of l(1).
  std::vector<double> quadrature_doubts;
  /// The size that a bound would have from rounding u_h alone.
  double rounding = 0;
};

/// The face fluxes are zero.
template <int dim>
ResidualData residual_data(const DoFHandler<dim> &dofs, const FluxMesh<dim> &mesh,
                           const SurveyedCoefficients<dim> &surveyed, const Equation<dim> &equation,
                           const BoundaryConditions<dim> &boundary, const Load<dim> &load,
                           const VectorView &solution);

/// S grad u_h at the sampler's points, a row for each component, and its modes.
template <int dim>
void sample_flux(const SampleGrid<dim> &grid, const CellCoefficients<dim> &coefficients,
                 const std::vector<double> &modes, DenseMatrix &samples, DenseVector &flux_modes);
} // namespace equipoise
