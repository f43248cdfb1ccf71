#include <equipoise/criteria/solver_report.h>

namespace equipoise
{
SolverReport with_dual(SolverReport primal, const SolverReport &dual)
{
  for (Iteration iteration : dual.history)
  {
    iteration.step += primal.iterations;
    iteration.extras.push_back({"dual", 1});
    primal.history.push_back(iteration);
  }
  primal.iterations += dual.iterations;
  return primal;
}
} // namespace equipoise
