// What a linear solve did, for the tables and files of a run.

#pragma once

#include <equipoise/base/quantity.h>

#include <optional>
#include <vector>

namespace equipoise
{
struct Iteration
{
  unsigned int step = 0;
  double residual = 0;
  /// Of the iterate `delay` steps earlier.
  std::optional<double> algebraic_estimate;
  std::optional<unsigned int> delay;
  /// Present where the criterion evaluated the estimator.
  std::optional<double> discretization_estimate;
  std::vector<Quantity> extras;
};

/// The default describes a direct solve.
struct SolverReport
{
  unsigned int iterations = 0;
  double algebraic_estimate = 0;
  std::vector<Iteration> history;
};

/// One report of both solves. The steps of the dual one are numbered on, and marked as `dual`.
SolverReport with_dual(SolverReport primal, const SolverReport &dual);
} // namespace equipoise
