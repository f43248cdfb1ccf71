// The keys with which steps 2 and 3 choose among the methods for convection-diffusion.

#pragma once

#include <equipoise/criteria/mesh_preserving_control.h>
#include <equipoise/discretizations/streamline_diffusion.h>
#include <equipoise/estimators/convection_diffusion.h>
#include <equipoise/solvers/solver_settings.h>
#include <equipoise/solvers/triangle_multigrid.h>

#include <variant>

namespace equipoise
{
/// The two papers differ in each of these.
struct TransportConventions
{
  Stabilization stabilization;
  DirichletBubbles bubbles;
  TriangleRefinement refinement;
};

void declare_conventions(Parameters &parameters, const TransportConventions &defaults);
Stabilization read_stabilization(const Parameters &parameters);
DirichletBubbles read_dirichlet_bubbles(const Parameters &parameters);
TriangleRefinement read_triangle_refinement(const Parameters &parameters);

/// The section Solver of step 3.
struct StoppingStudy
{
  SolverMethod method;
  /// Empty for algebraic multigrid.
  std::optional<MultigridDepth> depth;
  GaussSeidel::Settings smoother;
  unsigned int restart_length = 0;
  std::variant<MeshPreservingControl::Settings, ResidualControl::Settings> criterion;
};

void declare_stopping_study(Parameters &parameters);
StoppingStudy read_stopping_study(const Parameters &parameters, const Adaptivity &adaptivity);
} // namespace equipoise
