#include <equipoise/program/transport_settings.h>

#include <fmt/format.h>

namespace equipoise
{
namespace
{
Choices<Stabilization> cell_sizes()
{
  return {{"diameter", Stabilization::diameter},
          {"along the flow", Stabilization::length_along_flow}};
}

Choices<DirichletBubbles> bubble_names()
{
  return {{"dropped", DirichletBubbles::dropped}, {"kept", DirichletBubbles::kept}};
}

Choices<TriangleRefinement> refinement_names()
{
  return {{"red green blue", TriangleRefinement::red_green_blue},
          {"bisection", TriangleRefinement::bisection}};
}

GaussSeidel::Settings read_smoother(const Parameters &parameters)
{
  using enum SweepDirection;
  return {parameters.choice<Relaxation>(
              "Solver/Relaxation", {{"lines", Relaxation::lines}, {"points", Relaxation::points}}),
          parameters.choices<SweepDirection>("Solver/Sweeps", {{"bottom to top", bottom_to_top},
                                                               {"top to bottom", top_to_bottom},
                                                               {"left to right", left_to_right},
                                                               {"right to left", right_to_left},
                                                               {"along the flow", along_flow}})};
}

decltype(StoppingStudy::criterion) read_criterion(const Parameters &parameters,
                                                  const Adaptivity &adaptivity)
{
  struct Tests
  {
    bool global;
    bool local;
  };
  const auto tests =
      parameters.choice<Tests>("Solver/Stopping criterion", {{"balanced", {true, true}},
                                                             {"global", {true, false}},
                                                             {"local", {false, true}},
                                                             {"residual", {false, false}}});
  if (!tests.global && !tests.local)
    return read_residual_settings(parameters);

  MeshPreservingControl::Settings settings{std::nullopt, std::nullopt};
  settings.max_iterations = parameters.integer("Solver/Max iterations", 1);
  if (tests.global)
    settings.global_constant = parameters.number("Solver/Global constant", Range::positive);
  if (tests.local)
  {
    settings.local_constant = parameters.number("Solver/Local constant", Range::positive);
    settings.indicator_ratio = parameters.number("Solver/Indicator ratio", Range::fraction);
  }
  // The other strategies have no threshold of their own, and get the paper's.
  if (adaptivity.marking == Marking::maximum)
    settings.marking_fraction = adaptivity.marking_fraction;
  return settings;
}
} // namespace

void declare_conventions(Parameters &parameters, const TransportConventions &defaults)
{
  parameters.declare("Discretization/Degree", "1", "The polynomial degree; only 1.");
  parameters.declare("Discretization/Scheme", "streamline diffusion",
                     "streamline diffusion or galerkin.");
  parameters.declare("Discretization/Cell size", name_of(defaults.stabilization, cell_sizes()),
                     "The h of streamline diffusion: diameter, or the length along the flow.");
  parameters.declare(
      "Estimator/Dirichlet bubbles", name_of(defaults.bubbles, bubble_names()),
      "Whether the local problems have bubbles on Dirichlet faces: dropped or kept.");
  parameters.declare("Adaptivity/Triangle refinement",
                     name_of(defaults.refinement, refinement_names()),
                     "red green blue, or bisection (of the edge opposite the newest vertex).");
}

Stabilization read_stabilization(const Parameters &parameters)
{
  parameters.integer("Discretization/Degree", 1, 1);
  if (parameters.choice<bool>("Discretization/Scheme",
                              {{"streamline diffusion", false}, {"galerkin", true}}))
    return Stabilization::none;
  return parameters.choice("Discretization/Cell size", cell_sizes());
}

DirichletBubbles read_dirichlet_bubbles(const Parameters &parameters)
{
  return parameters.choice("Estimator/Dirichlet bubbles", bubble_names());
}

TriangleRefinement read_triangle_refinement(const Parameters &parameters)
{
  return parameters.choice("Adaptivity/Triangle refinement", refinement_names());
}

void declare_stopping_study(Parameters &parameters)
{
  const MeshPreservingControl::Settings defaults;
  parameters.declare("Solver/Method", "multigrid", "multigrid, gmres or direct.");
  parameters.declare("Solver/Preconditioner", "",
                     "gauss seidel, two grid, multilevel or algebraic multigrid. Empty: two grid "
                     "for multigrid, and gauss seidel for gmres.");
  parameters.declare("Solver/Relaxation", "lines", "Gauss-Seidel by lines or by points.");
  parameters.declare("Solver/Sweeps", "bottom to top, top to bottom, left to right, right to left",
                     "The sweeps of one Gauss-Seidel step: any of these four, and along the flow.");
  parameters.declare("Solver/Restart length", "100", "For gmres.");
  parameters.declare("Solver/Stopping criterion", "balanced",
                     "global, local, balanced (both of them) or residual.");
  parameters.declare("Solver/Global constant", fmt::to_string(*defaults.global_constant),
                     "Multiplies the bound on the norm of the residual.");
  parameters.declare("Solver/Local constant", fmt::to_string(*defaults.local_constant),
                     "Multiplies the bound on the residual around each cell.");
  parameters.declare("Solver/Indicator ratio", fmt::to_string(defaults.indicator_ratio),
                     "The least expected ratio of the largest indicators of two cycles.");
  declare_residual_settings(parameters, {1e-6, ResidualScaling::absolute});
}

StoppingStudy read_stopping_study(const Parameters &parameters, const Adaptivity &adaptivity)
{
  StoppingStudy study{
      parameters.choice<SolverMethod>("Solver/Method", {{"multigrid", SolverMethod::multigrid},
                                                        {"gmres", SolverMethod::gmres},
                                                        {"direct", SolverMethod::direct}})};
  if (study.method == SolverMethod::direct)
    return study;

  using enum MultigridDepth;
  study.depth = study.method == SolverMethod::gmres ? one_grid : two_grid;
  if (!parameters.text("Solver/Preconditioner").empty())
    study.depth = parameters.choice<std::optional<MultigridDepth>>(
        "Solver/Preconditioner", {{"gauss seidel", one_grid},
                                  {"two grid", two_grid},
                                  {"multilevel", multilevel},
                                  {"algebraic multigrid", std::nullopt}});
  if (study.depth)
    study.smoother = read_smoother(parameters);
  if (study.method == SolverMethod::gmres)
    study.restart_length = parameters.integer("Solver/Restart length", 1, 1000);
  study.criterion = read_criterion(parameters, adaptivity);
  return study;
}
} // namespace equipoise
