// Problems whose goal is known, for the programs that control the error in a goal.

#pragma once

#include "support/problems.h"

namespace equipoise::test
{
struct KnownGoal
{
  std::string name;
  Settings settings;
  /// In closed form or from the literature. The programs are not told of it.
  double value;
  /// The tests take this, a hundredth and a ten-thousandth of it.
  double loosest_tolerance;
};

std::vector<KnownGoal> known_goals();

/// The domain, the source and the goal of the cross.
Settings cross();
inline constexpr double cross_goal = 0.40761786515;
} // namespace equipoise::test
