// Step 5: the error in a goal functional, for transport schemes that lack Galerkin orthogonality.
// README.md, beside this file, is the lesson.

#include <equipoise/discretizations/goal_value.h>
#include <equipoise/estimators/safe_goal_estimate.h>
#include <equipoise/mesh/check_problem.h>
#include <equipoise/mesh/patch_mesh.h>
#include <equipoise/mesh/refinement_planner.h>
#include <equipoise/problem/read_problem.h>
#include <equipoise/program/main.h>
#include <equipoise/program/measure.h>
#include <equipoise/solvers/defect_correction.h>

#include "first_example.h"
#include "settings.h"

#include <deal.II/fe/fe_q.h>

#include <numeric>

namespace
{
using namespace equipoise;

void declare_parameters(Parameters &parameters)
{
  declare_adaptivity(parameters, {.marking = Marking::bulk, .marking_fraction = 0.6}, Target::goal);
  declare_goal_transport_settings(parameters);
}

// The sum of |w_i r_i|: a residual as it counts for a goal.
double weighted_sum(const Vector<double> &weights, const Vector<double> &residual)
{
  return std::transform_reduce(weights.begin(), weights.end(), residual.begin(), 0., std::plus<>(),
                               [](const double w, const double r) { return std::abs(w * r); });
}

// Solves for z and then for u, starting from what they hold.
template <int dim>
class Solver
{
public:
  Solver(const NodalSystem<dim> &system, const GoalTransportSettings &settings, Run &run)
      : system(system), settings(settings), run(run), scheme(system, settings.scheme),
        correction(system, scheme)
  {
  }

  SolverReport solve(const Problem<dim> &problem, Vector<double> &u, Vector<double> &z) const
  {
    if (settings.scheme != EdgeScheme::tvd)
    {
      correction.step(z, Side::dual);
      correction.step(u, Side::primal);
      return {};
    }
    const auto *const residual = std::get_if<ResidualControl::Settings>(&settings.criterion);
    SolverReport report =
        residual != nullptr ? to_residual(*residual, u, z) : until_settled(problem, u, z);
    report.algebraic_estimate = weighted_sum(z, scheme.residual(u, Side::primal));
    return report;
  }

  Balance balance(const Problem<dim> &problem, const Vector<double> &u) const
  {
    const auto add_residual = [&](const DirichletNodes<dim> &, DistributedVector &residual)
    { std::ranges::copy(scheme.whole_residual(u, Side::primal), residual.begin()); };
    return trace_by_residual<dim>(DirichletNodes<dim>::find(system.dofs, problem.boundary), u,
                                  problem, add_residual)
        .balance;
  }

private:
  SolverReport iterate(Vector<double> &values, const Side side, Criterion &&criterion) const
  {
    run.follow(criterion);
    correction.solve(values, side, settings.damping, criterion);
    return criterion.report();
  }

  SolverReport to_residual(const ResidualControl::Settings &test, Vector<double> &u,
                           Vector<double> &z) const
  {
    Vector<double> boundary_values(u.size());
    system.constrain(boundary_values, Side::primal);
    const double load = scheme.residual(boundary_values, Side::primal).l2_norm();
    const SolverReport dual =
        iterate(z, Side::dual, ResidualControl(system.goal_load.l2_norm(), test));
    return with_dual(iterate(u, Side::primal, ResidualControl(load, test)), dual);
  }

  SolverReport until_settled(const Problem<dim> &problem, Vector<double> &u,
                             Vector<double> &z) const
  {
    // z only weighs the residual, so it needs no more than a small relative error.
    const auto &test = std::get<SettledEstimateControl::Settings>(settings.criterion);
    const auto dual_state = [&]
    {
      return IterateEstimate{z.l1_norm(), system.goal_load.l1_norm(),
                             scheme.residual(z, Side::dual).l1_norm()};
    };
    const SolverReport dual = iterate(z, Side::dual, SettledEstimateControl(dual_state, test));

    // Psi costs one product with the matrix, and is followed step by step. Phi hardly moves.
    correction.step(u, Side::primal);
    const double phi = enrichment_indicators(system, problem, u, z, settings.estimator).l1_norm();
    const double rounding = goal_rounding(system, u, z);
    const auto primal_state = [&]
    {
      return IterateEstimate{system.goal_load * u,
                             phi + orthogonality_indicators(system, u, z).l1_norm(),
                             weighted_sum(z, scheme.residual(u, Side::primal)), rounding};
    };
    return with_dual(iterate(u, Side::primal, SettledEstimateControl(primal_state, test)), dual);
  }

