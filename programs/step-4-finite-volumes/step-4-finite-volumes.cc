// Step 4: finite volumes for -div(S grad p) = f, with a guaranteed bound on the error that holds
// for any iterate of the solver. README.md, beside this file, is the lesson.

#include <equipoise/mesh/check_problem.h>
#include <equipoise/mesh/refinement_planner.h>
#include <equipoise/problem/read_problem.h>
#include <equipoise/program/finite_volume_settings.h>
#include <equipoise/program/iteration_record.h>
#include <equipoise/program/main.h>
#include <equipoise/program/measure.h>
#include <equipoise/solvers/algebraic_multigrid.h>
#include <equipoise/solvers/incomplete_cholesky.h>

#include "first_example.h"

#include <deal.II/base/timer.h>
#include <deal.II/lac/solver_cg.h>

namespace
{
using namespace equipoise;

void declare_parameters(Parameters &parameters)
{
  declare_adaptivity(parameters, {.marking = Marking::bulk, .marking_fraction = 0.6});
  declare_finite_volume_settings(parameters);
}

// The discrete problem on one mesh, and the solve on it.
template <int dim>
class Level
{
public:
  Level(const Triangulation<dim> &mesh, const Problem<dim> &problem, FiniteVolumeSettings &settings,
        Run &run)
      : volumes(mesh, problem.equation, problem.boundary),
        scheme(volumes, settings.stencils(volumes, run)), problem(problem), settings(settings),
        run(run)
  {
    run.adaptivity().enforce_max_dofs(scheme.n_unknowns());
  }

  // Leaves the final iterate in `solution`, and its bound in `parts`.
  void solve(const FiniteVolumeSolution<dim> &previous, const std::vector<unsigned int> &parents)
  {
    const LinearSystem system = scheme.assemble();
    details = {{"assembly_seconds", clock.wall_time()}, {"bound_seconds", 0}};
    clock.restart();
    const FiniteVolumeBound<dim> bound(volumes, settings.weights);
    const double preparation = clock.wall_time();
    DistributedVector unknowns = settings.warm_start && !previous.values.empty()
                                     ? scheme.warm_start(system, previous, parents)
                                     : DistributedVector(scheme.n_unknowns());
    caveat = settings.algebraic ? bound.caveat() : "the algebraic estimate of CG is not a bound";

    // Nothing in the bound asks whether the unknowns solve the system.
    const auto evaluate = [&](const double cg_estimate) -> const BoundParts &
    {
      clock.restart();
      solution = scheme.solution(unknowns);
      parts = {bound.nonconformity(solution), bound.oscillation().total,
               settings.algebraic ? bound.algebraic(solution, *settings.algebraic)
                                  : Indicators{.total = cg_estimate}};
      details[1].value = preparation + clock.wall_time();
      return parts;
    };

    if (settings.method == SolverMethod::direct)
    {
      solve_directly(system, unknowns);
      evaluate(0);
    }
    else
      iterate(system, unknowns, bound, evaluate);
    report.algebraic_estimate = parts.algebraic.total;
    indicators = sum_in_squares(parts.nonconformity, bound.oscillation());
  }

  Timer clock;
  const ControlVolumes<dim> volumes;
  const FiniteVolumeScheme<dim> scheme;
  FiniteVolumeSolution<dim> solution;
  BoundParts parts;
  Indicators indicators;
  SolverReport report;
  std::optional<std::string> caveat;
  std::vector<Quantity> extras;
  std::vector<Quantity> details;

private:
  void iterate(const LinearSystem &system, DistributedVector &unknowns,
               const FiniteVolumeBound<dim> &bound,
               const std::function<const BoundParts &(double)> &evaluate)
  {
    std::unique_ptr<Criterion> criterion;
    const auto evaluate_now = [&]() -> const BoundParts &
    { return evaluate(criterion->cg_estimate().trusted_error()); };
    if (const auto *const test = std::get_if<BoundControl::Settings>(&settings.criterion))
      criterion = std::make_unique<BoundControl>(evaluate_now, *test);
    else
      criterion = std::make_unique<ResidualControl>(
          system.rhs.l2_norm(), std::get<ResidualControl::Settings>(settings.criterion));
    criterion->set_rhs_norm(system.rhs.l2_norm());
    run.follow(*criterion);

    SolverCG<DistributedVector> cg(*criterion);
    std::optional<IterationRecord<dim>> record;
    if (settings.record_delay)
      record.emplace(problem, volumes, scheme, bound, system).attach(cg);

    const auto run_cg = [&](const auto &preconditioner)
    {
      cg.solve(criterion->watch_matrix(system.matrix), unknowns, system.rhs,
               criterion->watch_preconditioner(preconditioner));
    };
    if (scheme.n_unknowns() <= settings.largest_for_cholesky)
      run_cg(IncompleteCholesky(system.matrix));
    else
      run_cg(AlgebraicMultigrid(system.matrix, 1));

    report = criterion->report();
    if (!report.history.back().discretization_estimate || !settings.algebraic)
      evaluate(report.algebraic_estimate);
    if (record)
    {
      record->complete(report, criterion->cg_estimate(), *settings.record_delay);
      extras = record->of_the_mesh();
    }
  }

  const Problem<dim> &problem;
  const FiniteVolumeSettings &settings;
  Run &run;
};

template <int dim>
void solve_adaptively(Run &run)
{
  const Problem<dim> problem = read_problem<dim>(run.parameters());
  require_pure_diffusion(problem);
  const auto mesh = make_finite_volume_mesh(problem, run);
  const Triangulation<dim> &cells = mesh->triangulation();
  check_problem(problem, cells);
  FiniteVolumeSettings settings = read_finite_volume_settings(
      ControlVolumes<dim>(cells, problem.equation, problem.boundary), run);
  if (!run.start())
    return;

  RefinementPlanner planner(run.adaptivity(), 1);
  FiniteVolumeSolution<dim> previous;
  while (true)
  {
    run.phase("solving");
    Level<dim> level(cells, problem, settings, run);
    const unsigned int n_unknowns = level.scheme.n_unknowns();
    level.solve(previous, mesh->parent_cells());

    // Theorem 5.2: the three parts add up to a bound.
    Cycle cycle = measure(level.solution.on(cells), n_unknowns, problem);
    cycle.solver = level.report;
    cycle.discretization_estimate = level.parts.discretization();
    cycle.estimate = level.parts.discretization() + level.parts.algebraic.total;
    cycle.extras = level.extras;
    cycle.details = level.details;
    run.vouch(level.caveat);
    const Indicators &eta = level.indicators;
    if (run.record(cycle, take_snapshot(cells, level.solution.values, eta.cells), eta.rounding) ==
        Verdict::done)
      break;

    if (dim == 3)
      run.adaptivity().enforce_max_dofs(8. * n_unknowns);
    const RefinementPlan plan = planner.plan(cells, eta, n_unknowns, run.target());
    previous = std::move(level.solution);
    mesh->refine(plan);
    if (auto *const test = std::get_if<BoundControl::Settings>(&settings.criterion))
      test->expected_estimate = cycle.discretization_estimate / 2;
  }
}
} // namespace

int main(int argc, char **argv)
{
  return run_program({.name = "step-4-finite-volumes",
                      .purpose =
                          "Solves -div(S grad p) = f by finite volumes, with a guaranteed bound "
                          "on the energy error that includes the solver's.",
                      .parallel_alternative = "step-1-laplace",
                      .example = first_example,
                      .declare = declare_parameters,
                      .loops = {{2, solve_adaptively<2>}, {3, solve_adaptively<3>}}},
                     argc, argv);
}
