// Guaranteed bounds for -div(S grad u) + c u = f in continuous Q_p, for any iterate u_h that has
// the interpolated Dirichlet values. With eta_K the norm of the misfits of flux_equilibration.h,
// o_K the oscillation, and w a lifting of g_D - u_h,
//
//   |||u - u_h|||^2  <=  H^2 + |||w|||^2,   H^2 = sum of (eta_K + o_K)^2.
//
// For a goal J with any dual iterate z_h, and D and D* the misfits of the two,
//
//   J(u)  =  J(u_h) + R(z_h) + (D, D*) / 2 - <sigma* . n, g_D - u_h>_D  +-  about H H* / 2.
//
// See Mallik, Vohralík and Yousef, "Goal-oriented a posteriori error estimation for conforming and
// nonconforming approximations with inexact solvers". Step 8's lesson has the proofs.
//
// The bounds leave out rounding, and the quadrature of functions that are not polynomials. The
// effect of the latter on the loads is estimated and added; where it is large, there is a caveat.

#pragma once

#include <equipoise/base/indicators.h>
#include <equipoise/estimators/flux_equilibration.h>
#include <equipoise/estimators/flux_lifting.h>

namespace equipoise
{
/// A residual with its equilibrated flux, and the bound that follows.
struct EnergyCertificate
{
  /// Its total is the upper bound.
  Indicators indicators;
  /// Why that is not guaranteed, if it is not.
  std::optional<std::string> caveat;

  ResidualData residual;
  BoundaryLifting lifting;
  /// eta_K by locally owned cell, and H.
  std::vector<double> misfits;
  double residual_bound = 0;
};

struct GoalCertificate
{
  /// The interval's centre, less J(u_h) + R(z_h).
  double correction = 0;
  double half_width = 0;
  /// For marking. Their squares sum to the half-width.
  Indicators indicators;
  std::optional<std::string> caveat;
};

template <int dim>
class CertifiedBound
{
public:
  /// The element must be FE_Q; the mesh may be distributed. The arguments have to outlive this.
  CertifiedBound(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
                 const BoundaryConditions<dim> &boundary, FluxCache<dim> &cache);

  EnergyCertificate primal(const VectorView &u) const;

  /// z has to be zero on the Dirichlet boundary.
  EnergyCertificate dual(const Goal<dim> &goal, const VectorView &z) const;

  double lower_bound(const EnergyCertificate &certificate) const;

  /// A bound on the energy norm of an iterate's distance from the discrete solution. `residual` is
  /// b - A x, with its ghost values, and zero at constrained nodes. This is cheap but not sharp;
  /// see certify_earlier_iterate().
  double algebraic_bound(const VectorView &residual) const;

  /// For a point value, whose dual has infinite energy, this is an estimate by the cells' products.
  GoalCertificate goal_interval(const Goal<dim> &goal, const EnergyCertificate &primal,
                                const EnergyCertificate &dual) const;

private:
  EnergyCertificate certify(const Load<dim> &load, const VectorView &solution,
                            bool has_dirichlet_data) const;
  std::vector<double> misfit_norms(const ResidualData &residual) const;
  double sum(double value) const;
  Indicators by_active_cell(const std::vector<double> &squares) const;
  void share_nodes();

  FluxEquilibration<dim> equilibration;
  /// For the nodes of each cell: their indices, and the cell's share of their residuals.
  std::vector<types::global_dof_index> node_indices;
  std::vector<double> node_shares;
};

struct EnergyBounds
{
  double lower = 0;
  double upper = 0;
  /// An upper bound on the algebraic error.
  double algebraic = 0;
};

/// The bounds for an iterate x from those for a later one x', as sharp as these. `decrease` is
/// (x' - x) . (r + r'), by which each squared error falls between the two. The idea is that of
/// Papež, Strakoš and Vohralík, "Estimating and localizing the algebraic and total numerical errors
/// using flux reconstructions".
EnergyBounds certify_earlier_iterate(const EnergyBounds &later, double decrease);
} // namespace equipoise
