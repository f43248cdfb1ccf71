// The keys with which step 5 chooses its scheme, estimator and solver.

#pragma once

#include <equipoise/criteria/settled_estimate_control.h>
#include <equipoise/discretizations/edge_schemes.h>
#include <equipoise/estimators/nodal_goal_estimate.h>
#include <equipoise/program/solver_settings.h>

#include <variant>

namespace equipoise
{
struct GoalTransportSettings
{
  EdgeScheme scheme;
  GoalEstimateSettings estimator;
  /// These two are for the limited scheme; the others are linear.
  double damping = 0.5;
  std::variant<SettledEstimateControl::Settings, ResidualControl::Settings> criterion;
};

void declare_goal_transport_settings(Parameters &parameters);
GoalTransportSettings read_goal_transport_settings(const Parameters &parameters);
} // namespace equipoise
