// Step 3: multigrid and GMRES for convection-diffusion, stopped as soon as further iterations would
// not change the next mesh. README.md, beside this file, is the lesson.

#include <equipoise/estimators/unseen_effects.h>
#include <equipoise/mesh/check_problem.h>
#include <equipoise/mesh/refinement_planner.h>
#include <equipoise/problem/read_problem.h>
#include <equipoise/program/main.h>
#include <equipoise/program/measure.h>
#include <equipoise/program/outlook.h>
#include <equipoise/program/streamline_settings.h>
#include <equipoise/solvers/algebraic_multigrid.h>
#include <equipoise/solvers/eager_gmres.h>

#include "first_example.h"
#include "settings.h"

#include <deal.II/lac/solver_richardson.h>

namespace
{
using namespace equipoise;

void declare_parameters(Parameters &parameters)
{
  declare_adaptivity(parameters, {.marking = Marking::maximum, .marking_fraction = 0.1});
  declare_streamline_settings(parameters, {Stabilization::diameter, DirichletBubbles::kept,
                                           TriangleRefinement::red_green_blue});
  declare_stopping_study(parameters);
}

// Solves on one mesh after another, and keeps the hierarchy that multigrid needs.
class LevelSolver
{
public:
  LevelSolver(const StoppingStudy &study, const Equation<2> &equation, Run &run)
      : study(study), equation(equation), run(run)
  {
    if (study.geometric_depth)
      multigrid.emplace(*study.geometric_depth, study.smoother, equation.velocity);
  }

  // The first mesh has no previous estimate, and is solved directly.
  SolverReport solve(const TriangleSpace &space, const std::shared_ptr<const LinearSystem> &system,
                     DistributedVector &unknowns, const std::optional<PreviousEstimate> &previous)
  {
    if (multigrid)
      multigrid->add_level(space, system);
    if (!previous || study.method == SolverMethod::direct)
    {
      solve_directly(*system, unknowns);
      return {};
    }

    // Wu and Huang's criteria need no estimate of the present iterate, only that of the last mesh.
    std::unique_ptr<Criterion> criterion;
    if (const auto *const settings = std::get_if<MeshPreservingControl::Settings>(&study.criterion))
      criterion = std::make_unique<MeshPreservingControl>(
          space.dof_handler(), system->matrix, unknowns, system->rhs, *previous, *settings);
    else
      criterion = std::make_unique<ResidualControl>(
          system->rhs.l2_norm(), std::get<ResidualControl::Settings>(study.criterion));
    criterion->set_backward_error([&] { return system->backward_error(unknowns); });

    // This is for the report alone; neither criterion uses it.
    criterion->watch_iterate(
        unknowns, [&](const DistributedVector &change)
        { return estimator_norm(space.dof_handler(), space.variation(change), equation); });
    run.follow(*criterion);
    if (multigrid)
      iterate(*criterion, *system, unknowns, *multigrid);
    else
      iterate(*criterion, *system, unknowns, AlgebraicMultigrid(system->matrix, ForConvection()));
    return criterion->report();
  }

private:
  // Multigrid as a solver is Richardson's iteration with one cycle as the preconditioner.
  template <typename Preconditioner>
  void iterate(Criterion &criterion, const LinearSystem &system, DistributedVector &unknowns,
               const Preconditioner &preconditioner) const
  {
    if (study.method == SolverMethod::gmres)
      SolverEagerGMRES<DistributedVector>(criterion, study.restart_length)
          .solve(system.matrix, unknowns, system.rhs, preconditioner);
    else
      SolverRichardson<DistributedVector>(criterion).solve(system.matrix, unknowns, system.rhs,
                                                           preconditioner);
  }

  StoppingStudy study;
  const Equation<2> &equation;
  Run &run;
  std::optional<TriangleMultigrid> multigrid;
};

void solve_adaptively(Run &run)
{
  const Parameters &parameters = run.parameters();
  const Problem<2> problem = read_problem<2>(parameters);
  const Stabilization stabilization = read_stabilization(parameters);
  const DirichletBubbles bubbles = read_dirichlet_bubbles(parameters);
  LevelSolver solver(read_stopping_study(parameters, run.adaptivity()), problem.equation, run);

  const auto mesh = make_triangle_mesh(problem, read_triangle_refinement(parameters),
                                       run.adaptivity().max_cells(2, 1));
  check_problem(problem, mesh->triangulation());
  TriangleSpace space(*mesh, problem.boundary, run.adaptivity());
  if (!run.start())
    return;
  check_finite_energy(problem, mesh->triangulation(), run);

  const DoFHandler<2> &dofs = space.dof_handler();
  RefinementPlanner planner(run.adaptivity(), 1);
  DistributedVector unknowns = space.zero_unknowns();
  std::optional<PreviousEstimate> previous;
  while (true)
  {
    run.phase(Phase::assembling);
    const auto system = std::make_shared<const LinearSystem>(
        assemble_streamline_diffusion(space, problem.equation, problem.boundary, stabilization));
    run.phase(Phase::solving);
    SolverReport report = solver.solve(space, system, unknowns, previous);

    run.phase(Phase::estimating);
    const DistributedVector u = space.function(unknowns);
    SplitIndicators parts =
        kay_silvester_indicators(dofs, u, problem.equation, problem.boundary, bubbles);
    parts.data = sum_in_squares(parts.data, unseen_data_in_gradient(dofs, u, problem));
    Indicators whole = parts.combined();
    // The paper marks without the data term. That is safe for as long as it is the smaller part.
    Indicators eta = parts.data.total > parts.main.total ? whole : parts.main;
    previous = summarize_estimate(mesh->triangulation(), eta, problem.equation.diffusion);
    revolve(eta, mesh->triangulation(), problem.domain);
    report.algebraic_estimate *= revolve(whole, mesh->triangulation(), problem.domain);

    run.phase(Phase::measuring);
    Cycle cycle = measure<2>(space, u, problem, ErrorMeasure::h1_seminorm,
                             streamline_residual(u, problem, stabilization));
    cycle.solver = report;
    cycle.discretization_estimate = whole.total;
    cycle.estimate = whole.total + report.algebraic_estimate;
    cycle.extras = {{"largest_indicator", parts.main.cells.linfty_norm()}};
    if (run.record(cycle, take_snapshot(dofs, u, eta.cells), eta.rounding) == Verdict::done)
      break;

    space.refine(planner.plan(mesh->triangulation(), eta, dofs.n_dofs(), run.tolerance()),
                 unknowns);
  }
}
} // namespace

int main(int argc, char **argv)
{
  return run_program({.name = "step-3-solver-stopping",
                      .purpose =
                          "Solves convection-diffusion problems adaptively, with multigrid or "
                          "GMRES stopped so that the meshes stay those of a direct solver.",
                      .measure = ErrorMeasure::h1_seminorm,
                      .alternative = "step-2-convection-diffusion",
                      .example = first_example,
                      .declare = declare_parameters,
                      .loops = {{2, solve_adaptively}},
                      .advice = "one quantity converges much faster in step-6-dg-goal"},
                     argc, argv);
}
