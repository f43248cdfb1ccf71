// The streamline diffusion method for P1 and Q1: the Galerkin equations, plus on each cell
//
//   delta_K (b . grad u + c u - f, b . grad v)_K,
//
//   delta_K = h / (2 |b|) (1 - 1 / Pe)  if  Pe = |b| h / (2 eps) > 1,  and 0 otherwise.
//
// This is (4) to (6) of Wu and Huang, "Stopping criteria based on a posteriori error estimations
// for iterative solvers of convection-diffusion equations". b is taken at the centroid, and eps is
// the diffusion along it. Where there is a reaction, delta_K is at most 1 / c, which keeps the form
// coercive.

#pragma once

#include <equipoise/discretizations/boundary_trace.h>
#include <equipoise/discretizations/nodal_space.h>

namespace equipoise
{
/// Which length of a cell is the h in delta_K.
enum class Stabilization
{
  /// Plain Galerkin.
  none,
  diameter,
  length_along_flow
};

/// delta_K. It tends to 0 with the speed, and to h / (2 speed) with the diffusion.
double streamline_parameter(double h, double speed, double diffusion, double reaction = 0);

/// The system for the unknowns of a space of degree 1.
template <int dim>
LinearSystem
assemble_streamline_diffusion(const NodalSpace<dim> &space, const Equation<dim> &equation,
                              const BoundaryConditions<dim> &boundary, Stabilization stabilization);

/// For the fluxes of boundary_trace.h. The arguments have to outlive the result.
template <int dim>
ResidualAdder<dim> streamline_residual(const VectorView &solution, const Problem<dim> &problem,
                                       Stabilization stabilization);
} // namespace equipoise
