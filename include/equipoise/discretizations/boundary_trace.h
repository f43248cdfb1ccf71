// The goals on the boundary, and the balance of sources and fluxes.
//
// -S grad u_h . n converges only like the energy error. So on a Dirichlet face the flux is taken
// from the residual: with psi_h the interpolant of the weight w there,
//
//   flux  =  l(psi_h) - a(u_h, psi_h)  -  <S grad u_h . n, w - psi_h>,
//
// which converges like its square. On a Neumann face it is the integral of w (a u_h - g_N). See
// Giles and Süli, "Adjoint methods for PDEs: a posteriori error analysis and postprocessing by
// duality".

#pragma once

#include <equipoise/base/balance.h>
#include <equipoise/base/vector_view.h>
#include <equipoise/discretizations/dirichlet_nodes.h>
#include <equipoise/discretizations/finite_volumes/piecewise_quadratic.h>

namespace equipoise
{
/// The sums over the points at which a discretization knows what happens on the boundary.
template <int dim>
class BoundaryTrace
{
public:
  struct Sample
  {
    dealii::Point<dim> place;
    Tags tags;
    /// The weight of the point, and u there.
    double area = 0;
    double value = 0;
    /// These two are times the area: -S grad u . n, and b . n.
    double flux = 0;
    double flow = 0;
  };

  /// The problem has to outlive this.
  explicit BoundaryTrace(const Problem<dim> &problem);

  void add(const Sample &sample);

  /// With the integrals of f and of c u. All ranks call this together, and before what follows.
  void finish(double sources, double absorbed, MPI_Comm communicator);

  /// By its place in Problem::goals(). It has to be one that needs_trace().
  double goal_value(std::size_t goal) const;
  Balance balance;

private:
  const Problem<dim> &problem;
  std::vector<const Goal<dim> *> goals;
  std::vector<double> integrals;
  std::vector<double> areas;
  std::map<dealii::types::boundary_id, std::array<double, 2>> outflows;
};

/// Adds l(phi_i) - a(u_h, phi_i) of a scheme, at least for the cells that the nodes reach.
template <int dim>
using ResidualAdder = std::function<void(const DirichletNodes<dim> &, DistributedVector &)>;

/// For a continuous element. If `add_residual` is empty, the scheme is Galerkin's.
template <int dim>
BoundaryTrace<dim> trace_by_residual(const DirichletNodes<dim> &nodes, const VectorView &solution,
                                     const Problem<dim> &problem,
                                     const ResidualAdder<dim> &add_residual = {});

/// For an accurate function in Q_p, with no regard to the boundary conditions. It has no balance.
template <int dim>
BoundaryTrace<dim> trace_by_gradient(const dealii::DoFHandler<dim> &dofs,
                                     const VectorView &solution, const Problem<dim> &problem);

/// For finite volumes, whose reconstruction has the scheme's own fluxes.
template <int dim>
BoundaryTrace<dim> trace_by_gradient(const PiecewiseQuadratic<dim> &solution,
                                     const Problem<dim> &problem);
} // namespace equipoise
