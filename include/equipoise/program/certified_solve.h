// Solves a system of step 8 as the section Solver says, and certifies the result.

#pragma once

#include <equipoise/estimators/certified_bound.h>
#include <equipoise/mesh/refinement.h>
#include <equipoise/program/run.h>
#include <equipoise/program/solver_settings.h>
#include <equipoise/solvers/algebraic_multigrid.h>
#include <equipoise/solvers/direct.h>

namespace equipoise
{
/// The factors or the multigrid cycle, which the primal and the dual problem share.
struct SymmetricInverse
{
  SymmetricInverse(const TrilinosWrappers::SparseMatrix &matrix, unsigned int degree,
                   SolverMethod method, Run &run);

  const TrilinosWrappers::SparseMatrix &matrix;
  std::optional<Factorization> factors;
  std::optional<AlgebraicMultigrid> multigrid;
};

struct CertifiedSolution
{
  SolverReport report;
  /// The iterate to which the rest belongs. It is the returned one, unless a loose `residual`
  /// criterion stopped so early that the bound needed more steps on a copy to be sharp.
  DistributedVector best;
  DistributedVector residual;
  EnergyCertificate certificate;
  double algebraic_bound = 0;
  /// By how much the squared error of `best` is below that of the returned iterate.
  double decrease = 0;

  double algebraic_share() const
  {
    return algebraic_bound < certificate.indicators.total
               ? algebraic_bound / certificate.indicators.total
               : 1;
  }
};

class CertifiedSolver
{
public:
  using Certify = std::function<EnergyCertificate(const DistributedVector &)>;

  CertifiedSolver(const SolverSettings &settings, Run &run) : settings(settings), run(run) {}

  SolverMethod method() const { return settings.method; }

  /// Starts from what x holds. Given the `space`, this also corrects what rounding in the system
  /// has done to the solution, where that matters.
  template <int dim>
  CertifiedSolution solve(const SymmetricInverse &inverse, const DistributedVector &rhs,
                          DistributedVector &x, const CertifiedBound<dim> &bound,
                          const Certify &certify, const NodalSpace<dim> *space = nullptr);

  /// Tells the next solve that its bound will fall as the plan has the indicators fall.
  void expect_fall(const RefinementPlan &plan, const Indicators &indicators);

private:
  template <int dim>
  void correct(const SymmetricInverse &inverse, const NodalSpace<dim> &space,
               const CertifiedBound<dim> &bound, const Certify &certify, CertifiedSolution &result);

  SolverSettings settings;
  Run &run;
  std::optional<double> expected_bound;
};

} // namespace equipoise
