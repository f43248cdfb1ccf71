// Every estimator and the true errors at every step of conjugate gradients: the data of Figures 8.2
// to 8.6 in Jiránek, Strakoš and Vohralík, "A posteriori error estimates including algebraic error
// and stopping criteria for iterative solvers". It only looks on, and never steers the solve.

#pragma once

#include <equipoise/criteria/criterion.h>
#include <equipoise/estimators/finite_volume_bound.h>
#include <equipoise/solvers/direct.h>

#include <deal.II/lac/solver_cg.h>

namespace equipoise
{
template <int dim>
class IterationRecord
{
public:
  /// The arguments have to outlive this. It solves the system directly, for the true errors.
  IterationRecord(const Problem<dim> &problem, const ControlVolumes<dim> &volumes,
                  const FiniteVolumeScheme<dim> &scheme, const FiniteVolumeBound<dim> &bound,
                  const LinearSystem &system);

  /// Has the solver report each iterate, from the start on.
  void attach(SolverCG<DistributedVector> &solver);

  /// Puts the record into the history of the finished solve, with the two estimates that are known
  /// only afterwards: (7.11) with the given delay, and the preconditioned residual over the root of
  /// the least Ritz value.
  void complete(SolverReport &report, const CGErrorEstimate &cg, unsigned int delay) const;

  /// The matrix's condition number, and the true error of the exact discrete solution if known.
  const std::vector<Quantity> &of_the_mesh() const { return mesh_quantities; }

private:
  void add(const DistributedVector &unknowns);
  double true_error(const FiniteVolumeSolution<dim> &solution) const;

  const Problem<dim> &problem;
  const ControlVolumes<dim> &volumes;
  const FiniteVolumeScheme<dim> &scheme;
  const FiniteVolumeBound<dim> &bound;
  const LinearSystem &system;
  DistributedVector exact_unknowns;
  std::vector<Quantity> mesh_quantities;
  double least_ritz_value = 0;
  std::vector<std::vector<Quantity>> rows;
};
} // namespace equipoise
