#include <equipoise/solvers/solver_settings.h>

#include <fmt/format.h>

namespace equipoise
{
void declare_solver_settings(Parameters &parameters)
{
  const SolverSettings defaults;
  parameters.declare("Solver/Method", "cg", "cg (with algebraic multigrid) or direct.");
  parameters.declare("Solver/Stopping criterion", "balanced", "balanced or residual.");
  parameters.declare("Solver/Balance fraction", fmt::to_string(defaults.balanced.fraction),
                     "For balanced: the algebraic estimate over the discretization estimate.");
  parameters.declare("Solver/Residual tolerance", fmt::to_string(defaults.residual.tolerance),
                     "For residual.");
  parameters.declare("Solver/Residual scaling", "relative",
                     "For residual: relative (to the right-hand side) or absolute.");
  parameters.declare("Solver/Max iterations", fmt::to_string(defaults.balanced.max_iterations),
                     "A solve that needs more ends the run.");
}

SolverSettings read_solver_settings(const Parameters &parameters)
{
  SolverSettings settings;
  settings.method = parameters.choice<SolverMethod>(
      "Solver/Method", {{"cg", SolverMethod::cg}, {"direct", SolverMethod::direct}});
  if (settings.method == SolverMethod::direct)
    return settings;

  settings.balanced.max_iterations = settings.residual.max_iterations =
      parameters.integer("Solver/Max iterations", 1);
  settings.criterion = parameters.choice<StoppingCriterion>(
      "Solver/Stopping criterion",
      {{"balanced", StoppingCriterion::balanced}, {"residual", StoppingCriterion::residual}});
  if (settings.criterion == StoppingCriterion::balanced)
    settings.balanced.fraction = parameters.number("Solver/Balance fraction", Range::fraction);
  else
  {
    settings.residual.tolerance = parameters.number("Solver/Residual tolerance", Range::positive);
    settings.residual.scaling = parameters.choice<ResidualScaling>(
        "Solver/Residual scaling",
        {{"relative", ResidualScaling::relative}, {"absolute", ResidualScaling::absolute}});
  }
  return settings;
}
} // namespace equipoise
