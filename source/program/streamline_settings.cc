#include <equipoise/program/streamline_settings.h>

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

} // namespace

void declare_streamline_settings(Parameters &parameters, const StreamlineDefaults &defaults)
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

} // namespace equipoise
