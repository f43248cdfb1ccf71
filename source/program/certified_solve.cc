#include <equipoise/criteria/certified_control.h>
#include <equipoise/program/certified_solve.h>

#include <deal.II/lac/solver_cg.h>

namespace equipoise
{
SymmetricInverse::SymmetricInverse(const TrilinosWrappers::SparseMatrix &matrix,
                                   const unsigned int degree, const SolverMethod method, Run &run)
    : matrix(matrix)
{
  run.phase(Phase::solving);
  if (method == SolverMethod::direct)
    factors.emplace(matrix);
  else
    multigrid.emplace(matrix, degree);
}

template <int dim>
CertifiedSolution CertifiedSolver::solve(const SymmetricInverse &inverse,
                                         const DistributedVector &rhs, DistributedVector &x,
                                         const CertifiedBound<dim> &bound, const Certify &certify)
{
  CertifiedSolution result{.residual = x};
  const auto update_residual = [&](const DistributedVector &iterate)
  {
    inverse.matrix.vmult(result.residual, iterate);
    result.residual.sadd(-1, 1, rhs);
  };
  const auto algebraic_bound = [&]
  {
    run.phase(Phase::estimating);
    update_residual(result.best);
    result.residual.update_ghost_values();
    result.algebraic_bound = bound.algebraic_bound(result.residual);
    result.residual.zero_out_ghost_values();
    run.phase(Phase::solving);
    return result.algebraic_bound;
  };
  const auto whole_bound = [&]
  {
    run.phase(Phase::estimating);
    result.certificate = certify(result.best);
    return result.certificate.indicators.total;
  };
  const auto iterate = [&](Criterion &criterion, DistributedVector &unknowns)
  {
    run.phase(Phase::solving);
    run.follow(criterion);
    SolverCG<DistributedVector>(criterion).solve(
        criterion.watch_matrix(inverse.matrix), unknowns, rhs,
        criterion.watch_preconditioner(*inverse.multigrid));
    return criterion.report();
  };
  const auto balance = [&](const bool checks_start)
  {
    CertifiedControl criterion(algebraic_bound, whole_bound,
                               {settings.balanced.fraction, expected_bound, checks_start,
                                settings.balanced.max_iterations});
    criterion.set_rhs_norm(rhs.l2_norm());
    result.best = x;
    return iterate(criterion, result.best);
  };

  if (inverse.factors)
  {
    run.phase(Phase::solving);
    inverse.factors->vmult(x, rhs);
    result.best = x;
    algebraic_bound();
    whole_bound();
  }
  else if (settings.criterion == StoppingCriterion::balanced)
  {
    result.report = balance(false);
    x = result.best;
  }
  else
  {
    ResidualControl criterion(rhs.l2_norm(), settings.residual);
    result.report = iterate(criterion, x);
    update_residual(x);
    DistributedVector residuals = result.residual;
    balance(true);
    DistributedVector change = result.best;
    result.decrease = (change -= x) * (residuals += result.residual);
  }
  expected_bound = result.certificate.indicators.total;
  run.phase(Phase::estimating);
  return result;
}

void CertifiedSolver::expect_fall(const RefinementPlan &plan, const Indicators &indicators)
{
  if (expected_bound && plan.expected_estimate && indicators.total > 0)
    *expected_bound *= *plan.expected_estimate / indicators.total;
}

template CertifiedSolution CertifiedSolver::solve(const SymmetricInverse &,
                                                  const DistributedVector &, DistributedVector &,
                                                  const CertifiedBound<2> &, const Certify &);
template CertifiedSolution CertifiedSolver::solve(const SymmetricInverse &,
                                                  const DistributedVector &, DistributedVector &,
                                                  const CertifiedBound<3> &, const Certify &);
} // namespace equipoise
