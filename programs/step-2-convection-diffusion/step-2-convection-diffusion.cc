// Step 2: streamline diffusion for -div(S grad u) + b . grad u + c u = f, with meshes adapted by
// Kay and Silvester's estimator. README.md, beside this file, is the lesson.

#include <equipoise/discretizations/continuous_space.h>
#include <equipoise/discretizations/triangle_space.h>
#include <equipoise/estimators/unseen_effects.h>
#include <equipoise/mesh/check_problem.h>
#include <equipoise/mesh/refinement_planner.h>
#include <equipoise/problem/read_problem.h>
#include <equipoise/program/main.h>
#include <equipoise/program/measure.h>
#include <equipoise/program/outlook.h>
#include <equipoise/program/solver_settings.h>
#include <equipoise/program/streamline_settings.h>
#include <equipoise/solvers/algebraic_multigrid.h>
#include <equipoise/solvers/direct.h>
#include <equipoise/solvers/eager_gmres.h>

#include "first_example.h"

namespace
{
using namespace equipoise;

// With no orthogonality the two errors simply add, so the algebraic one gets a smaller share.
const SolverSettings solver_defaults{.method = SolverMethod::gmres,
                                     .balanced = {.fraction = 0.05, .least_reduction = 1}};

void declare_parameters(Parameters &parameters)
{
  parameters.declare(
      "Discretization/Cells", "automatic",
      "triangles, quadrilaterals (hexahedra in 3D), or automatic: triangles in 2D on "
      "one rank, and else the others.");
  parameters.declare("Estimator/Type", "kay silvester", "kay silvester, residual or recovery.");
  declare_adaptivity(
      parameters,
      {.marking = Marking::maximum, .marking_fraction = 0.5, .least_marked_share = 0.1});
  declare_streamline_settings(
      parameters,
      {Stabilization::length_along_flow, DirichletBubbles::dropped, TriangleRefinement::bisection});
  declare_solver_settings(parameters, solver_defaults);
}

enum class EstimatorType
{
  kay_silvester,
  residual,
  recovery
};

struct Method
{
  explicit Method(const Parameters &parameters)
      : stabilization(read_stabilization(parameters)),
        solver(read_solver_settings(parameters, solver_defaults)),
        estimator(parameters.choice<EstimatorType>("Estimator/Type",
                                                   {{"kay silvester", EstimatorType::kay_silvester},
                                                    {"residual", EstimatorType::residual},
                                                    {"recovery", EstimatorType::recovery}}))
  {
    if (estimator == EstimatorType::kay_silvester)
      bubbles = read_dirichlet_bubbles(parameters);
  }

  template <int dim>
  SplitIndicators estimate(const DoFHandler<dim> &dofs, const DistributedVector &u,
                           const Problem<dim> &problem) const
  {
    if (estimator == EstimatorType::kay_silvester)
      return kay_silvester_indicators(dofs, u, problem.equation, problem.boundary, bubbles);
    if (estimator == EstimatorType::residual)
      return transport_residual_indicators(dofs, u, problem.equation, problem.boundary);
    return recovery_indicators(dofs, u, problem.equation, problem.boundary);
  }

