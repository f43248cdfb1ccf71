#include <equipoise/criteria/balanced_control.h>

#include <cmath>

namespace equipoise
{
BalancedControl::BalancedControl(std::function<double()> estimator, const Settings &settings)
    : Criterion(settings.max_iterations), estimator(std::move(estimator)), settings(settings)
{
}

Criterion::State BalancedControl::judge(Iteration &iteration)
{
  AssertThrow(is_watching(),
              dealii::ExcMessage("BalancedControl needs the solve to be watched; see Criterion."));
  if (iteration.step == 0)
  {
    expected = settings.expected_estimate.value_or(HUGE_VAL);
    n_evaluations = 0;
    next_evaluation = 0;
  }

  // The start or the preconditioner was exact, or there is no discretization error to balance.
  if (is_at_rounding(iteration))
  {
    iteration.discretization_estimate = estimator();
    return succeed_at_rounding(iteration);
  }

  if (settings.least_reduction > 1 &&
      settings.least_reduction * iteration.residual > initial_value())
    return iterate;

  const std::optional<double> algebraic = iteration.algebraic_estimate;
  if (!algebraic || *algebraic > settings.fraction * expected || iteration.step < next_evaluation)
    return iterate;
  expected = estimator();
  iteration.discretization_estimate = expected;
  if (*algebraic <= settings.fraction * expected)
    return success;

  // An estimate that keeps falling is made of algebraic error. Look at it ever less often.
  next_evaluation = iteration.step + (1U << n_evaluations++);
  return iterate;
}
} // namespace equipoise
