// The classical marking strategies, for cells of any shape.
//
// Each marks the cells above a threshold. Cells with equal indicators therefore go together, so a
// symmetric problem keeps a symmetric mesh, and the number of ranks makes no difference.

#pragma once

#include <equipoise/base/indicators.h>
#include <equipoise/mesh/adaptivity.h>

#include <functional>

namespace equipoise
{
/// Marks by active cell index. `n_cells` counts the cells of all ranks. Marking::uniform marks
/// every index, and so does any strategy if all indicators are zero.
std::vector<bool> mark_cells(const Vector<double> &indicators, Marking marking, double fraction,
                             std::uint64_t n_cells, MPI_Comm communicator = MPI_COMM_SELF);

/// The same with the strategy, the fraction and the least share of `adaptivity`.
std::vector<bool> mark_cells(const Vector<double> &indicators, const Adaptivity &adaptivity,
                             std::uint64_t n_cells, MPI_Comm communicator = MPI_COMM_SELF);

/// Two neighbouring thresholds, between which a condition starts to hold.
struct ThresholdBracket
{
  double too_high;
  double low_enough;
};

/// Searches downwards from `largest` for where `is_low_enough` turns true. The candidates lie on a
/// logarithmic grid, so that the threshold does not fall between values that differ by rounding.
ThresholdBracket find_threshold(double largest, const std::function<bool(double)> &is_low_enough);
} // namespace equipoise
