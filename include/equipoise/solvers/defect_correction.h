// Solves a scheme of edge_schemes.h by defect correction with its upwind matrix L:
//
//   u <- u + omega L^-1 residual(u).
//
// L is factorized once, and serves the dual problem through its transpose. A linear scheme is its
// own L, and takes a single step.

#pragma once

#include <equipoise/discretizations/edge_schemes.h>

#include <deal.II/lac/solver_control.h>
#include <deal.II/lac/sparse_direct.h>

namespace equipoise
{
template <int dim>
class DefectCorrection
{
public:
  /// The arguments have to outlive this. Throws RunStopped if L is singular.
  DefectCorrection(const NodalSystem<dim> &system, const EdgeStabilization<dim> &scheme);

  /// One undamped step: the solution of a linear scheme, whatever the start.
  void step(Vector<double> &values, Side side) const;

  /// Iterates from `values` for as long as the control says. It is given the residual's norm.
  /// Throws SolverControl::NoConvergence.
  void solve(Vector<double> &values, Side side, double damping, SolverControl &control) const;

private:
  void correct(Vector<double> &values, Vector<double> &residual, Side side, double damping) const;

  const NodalSystem<dim> &system;
  const EdgeStabilization<dim> &scheme;
  SparseDirectUMFPACK factors;
};
} // namespace equipoise
