// The error in the goal for the interior penalty method, for any iterates u_h and z_h:
//
//   J(u) - J(u_h)  =  r(u_h)(z - z_h) + r(u_h)(z_h)  ~  eta_S + eta_A,
//
// and likewise eta_S* + eta_A* from the dual residual. See (22) to (30) in Dolejší and Tichý, "On
// efficient numerical solution of linear algebraic systems arising in goal-oriented error
// estimates".
//
// In place of u and z stand reconstructions of higher degree. Each cell solves its own problem for
// the correction, and a few sweeps let the cells pass their corrections on.

#pragma once

#include <equipoise/base/indicators.h>
#include <equipoise/base/primal_dual.h>
#include <equipoise/discretizations/interior_penalty.h>
#include <equipoise/solvers/preconditioners/block_ilu.h>

namespace equipoise
{
struct ReconstructionSettings
{
  /// If empty, 2 where that is cheap, and else 1. With 1, a symmetry can hide the error.
  std::optional<unsigned int> extra_degrees;
  /// A choice, not derived.
  unsigned int sweeps = 4;
};

struct DualWeightedEstimate
{
  /// eta_S and eta_S*, with their signs.
  PrimalDual discretization;
  /// eta_A and eta_A*.
  PrimalDual algebraic;
  /// By how much the signed sums may be off: what the reconstructions miss where they are not
  /// smooth, and the terms of unresolved_data.h and unseen_effects.h.
  double doubt = 0;
  /// By active cell index: the size of the cell's contribution, plus its doubt.
  Vector<double> cells;
  std::vector<Smoothness> smoothness;
  double rounding = 0;

  /// For marking, which takes indicators that add in squares: the roots of the cell contributions.
  Indicators roots(MPI_Comm communicator) const
  {
    return from_squares({cells.begin(), cells.end()}, communicator);
  }

  /// The best guess at J(u) - J(u_h).
  double signed_error() const
  {
    return (discretization.primal + discretization.dual) / 2 + algebraic.primal;
  }
};

/// For refining one mesh for several goals: the weighted sum of the cells' contributions, each with
/// the smoothness of the goal that has most of it. The signed parts are zero.
DualWeightedEstimate weighted_sum(const std::vector<DualWeightedEstimate> &estimates,
                                  const std::vector<double> &weights);

template <int dim>
class DualWeightedResidual
{
public:
  /// `system` is that of `form`. Both have to outlive this.
  DualWeightedResidual(const InteriorPenalty<dim> &form, const PrimalDualSystem &system,
                       const ReconstructionSettings &settings = {});

  DualWeightedEstimate estimate(const DistributedVector &u, const DistributedVector &z) const;

  /// Turns to another goal, whose load the system has to hold by now. The goal has to outlive this.
  void set_goal(const Goal<dim> &other);

private:
  const InteriorPenalty<dim> &form;
  const PrimalDualSystem &system;
  unsigned int sweeps;
  DiscontinuousSpace<dim> rich_space;
  InteriorPenalty<dim> rich_form;
  PrimalDualSystem rich_system;
  BlockILU cell_problems;
  const Goal<dim> *goal;
};
} // namespace equipoise
