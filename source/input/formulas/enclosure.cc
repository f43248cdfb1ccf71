#include <equipoise/input/formulas/enclosure.h>

#include <bit>

namespace equipoise
{
namespace
{
/// Conditions beyond this many are covered by the hull of their branches.
constexpr std::size_t most_suppositions = 3;

/// The volume of the part of the unit cube where slopes . t < level, for positive slopes.
double volume_below(const std::span<const double> slopes, const double level)
{
  double sum = 0;
  for (unsigned int corner = 0; corner < 1U << slopes.size(); ++corner)
  {
    double height = level;
    for (unsigned int d = 0; d < slopes.size(); ++d)
      height -= (corner >> d & 1U) * slopes[d];
    double term = std::popcount(corner) % 2 == 0 ? 1 : -1;
    for (unsigned int d = 0; d < slopes.size(); ++d)
      term *= std::max(height, 0.) / (slopes[d] * (d + 1));
    sum += term;
  }
  return sum;
}

/// The share of the cube on which a function is below a threshold. The function lies between two
/// parallel planes, so the uncertainty falls with the size of the piece.
Interval share_below(const Enclosure &function, const double threshold)
{
  double steepest = 0;
  for (const Interval &slope : function.slopes)
    steepest = std::max(steepest, std::abs(median(slope)));
  double bend = function.bend();
  if (!std::isfinite(bend) || steepest == 0)
    return {0, 1};

  std::array<double, 3> slopes{};
  std::size_t n = 0;
  double total = 0;
  double rounding = 32 * last_place;
  for (const Interval &slope : function.slopes)
    if (const double size = std::abs(median(slope)); size > 1e-5 * steepest)
    {
      total += slopes[n++] = size;
      rounding *= steepest / size;
    }
    else
      bend += size / 2;
  const auto below = [&](const double shift)
  {
    const double level = threshold - median(function.centre) + total / 2 + shift;
    return level >= total ? 1 : volume_below({slopes.data(), n}, level);
  };
  return {std::clamp(below(-bend) - rounding, 0., 1.), std::clamp(below(bend) + rounding, 0., 1.)};
}
} // namespace

double Enclosure::bend() const
{
  return radius(centre) + (radius(slopes[0]) + radius(slopes[1]) + radius(slopes[2])) / 2;
}

Enclosure Enclosure::straightened() const
{
  Enclosure result{range, median(centre) + within(2 * bend())};
  double size = std::abs(median(centre));
  for (unsigned int d = 0; d < 3; ++d)
  {
    result.slopes[d] = median(slopes[d]);
    size += (result.bounds[d][1] = norm(result.slopes[d])) / 2;
  }
  for (auto &along : result.bounds)
    along[0] = size;
  return result;
}

Encloser::Encloser(const Expression &expression)
    : expression(expression), decisions(expression), whole(expression), centre(expression)
{
}

void Encloser::enclose(const Piece &piece, const unsigned int order)
{
  n_found = 0;
  has_switch = false;
  first_obstacle.reset();
  explore(piece, std::min(order, max_taylor_order), 1);
}

Interval Encloser::range_from(const Piece &side, const Piece &piece)
{
  decisions.decide(side, {});
  decisions.select(expression.results);
  whole.enclose(piece, 0, decisions);
  return whole[expression.results[0]].value;
}

Interval Encloser::range(const unsigned int result) const
{
  Interval all = found[0].results[result].range;
  for (const Branch &branch : branches())
    all = hull(all, branch.results[result].range);
  return all;
}

bool Encloser::has_table() const
{
  return std::ranges::count(expression.nodes(), Operation::table, &Expression::Node::operation) > 0;
}

bool Encloser::has_bounded_slopes() const
{
  for (const Branch &branch : branches())
    for (const Enclosure &result : branch.results)
      if (!std::isfinite(result.bend()) || !is_bounded(result.range))
        return false;
  return true;
}

void Encloser::evaluate(const Piece &piece, const unsigned int order)
{
  whole.enclose(piece, order, decisions);
  Piece point = piece;
  point.corners[0] = piece.centre();
  point.n_directions = 0;
  centre.enclose(point, 0, decisions);
}

Enclosure Encloser::read(const Expression::Index node, const Piece &piece,
                         const unsigned int order) const
{
  const PieceEvaluation::Value &series = whole[node];
  Enclosure result{series.value, series.is_constant ? series.value : centre[node].value};
  result.is_constant = series.is_constant && is_bounded(series.value);
  Interval mean_value = result.centre;
  for (unsigned int d = 0; d < piece.n_directions; ++d)
  {
    result.slopes[d] = series.term(d, 1);
    mean_value += within(norm(result.slopes[d]) / 2);
    for (unsigned int k = 1; k <= std::min(series.degrees[d], order); ++k)
      result.bounds[d][k] = norm(series.terms[d][k]);
    for (unsigned int k = order + 1; series.degrees[d] > order && k < result.bounds.n_orders; ++k)
      result.bounds[d][k] = HUGE_VAL;
  }
  if (is_bounded(mean_value) && overlap(result.range, mean_value))
    result.range = intersect(result.range, mean_value);
  if (!is_bounded(result.centre))
    result.centre = result.range;
  for (auto &along : result.bounds)
    along[0] = norm(result.range);
  return result;
}

void Encloser::blame(const std::span<const Expression::Index> nodes, const double threshold)
{
  if (first_obstacle || nodes.empty())
    return;
  Obstacle &obstacle = first_obstacle.emplace();
  for (const Expression::Index node : nodes)
    for (unsigned int d = 0; d < 3; ++d)
      obstacle.variation[d] += norm(whole[node].term(d, 1));
  if (nodes.size() > 1 || !whole[nodes[0]].is_affine)
    return;
  obstacle.resolution = 64 * last_place * whole[nodes[0]].magnitude;
  for (double &corner : obstacle.corners.emplace(whole[nodes[0]].corners))
    corner -= threshold;
}

void Encloser::explore(const Piece &piece, const unsigned int order, const Interval &share)
{
  decisions.decide(piece, suppositions);
  const std::optional<Switch> open = decisions.select(expression.results);
  if (!open || suppositions.size() == most_suppositions || !std::isfinite(open->threshold))
  {
    has_switch = has_switch || open || n_found > 0;
    evaluate(piece, order);
    blame(whole.culprits(), whole.threshold());
    if (n_found == found.size())
      found.emplace_back();
    Branch &branch = found[n_found++];
    branch.share = share;
    branch.results.clear();
    for (const Expression::Index result : expression.results)
    {
      // Beyond the place where it holds, a branch may grow without bound.
      Enclosure &own = branch.results.emplace_back(read(result, piece, order));
      if (const Interval &where_it_holds = decisions[result].value;
          !suppositions.empty() && norm(own.range) > 1e6 * norm(where_it_holds) &&
          norm(where_it_holds) < 1e20 && overlap(own.range, where_it_holds))
      {
        own.range = own.centre = intersect(own.range, where_it_holds);
        std::fill_n(own.slopes.begin(), piece.n_directions, Interval::whole());
        has_switch = true;
      }
    }
    return;
  }

  decisions.select({&open->node, 1});
  evaluate(piece, 1);
  const Enclosure test = read(open->node, piece, 1);
  // A pole on the way to the condition is dealt with first. It is not where the condition changes.
  if (!first_obstacle && (!is_bounded(test.range) || !std::isfinite(test.bend())))
  {
    blame(whole.culprits(), whole.threshold());
    if (first_obstacle)
      first_obstacle->corners.reset();
  }
  blame({&open->node, 1}, open->threshold);

  // The mean value form may decide what the plain range could not.
  const Interval possible = test.range - open->threshold;
  const Interval below = share_below(test, open->threshold);
  const bool is_monotone =
      std::ranges::any_of(test.slopes, [](const Interval &slope) { return !zero_in(slope); });
  for (const int side : {-1, 0, 1})
  {
    if (side == 0 ? is_monotone || !zero_in(possible) : (1. * side * possible).upper() <= 0)
      continue;
    Interval part(0, 1);
    if (is_monotone)
      part = side < 0 ? below : Interval(1 - below.upper(), 1 - below.lower());
    suppositions.push_back({*open, side});
    explore(piece, order,
            share.lower() == 1 ? part : Interval(0, std::min(share.upper(), part.upper())));
    suppositions.pop_back();
  }
}
} // namespace equipoise
