// The cost of Dirichlet data that continuous Q_p only interpolates.
//
// The difference g_D - u_h is carried into the domain by a function w that falls to zero within
// half a cell. In 3D it starts from the hanging edges, then from the other edges, and what is then
// left from the faces; so w is continuous. Its energy is that of an interpolant of higher degree.

#pragma once

#include <equipoise/estimators/flux_mesh.h>

namespace equipoise
{
struct BoundaryLifting
{
  /// |||w|||^2, by locally owned cell.
  std::vector<double> energies;
  /// The Legendre modes of g_D - u_h on each Dirichlet face, by its slot.
  std::vector<std::pair<std::size_t, std::vector<double>>> mismatches;
  /// Set, on all ranks, if g_D jumps.
  std::optional<std::string> caveat;
};

/// `nodal_values` are those of u_h, cell by cell.
template <int dim>
BoundaryLifting lift_boundary_values(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
                                     const BoundaryConditions<dim> &boundary,
                                     const std::vector<double> &nodal_values);
} // namespace equipoise
