// The section Solver, for programs whose matrix is symmetric and positive definite.

#pragma once

#include <equipoise/criteria/energy_error_control.h>
#include <equipoise/criteria/residual_control.h>
#include <equipoise/input/parameters.h>

#include <memory>

namespace equipoise
{
enum class SolverMethod
{
  direct,
  cg
};

enum class StoppingCriterion
{
  balanced,
  residual
};

struct SolverSettings
{
  SolverMethod method = SolverMethod::cg;
  StoppingCriterion criterion = StoppingCriterion::balanced;
  EnergyErrorControl::Settings balanced;
  ResidualControl::Settings residual;
};

void declare_solver_settings(Parameters &parameters);
SolverSettings read_solver_settings(const Parameters &parameters);
} // namespace equipoise
