// Step 8: guaranteed bounds for -div(S grad u) + c u = f, on the energy error or on a goal, at any
// degree and with the solver's error included. README.md, beside this file, is the lesson.

#include <equipoise/discretizations/energy_norm.h>
#include <equipoise/discretizations/galerkin.h>
#include <equipoise/discretizations/goal_value.h>
#include <equipoise/mesh/check_problem.h>
#include <equipoise/mesh/coarse_mesh.h>
#include <equipoise/mesh/refinement_planner.h>
#include <equipoise/problem/read_problem.h>
#include <equipoise/program/certified_solve.h>
#include <equipoise/program/main.h>
#include <equipoise/program/measure.h>

#include "first_example.h"

namespace
{
using namespace equipoise;

void declare_parameters(Parameters &parameters)
{
  parameters.declare("Discretization/Degree", "3", "The polynomial degree p, from 1 to 6.");
  declare_adaptivity(parameters, {}, std::nullopt);
  declare_solver_settings(parameters);
}

struct Answer
{
  Cycle cycle;
  Indicators indicators;
  std::optional<std::string> caveat;
};

// lower bound <= |||u - u_h||| <= estimate
template <int dim>
Answer bound_energy_error(const Problem<dim> &problem, const ContinuousSpace<dim> &space,
                          const CertifiedBound<dim> &bound, const DistributedVector &u,
                          const CertifiedSolve &primal, Run &run)
{
  const EnergyCertificate &certificate = primal.certificate;
  const EnergyBounds bounds = certify_earlier_iterate(
      {bound.lower_bound(certificate), certificate.indicators.total, primal.algebraic_bound},
      primal.decrease);
  run.phase("measuring");
  Cycle cycle = measure(space.dof_handler(), u, problem);
  cycle.solver = primal.report;
  cycle.solver.algebraic_estimate = bounds.algebraic;
  cycle.discretization_estimate = certificate.indicators.total;
  cycle.estimate = bounds.upper;
  cycle.extras = {{"lower_bound", bounds.lower}};
  return {cycle, certificate.indicators, certificate.caveat};
}

// goal - estimate <= J(u) <= goal + estimate
template <int dim>
Answer enclose_goal(const Problem<dim> &problem, const ContinuousSpace<dim> &space,
                    const CertifiedBound<dim> &bound, const DistributedVector &u,
                    const CertifiedSolve &primal, const CertifiedSolve &dual, Run &run)
{
  const DoFHandler<dim> &dofs = space.dof_handler();
  const GoalCertificate interval =
      bound.goal_interval(*problem.goal, primal.certificate, dual.certificate);
  const double centre = goal_value(dofs, space.function(primal.best), *problem.goal) +
                        primal.residual * dual.best + interval.correction;
  run.phase("measuring");
  Cycle cycle{.cells = dofs.get_triangulation().n_global_active_cells(),
              .dofs = dofs.n_dofs(),
              .estimate = interval.half_width,
              .discretization_estimate = interval.half_width,
              .solver = in_sequence(primal.report, dual.report),
              .energy = energy(dofs, u, problem.equation),
              .solution_norm = std::abs(centre),
              .goal = centre,
              .details = {{"primal_bound", primal.certificate.indicators.total},
                          {"dual_bound", dual.certificate.indicators.total}}};
  cycle.solver.algebraic_estimate =
      interval.half_width * std::max(primal.algebraic_share(), dual.algebraic_share());
  return {cycle, interval.indicators, interval.caveat};
}

template <int dim>
void solve_adaptively(Run &run)
{
  const Problem<dim> problem = read_problem<dim>(run.parameters());
  if (!problem.equation.velocity.is_zero())
    run.parameters().refuse("Equation/Velocity",
                            "the bounds need a symmetric problem; use step-6-dg-goal "
                            "for a goal, or step-2-convection-diffusion");
  const bool for_goal = run.choose_target(problem.goal.has_value()) == Target::goal;
  const unsigned int degree = run.parameters().integer("Discretization/Degree", 1, 6);
  CertifiedSolver primal_solver(read_solver_settings(run.parameters()), run);
  CertifiedSolver dual_solver = primal_solver;

  const auto mesh = make_mesh(problem, run.communicator(), run.adaptivity().max_cells(dim, degree));
  check_problem(problem, *mesh);
  ContinuousSpace<dim> space(*mesh, problem.boundary, degree, run.adaptivity());
  if (!run.start())
    return;

  const std::optional<double> exact_goal = for_goal ? known_goal_value(problem) : std::nullopt;
  const DoFHandler<dim> &dofs = space.dof_handler();
  FluxCache<dim> cache(degree);
  RefinementPlanner planner(run.adaptivity(), degree);
  DistributedVector x = space.zero_unknowns();
  DistributedVector y = space.zero_unknowns();
  while (true)
  {
    Answer answer;
    DistributedVector u;
    {
      run.phase("assembling");
      const LinearSystem system = assemble_galerkin(space, problem.equation, problem.boundary);
      const SymmetricInverse inverse(system.matrix, degree, primal_solver.method(), run);
      run.phase("estimating");
      const CertifiedBound<dim> bound(dofs, problem.equation, problem.boundary, cache);

      // Each solve ends when its algebraic bound is a small part of its whole bound.
      const CertifiedSolve primal = primal_solver.solve(
          inverse, system.rhs, x, bound,
          [&](const DistributedVector &iterate) { return bound.primal(space.function(iterate)); });
      u = space.function(x);
      if (for_goal)
      {
        const CertifiedSolve dual =
            dual_solver.solve(inverse, goal_load(space, *problem.goal), y, bound,
                              [&](const DistributedVector &iterate)
                              { return bound.dual(*problem.goal, space.variation(iterate)); });
        answer = enclose_goal(problem, space, bound, u, primal, dual, run);
      }
      else
        answer = bound_energy_error(problem, space, bound, u, primal, run);
    }
    if (exact_goal)
      answer.cycle.error = std::abs(*exact_goal - *answer.cycle.goal);

    const Indicators &eta = answer.indicators;
    run.vouch(answer.caveat);
    if (run.record(answer.cycle, take_snapshot(dofs, u, eta.cells), eta.rounding) == Verdict::done)
      break;

    // A half-width is the sum of its indicators' squares.
    const std::optional<double> target = run.target();
    const RefinementPlan plan =
        planner.plan(*mesh, eta, dofs.n_dofs(), for_goal && target ? std::sqrt(*target) : target);
    space.refine(plan, for_goal ? std::vector{&x, &y} : std::vector{&x});
    for (CertifiedSolver *const solver : {&primal_solver, &dual_solver})
      solver->expect_fall(plan, eta);
  }
}
} // namespace

int main(int argc, char **argv)
{
  return run_program({.name = "step-8-certified",
                      .purpose =
                          "Solves -div(S grad u) + c u = f adaptively, with a guaranteed bound "
                          "on the energy error or a guaranteed interval for a goal.",
                      .example = first_example,
                      .declare = declare_parameters,
                      .loops = {{2, solve_adaptively<2>}, {3, solve_adaptively<3>}}},
                     argc, argv);
}