  Stabilization stabilization;
  SolverSettings solver;
  EstimatorType estimator;
  DirichletBubbles bubbles = DirichletBubbles::dropped;
};

// GMRES has no coefficients that give its error away, so the criterion watches how far the iterate
// still moves, in the norm that the estimator feels.
template <int dim>
SolverReport solve(const NodalSpace<dim> &space, const Equation<dim> &equation,
                   const LinearSystem &system, const Method &method, DistributedVector &unknowns,
                   const std::function<double()> &estimate, Run &run)
{
  const auto norm = [&](const DistributedVector &change)
  { return estimator_norm(space.dof_handler(), space.variation(change), equation); };
  const auto solve_with = [&](const auto &make_preconditioner)
  {
    const auto iterate = [&](Criterion &criterion)
    {
      criterion.watch_iterate(unknowns, norm);
      run.follow(criterion);
      // Each step keeps two vectors, so a large system restarts sooner.
      SolverEagerGMRES<DistributedVector>(criterion, unknowns.size() < 500'000 ? 20 : 8)
          .solve(system.matrix, unknowns, system.rhs, make_preconditioner());
    };
    run.phase(Phase::solving);
    return solve_as_set(method.solver, system, unknowns, iterate, estimate);
  };
  const auto factors = [&] { return Factorization(system.matrix); };
  const auto multigrid = [&] { return AlgebraicMultigrid(system.matrix, ForConvection()); };

  // Where convection dominates, no smoother works on the matrix of plain Galerkin.
  if (method.stabilization == Stabilization::none)
    return solve_with(factors);
  try
  {
    return solve_with(multigrid);
  }
  catch (const SolverStalled &)
  {
    // Multigrid can stall on closed streamlines. In 2D a factorization is affordable.
    if (dim == 3)
      throw;
    run.note("multigrid stalled on " + std::to_string(unknowns.size()) +
             " unknowns; that system is factorized instead");
    unknowns = 0;
    return solve_with(factors);
  }
}

// Fitted: on quadrilaterals and hexahedra the estimate tends to the error from below, and was seen
// 4 % under it.
void add_margin(Indicators &eta)
{
  constexpr double margin = 1.1;
  eta.cells *= margin;
  eta.total *= margin;
}

// The loop is the same for every shape of cell; only the space knows how its mesh is refined.
template <int dim>
void adapt(NodalSpace<dim> &space, const Problem<dim> &problem, Method method, Run &run)
{
  check_problem(problem, space.triangulation());
  if (!run.start())
    return;
  check_finite_energy(problem, space.triangulation(), run);

  const DoFHandler<dim> &dofs = space.dof_handler();
  RefinementPlanner planner(run.adaptivity(), 1);
  DistributedVector unknowns = space.zero_unknowns();
  while (true)
  {
    DistributedVector u;
    Indicators eta;
    const auto estimate = [&]
    {
      run.phase(Phase::estimating);
      u = space.function(unknowns);
      eta = method.estimate(dofs, u, problem).combined();
      if (space.triangulation().all_reference_cells_are_hyper_cube())
        add_margin(eta);
      return eta.total;
    };
    run.phase(Phase::assembling);
    SolverReport report =
        solve(space, problem.equation,
              assemble_streamline_diffusion(space, problem.equation, problem.boundary,
                                            method.stabilization),
              method, unknowns, estimate, run);

    run.phase(Phase::estimating);
    eta = sum_in_squares(eta, unseen_data_in_gradient(dofs, u, problem));
    const double plain_total = eta.total;
    if constexpr (dim == 2)
      report.algebraic_estimate *= revolve(eta, space.triangulation(), problem.domain);

    // Streamline diffusion has no maximum principle, so the extreme values show its overshoots.
    run.phase(Phase::measuring);
    Cycle cycle = measure(space, u, problem, ErrorMeasure::h1_seminorm,
                          streamline_residual(u, problem, method.stabilization));
    cycle.solver = report;
    cycle.discretization_estimate = eta.total;
    cycle.estimate = eta.total + report.algebraic_estimate;
    cycle.extras = extreme_values(u);
    if (run.record(cycle, take_snapshot(dofs, u, eta.cells), eta.rounding) == Verdict::done)
      break;

    const RefinementPlan plan =
        planner.plan(space.triangulation(), eta, dofs.n_dofs(), run.tolerance());
    space.refine(plan, unknowns);
    method.solver.balanced.expected_estimate = plan.expected_estimate;
    if (plan.expected_estimate && eta.total > 0)
      *method.solver.balanced.expected_estimate *= plain_total / eta.total;
  }
}

template <int dim>
void solve_adaptively(Run &run)
{
  const Parameters &parameters = run.parameters();
  const Method method(parameters);
  Problem<dim> problem = read_problem<dim>(parameters);
  // Recovery sees nothing wrong with u_h = 0, so it needs a mesh with inner nodes to start from.
  if (method.estimator == EstimatorType::recovery)
    problem.domain.refine_to_at_least(8);

  const bool can_use_triangles =
      dim == 2 && Utilities::MPI::n_mpi_processes(run.communicator()) == 1;
  const bool uses_triangles =
      parameters.choice<bool>("Discretization/Cells", {{"automatic", can_use_triangles},
                                                       {"triangles", true},
                                                       {"quadrilaterals", false},
                                                       {"hexahedra", false}});
  const double max_cells = run.adaptivity().max_cells(dim, 1);
  if (!uses_triangles)
  {
    const auto mesh = make_mesh(problem, run.communicator(), max_cells);
    ContinuousSpace<dim> space(*mesh, problem.boundary, 1, run.adaptivity());
    adapt(space, problem, method, run);
  }
  else if (!can_use_triangles)
    parameters.refuse("Discretization/Cells", "triangles need 2D and one rank; use quadrilaterals");
  else if constexpr (dim == 2)
  {
    const auto mesh = make_triangle_mesh(problem, read_triangle_refinement(parameters), max_cells);
    TriangleSpace space(*mesh, problem.boundary, run.adaptivity());
    adapt(space, problem, method, run);
  }
}
} // namespace

int main(int argc, char **argv)
{
  return run_program({.name = "step-2-convection-diffusion",
                      .purpose = "Solves convection-diffusion problems adaptively by streamline "
                                 "diffusion, to a tolerance on the H1 seminorm of the error.",
                      .measure = ErrorMeasure::h1_seminorm,
                      .example = first_example,
                      .declare = declare_parameters,
                      .loops = {{2, solve_adaptively<2>}, {3, solve_adaptively<3>}},
                      .advice = "one quantity converges much faster in step-6-dg-goal"},
                     argc, argv);
}
