// Estimators of ||grad(u - u_h)|| for P1 and Q1 solutions of the convection-diffusion equation.
//
// The main one is Kay and Silvester's. On each cell it solves a small Neumann problem in the space
// Q_K of the cell's edge, face and interior bubbles,
//
//   (S grad e, grad v)_K + (c e, v)_K = (R0, v)_K - 1/2 sum over faces of <[S grad u_h . n], v>_F,
//
// where R0 is the mean of the residual, and takes eta_K = ||grad e||_K. See (3.8) and (3.9) in
// Mekuria and Rao, "Adaptive finite element method for steady convection-diffusion equation". On a
// Neumann face the jump is replaced by twice the residual of the boundary condition.
//
// What R0 leaves out goes into a data term: (h / (3.83 eps)) ||R - R0||_K as in their (3.10), with
// Poincaré's constant, and like terms for S and for the boundary data. The cells at singular
// corners and cross points get the factors in weights/.
//
// Up to a constant, the first two estimates are upper bounds; none is guaranteed. Where the mesh
// Péclet number is large, they overestimate by up to that number.

#pragma once

#include <equipoise/base/indicators.h>
#include <equipoise/base/vector_view.h>
#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>

namespace equipoise
{
/// An estimator's own indicators, and the data term that goes with them.
struct SplitIndicators
{
  Indicators main;
  Indicators data;

  Indicators combined() const { return sum_in_squares(main, data); }
};

/// Whether the local problems have bubbles on Dirichlet faces.
enum class DirichletBubbles
{
  /// As in Mekuria and Rao. The error vanishes there.
  dropped,
  /// As Wu and Huang's tables require, with no flux on those faces.
  kept
};

/// Each of these takes conforming triangles, or quadrilaterals or hexahedra with hanging nodes on
/// one rank or many.
template <int dim>
SplitIndicators kay_silvester_indicators(const DoFHandler<dim> &dofs, const VectorView &solution,
                                         const Equation<dim> &equation,
                                         const BoundaryConditions<dim> &boundary = {},
                                         DirichletBubbles bubbles = DirichletBubbles::dropped);

/// Weighted norms of the same residuals in place of the local problem:
/// eta_K^2 = h^2 / (12 eps^2) ||R0||^2_K + h / (6 eps^2) ||1/2 [S grad u_h . n]||^2 on its
/// boundary.
template <int dim>
SplitIndicators transport_residual_indicators(const DoFHandler<dim> &dofs,
                                              const VectorView &solution,
                                              const Equation<dim> &equation,
                                              const BoundaryConditions<dim> &boundary = {});

/// Zienkiewicz and Zhu's: the distance of grad u_h from its averages at the vertices. It knows
/// nothing of the equation, and so cannot see a layer that u_h does not show.
template <int dim>
SplitIndicators recovery_indicators(const DoFHandler<dim> &dofs, const VectorView &solution,
                                    const Equation<dim> &equation,
                                    const BoundaryConditions<dim> &boundary = {});

/// The size of a change in u_h as these estimators feel it: ||grad v||, and where convection
/// dominates, a multiple of (h / eps) ||b . grad v||. See Lemma 2.2 of Wu and Huang.
template <int dim>
double estimator_norm(const DoFHandler<dim> &dofs, const VectorView &change,
                      const Equation<dim> &equation);

/// These estimators divide by S, and so know nothing of the factor 2 pi x of a solid of revolution.
/// This puts it into their indicators, and returns the factor by which the total has changed.
double revolve(Indicators &indicators, const dealii::Triangulation<2> &mesh,
               const Domain<2> &domain);
} // namespace equipoise
