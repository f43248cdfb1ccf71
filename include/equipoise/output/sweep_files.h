// What a sweep writes beside the folders of its runs.

#pragma once

#include <equipoise/output/results.h>

namespace equipoise
{
struct SweepRun
{
  /// As it was typed, and as a number if it is one.
  std::string value;
  std::optional<double> number;
  std::string folder;
  /// A run whose input is refused has failed, with that reason.
  Results results;
};

/// A row for each run, with its last cycle.
std::string sweep_csv(const std::string &name, const std::vector<SweepRun> &runs);

/// A chart for each answer, with its estimates as error bars.
std::string sweep_svg(const std::string &name, const std::vector<SweepRun> &runs);
} // namespace equipoise