  const NodalSystem<dim> &system;
  const GoalTransportSettings &settings;
  Run &run;
  EdgeStabilization<dim> scheme;
  DefectCorrection<dim> correction;
};

// The unfinished iteration is already part of Psi, so the algebraic estimate is not added.
template <int dim>
Cycle summarize(const NodalSystem<dim> &system, const Problem<dim> &problem,
                const Vector<double> &u, const NodalGoalEstimate &eta, const SolverReport &report,
                const std::optional<double> exact_goal)
{
  const double goal = system.goal_load * u;
  Cycle cycle = measure_goal(system.dofs, u, problem.equation, goal, exact_goal);
  cycle.solver = report;
  cycle.estimate = eta.total();
  cycle.discretization_estimate = std::max(0., eta.total() - report.algebraic_estimate);
  cycle.extras = {{"phi", eta.phi.l1_norm()}, {"psi", eta.psi.l1_norm()}};
  cycle.details = extreme_values(u);
  cycle.details.push_back({"signed_estimate", eta.signed_error});
  cycle.details.push_back({"corrected_goal", goal + eta.signed_error});
  if (exact_goal && *exact_goal != 0)
    cycle.details.push_back({"relative_effectivity", eta.relative_effectivity(*exact_goal, goal)});
  return cycle;
}

// Phi + Psi can be far below the error while z_h is poor. So a run does not stop on it alone: it is
// weighed by how far the corrected goal has moved from mesh to mesh.
void make_safe(Cycle &cycle, const NodalGoalEstimate &eta, SafeGoalEstimate &safe)
{
  safe.add(GoalErrorParts{eta.signed_error, std::abs(eta.signed_error), eta.cells.l1_norm(),
                          eta.rounding},
           *cycle.goal);
  cycle.estimate = safe.discretization();
  cycle.discretization_estimate = std::max(0., cycle.estimate - cycle.solver.algebraic_estimate);
  cycle.details.push_back({"safety_factor", safe.safety_factor()});
}

template <int dim>
void solve_adaptively(Run &run)
{
  Problem<dim> problem = read_problem<dim>(run.parameters());
  if (!problem.goal)
    run.parameters().refuse(
        "Goal/Type", "this program needs a goal; without one, use step-2-convection-diffusion");
  refuse_if_on_trace(*problem.goal, problem.origins);
  if (!problem.further_goals.empty())
    problem.origins.refuse(problem.further_goals[0].key("Type"),
                           "this program takes one goal; use step-6-dg-goal");
  if (run.adaptivity().marking == Marking::aimed)
    run.parameters().refuse("Adaptivity/Marking",
                            "this program refines by one level at a time; use bulk");
  const GoalTransportSettings settings = read_goal_transport_settings(run.parameters());

  // On a handful of cells z^ says nothing of z, and the estimate could end the run by accident.
  if (!run.adaptivity().cycles)
    problem.domain.refine_to_at_least(8);
  const auto mesh = make_patch_mesh(problem, run.adaptivity().max_cells(dim, 1));
  check_problem(problem, *mesh);
  DoFHandler<dim> dofs(*mesh);
  dofs.distribute_dofs(FE_Q<dim>(1));
  run.adaptivity().enforce_max_dofs(dofs.n_dofs());
  if (!run.start())
    return;

  const std::optional<double> exact_goal = known_goal_value(problem);
  const bool is_safe = settings.total == NodalGoalTotal::automatic
                           ? !run.adaptivity().cycles
                           : settings.total == NodalGoalTotal::safe;
  SafeGoalEstimate safe;
  RefinementPlanner planner(run.adaptivity(), 1);
  Vector<double> u(dofs.n_dofs());
  Vector<double> z(dofs.n_dofs());
  while (true)
  {
    run.phase(Phase::assembling);
    const NodalSystem<dim> system(dofs, problem);
    run.phase(Phase::solving);
    const Solver<dim> solver(system, settings, run);
    const SolverReport report = solver.solve(problem, u, z);

    // The estimator is given nodal values, and nothing of how they were made.
    run.phase(Phase::estimating);
    NodalGoalEstimate eta = estimate_goal_error(system, problem, u, z, settings.estimator);
    if (is_safe)
      add_blind_spots(system, problem, u, eta.cells);

    run.phase(Phase::measuring);
    Cycle cycle = summarize(system, problem, u, eta, report, exact_goal);
    if (is_safe)
      make_safe(cycle, eta, safe);
    cycle = join_goals({cycle}, {eta.rounding}, problem);
    cycle.balance = solver.balance(problem, u);
    const std::array<Vector<double>, dim> gradient =
        average_gradient(dofs, u, settings.estimator.averaging);
    std::vector<NamedFunction> fields{{"dual", z}};
    for (unsigned int d = 0; d < dim; ++d)
      fields.push_back({d == 0 ? "averaged_gradient_x" : "averaged_gradient_y", gradient[d]});
    if (run.record(cycle, take_snapshot(dofs, u, eta.cells, fields), eta.rounding) == Verdict::done)
      break;

    // The contributions add up plainly, so their roots take the place of the usual indicators.
    refine_patches(*mesh, dofs,
                   planner.plan_for_goal(*mesh, eta.roots(), dofs.n_dofs(), run.tolerance()),
                   {&u, &z});
    run.adaptivity().enforce_max_dofs(dofs.n_dofs());
  }
}
} // namespace

int main(int argc, char **argv)
{
  return run_program({.name = "step-5-goal-transport",
                      .purpose = "Solves transport problems by central, upwind or limited schemes, "
                                 "adaptively, to a tolerance on the error in a goal.",
                      .measure = ErrorMeasure::goal,
                      .alternative = "step-6-dg-goal",
                      .example = first_example,
                      .declare = declare_parameters,
                      .loops = {{1, solve_adaptively<1>}, {2, solve_adaptively<2>}},
                      .advice = "step-6-dg-goal has higher degrees, and converges much faster"},
                     argc, argv);
}
