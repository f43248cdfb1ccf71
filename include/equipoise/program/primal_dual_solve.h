// Solves the primal and the dual system of steps 6 and 7 as the section Solver says.

#pragma once

#include <equipoise/program/dg_goal_settings.h>
#include <equipoise/program/run.h>

namespace equipoise
{
/// Starts from what x and y hold. `needs.tolerance` is given the goal with its offset.
SolverReport solve_primal_dual(const PrimalDualSystem &system, unsigned int dim,
                               DistributedVector &x, DistributedVector &y,
                               const PrimalDualSolverSettings &settings,
                               const PrimalDualControl::Needs &needs, Run &run);
} // namespace equipoise
