// Values on a grid in one or two variables, interpolated linearly along each.
//
// deal.II's InterpolatedTensorProductGridData has the values, but continues them beyond the grid
// without a word, and has no enclosures.

#pragma once

#include <equipoise/base/interval.h>

#include <array>
#include <string>
#include <vector>

namespace equipoise
{
class DataTable
{
public:
  using Place = std::array<double, 2>;
  using Ranges = std::array<Interval, 2>;

  /// Knots ascend. A table of one variable has none for the second, and the first runs fastest in
  /// `values`. `origin` starts the messages about it.
  DataTable(std::array<std::vector<double>, 2> knots, std::vector<double> values,
            std::string origin);

  unsigned int n_variables() const { return knots[1].empty() ? 1 : 2; }

  /// The range of a variable, with some room for rounding. Outside it the value is NaN.
  const Interval &reach(const unsigned int variable) const { return reaches[variable]; }
  double operator()(const Place &place) const;
  [[noreturn]] void refuse(const Place &place) const;

  /// The first and the last interval between knots that a range meets, for each variable.
  using Span = std::array<std::array<std::size_t, 2>, 2>;
  Span span(const Ranges &ranges) const;
  double knot(const unsigned int variable, const std::size_t k) const { return knots[variable][k]; }

  /// In one cell of the grid, and with s and t counted from its first knots, the table is
  /// value + slopes[0] s + slopes[1] t + twist s t.
  struct Patch
  {
    double value;
    Ranges slopes;
    Interval twist;
  };
  Patch patch(std::size_t i, std::size_t j) const;

  struct Bounds
  {
    Interval values;
    Ranges slopes;
  };
  /// They hold on the span, and on a wide one a little beyond it, which keeps their cost constant.
  Bounds bounds(const Span &span) const;

private:
  double at(std::size_t i, std::size_t j) const;
  std::size_t interval_of(unsigned int variable, double x) const;
  Bounds block(unsigned int level, std::size_t i, std::size_t j) const;
  std::size_t n_blocks(unsigned int level, unsigned int variable) const;

  std::array<std::vector<double>, 2> knots;
  std::vector<double> values;
  std::string origin;
  Ranges reaches;
  /// Entry k has the bounds on blocks of 4^(k + 1) intervals in each variable.
  std::vector<std::vector<Bounds>> levels;
};
} // namespace equipoise
