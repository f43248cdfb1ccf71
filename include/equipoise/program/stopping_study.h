// The section Solver of step 3.

#pragma once

#include <equipoise/criteria/mesh_preserving_control.h>
#include <equipoise/program/solver_settings.h>
#include <equipoise/solvers/triangle_multigrid.h>

#include <variant>

namespace equipoise
{
struct StoppingStudy
{
  SolverMethod method;
  /// Empty for algebraic multigrid.
  std::optional<MultigridDepth> geometric_depth;
  GaussSeidel::Settings smoother;
  unsigned int restart_length = 0;
  std::variant<MeshPreservingControl::Settings, ResidualControl::Settings> criterion;
};

void declare_stopping_study(Parameters &parameters);
StoppingStudy read_stopping_study(const Parameters &parameters, const Adaptivity &adaptivity);
} // namespace equipoise
