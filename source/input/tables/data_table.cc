#include <equipoise/base/errors.h>
#include <equipoise/input/tables/data_table.h>

#include <fmt/format.h>

#include <algorithm>

namespace equipoise
{
namespace
{
void widen(DataTable::Bounds &bounds, const DataTable::Bounds &more)
{
  bounds = {hull(bounds.values, more.values),
            {hull(bounds.slopes[0], more.slopes[0]), hull(bounds.slopes[1], more.slopes[1])}};
}
} // namespace

DataTable::DataTable(std::array<std::vector<double>, 2> grid, std::vector<double> given,
                     std::string origin)
    : knots(std::move(grid)), values(std::move(given)), origin(std::move(origin))
{
  reaches[1] = Interval::whole();
  for (unsigned int v = 0; v < n_variables(); ++v)
  {
    const Interval ends(knots[v].front(), knots[v].back());
    reaches[v] = ends + within(1e-9 * width(ends) + 16 * last_place * norm(ends));
  }
  for (unsigned int level = 0; std::max(n_blocks(level, 0), n_blocks(level, 1)) > 4; ++level)
  {
    const std::size_t row = n_blocks(level + 1, 0);
    std::vector<Bounds> coarser(row * n_blocks(level + 1, 1));
    for (std::size_t j = 0; j < n_blocks(level, 1); ++j)
      for (std::size_t i = 0; i < n_blocks(level, 0); ++i)
        if (Bounds &own = coarser[i / 4 + row * (j / 4)]; i % 4 == 0 && j % 4 == 0)
          own = block(level, i, j);
        else
          widen(own, block(level, i, j));
    levels.push_back(std::move(coarser));
  }
}

std::size_t DataTable::n_blocks(const unsigned int level, const unsigned int variable) const
{
  return knots[variable].empty() ? 1 : 1 + ((knots[variable].size() - 2) >> 2 * level);
}

double DataTable::at(const std::size_t i, const std::size_t j) const
{
  return values[knots[1].empty() ? i : i + knots[0].size() * j];
}

std::size_t DataTable::interval_of(const unsigned int variable, const double x) const
{
  const std::vector<double> &own = knots[variable];
  return own.empty() ? 0 : std::upper_bound(own.begin() + 1, own.end() - 1, x) - own.begin() - 1;
}

double DataTable::operator()(const Place &place) const
{
  std::array<std::size_t, 2> k{};
  Place t{};
  for (unsigned int v = 0; v < n_variables(); ++v)
  {
    if (!in(place[v], reaches[v]))
      return NAN;
    k[v] = interval_of(v, place[v]);
    t[v] = (place[v] - knots[v][k[v]]) / (knots[v][k[v] + 1] - knots[v][k[v]]);
  }
  const auto along = [&](const std::size_t j)
  { return std::lerp(at(k[0], j), at(k[0] + 1, j), t[0]); };
  return std::lerp(along(k[1]), along(k[1] + 1), t[1]);
}

void DataTable::refuse(const Place &place) const
{
  const auto extent = [this](const unsigned int v)
  { return fmt::format("{} to {}", knots[v].front(), knots[v].back()); };
  throw InputError(
      n_variables() == 1
          ? fmt::format("{}: a formula asks for the value at {:.10g}, outside the table, which "
                        "covers {}",
                        origin, place[0], extent(0))
          : fmt::format(
                "{}: a formula asks for the value at ({:.10g}, {:.10g}), outside the table, "
                "which covers {} by {}",
                origin, place[0], place[1], extent(0), extent(1)));
}

DataTable::Span DataTable::span(const Ranges &ranges) const
{
  Span result{};
  for (unsigned int v = 0; v < n_variables(); ++v)
  {
    auto &[first, last] = result[v];
    first = interval_of(v, ranges[v].lower());
    last = interval_of(v, ranges[v].upper());
    if (last > first && knots[v][last] == ranges[v].upper())
      --last;
  }
  return result;
}

DataTable::Patch DataTable::patch(const std::size_t i, const std::size_t j) const
{
  const Interval across = Interval(knots[0][i + 1]) - knots[0][i];
  const Interval up = knots[1].empty() ? Interval(1) : Interval(knots[1][j + 1]) - knots[1][j];
  const auto slope = [&](const std::size_t row)
  { return (Interval(at(i + 1, row)) - at(i, row)) / across; };
  return {at(i, j),
          {slope(j), (Interval(at(i, j + 1)) - at(i, j)) / up},
          knots[1].empty() ? Interval(0) : (slope(j + 1) - slope(j)) / up};
}

DataTable::Bounds DataTable::block(const unsigned int level, const std::size_t i,
                                   const std::size_t j) const
{
  if (level > 0)
    return levels[level - 1][i + n_blocks(level, 0) * j];
  const std::array corners{at(i, j), at(i + 1, j), at(i, j + 1), at(i + 1, j + 1)};
  const auto slopes = [&](const unsigned int v, const std::size_t k, const double a, const double b)
  {
    const double step = knots[v].empty() ? 1 : knots[v][k + 1] - knots[v][k];
    return Interval::hull(a / step, b / step) * Interval(1 - 2 * last_place, 1 + 2 * last_place);
  };
  return {{std::ranges::min(corners), std::ranges::max(corners)},
          {slopes(0, i, corners[1] - corners[0], corners[3] - corners[2]),
           slopes(1, j, corners[2] - corners[0], corners[3] - corners[1])}};
}

DataTable::Bounds DataTable::bounds(const Span &span) const
{
  unsigned int level = 0;
  while (std::max(span[0][1] - span[0][0], span[1][1] - span[1][0]) >> 2 * level > 8)
    ++level;
  const unsigned int shift = 2 * level;
  Bounds result = block(level, span[0][0] >> shift, span[1][0] >> shift);
  for (std::size_t j = span[1][0] >> shift; j <= span[1][1] >> shift; ++j)
    for (std::size_t i = span[0][0] >> shift; i <= span[0][1] >> shift; ++i)
      widen(result, block(level, i, j));
  return result;
}
} // namespace equipoise
