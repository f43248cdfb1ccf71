// The usual criterion: stop when ||b - A x|| <= tolerance ||b||.

#pragma once

#include <equipoise/criteria/criterion.h>

namespace equipoise
{
enum class ResidualScaling
{
  relative,
  absolute
};

/// Works with any of deal.II's solvers, watched or not. A watched solve takes at least one step,
/// so that there is an estimate to report.
class ResidualControl : public Criterion
{
public:
  struct Settings
  {
    double tolerance = 1e-10;
    ResidualScaling scaling = ResidualScaling::relative;
    unsigned int max_iterations = 10000;
  };

  /// If `rhs_norm` is zero, the initial residual takes its place.
  ResidualControl(double rhs_norm, const Settings &settings);

private:
  State judge(Iteration &iteration) override;

  Settings settings;
};
} // namespace equipoise
