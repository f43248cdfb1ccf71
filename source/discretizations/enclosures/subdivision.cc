#include <equipoise/discretizations/enclosures/subdivision.h>

#include <fmt/ranges.h>

#include <numeric>

namespace equipoise
{
namespace
{
/// Where a function with these corner values passes 0, if that is a plane of the grid.
std::optional<Cut> plane_of(const std::array<double, 8> &corners, const unsigned int n_corners,
                            const unsigned int d)
{
  const double low = corners[0];
  const double high = corners[1U << d];
  for (unsigned int v = 0; v < n_corners; ++v)
    if (std::abs(corners[v] - ((v >> d & 1U) != 0 ? high : low)) > 1e-9 * std::abs(high - low))
      return std::nullopt;
  const double at = low / (low - high);
  // A thinner sliver is cut off in the steps that follow, to the last place.
  return at > 1e-13 && at < 1 - 1e-13 ? std::optional(Cut{d, at}) : std::nullopt;
}

bool holds(const UnitBox &outer, const UnitBox &inner)
{
  for (unsigned int d = 0; d < 3; ++d)
    if (inner.from[d] < outer.from[d] || inner.to[d] > outer.to[d])
      return false;
  return true;
}

double length_along(const Piece &piece, const unsigned int d, const unsigned int c)
{
  double length = 0;
  for (unsigned int v = 0; v < piece.n_corners(); ++v)
    if ((v >> d & 1U) == 0)
      length = std::max(length, std::abs(piece.corners[v + (1U << d)][c] - piece.corners[v][c]));
  return length;
}
} // namespace

bool can_cut(const Piece &piece, const unsigned int direction)
{
  for (unsigned int c = 0; c < 3 && direction < piece.n_directions; ++c)
    if (length_along(piece, direction, c) > 0x1p-45 * piece.scales[c])
      return true;
  return false;
}

std::optional<Cut> choose_cut(const Piece &piece, const std::optional<Obstacle> &obstacle,
                              const std::array<double, 3> &needs)
{
  std::array<double, 3> weights = obstacle ? obstacle->variation : needs;
  std::fill(weights.begin() + piece.n_directions, weights.end(), 0);
  if (const double most = std::ranges::max(weights); most == 0 || std::isinf(most))
    for (unsigned int d = 0; d < piece.n_directions; ++d)
      weights[d] = weights[d] < most ? 0
                                     : length_along(piece, d, 0) + length_along(piece, d, 1) +
                                           length_along(piece, d, 2);

  const double most = std::ranges::max(weights);
  for (unsigned int d = 0; d < 3; ++d)
    if (weights[d] < 0.1 * most || !can_cut(piece, d))
      weights[d] = 0;
  const unsigned int direction = std::ranges::max_element(weights) - weights.begin();
  if (!(weights[direction] > 0))
    return std::nullopt;
  if (obstacle && obstacle->corners)
    if (const std::optional<Cut> plane = plane_of(*obstacle->corners, piece.n_corners(), direction))
      for (unsigned int c = 0; c < 3; ++c)
        if (std::min(plane->at, 1 - plane->at) * length_along(piece, direction, c) >
            0x1p-49 * piece.scales[c])
          return plane;
  return Cut{direction};
}

std::array<UnitBox, 2> halves(const UnitBox &box, const Cut cut)
{
  std::array parts{box, box};
  parts[0].to[cut.direction] = parts[1].from[cut.direction] =
      std::lerp(box.from[cut.direction], box.to[cut.direction], cut.at);
  return parts;
}

std::vector<Leaf> subdivide(const std::function<BoxVerdict(const UnitBox &)> &judge,
                            const std::function<double()> &target, const double spread)
{
  const BoxVerdict first = judge({});
  const double enough = first.left_out > 0 ? target() : 0;
  if (first.left_out <= enough || !first.cut)
    return {{{}, 0, first.left_out, 0, !first.cut}};

  // Boxes with no bound go first, in the order in which they were made.
  using Open = std::pair<Leaf, Cut>;
  const auto is_later = [](const Open &a, const Open &b)
  {
    return std::pair(a.first.left_out, b.first.number) <
           std::pair(b.first.left_out, a.first.number);
  };
  std::vector<Open> open{{{{}, 0, first.left_out}, *first.cut}};
  std::vector<Leaf> leaves;
  const auto goes_on = [&](const std::size_t n_judged)
  {
    const double worst = open.front().first.left_out;
    double sum = 0;
    for (const Open &entry : open)
      sum += std::isinf(worst) ? std::isinf(entry.first.left_out) : entry.first.left_out;
    // The limits on the work, here and in spread_for(), are choices, not derived.
    if (static_cast<double>(n_judged) > 4000 + 32 * spread)
      return false;
    return std::isinf(worst) ? sum <= 8 * spread : sum > enough && sum < spread * worst;
  };

  // The test costs as much as the list is long, so a long list is tested less often.
  std::size_t n_judged = 1;
  for (std::size_t untested = 0; !open.empty(); --untested)
  {
    if (untested == 0 && !goes_on(n_judged))
      break;
    untested = untested == 0 ? 1 + open.size() / 64 : untested;
    std::ranges::pop_heap(open, is_later);
    const auto [parent, cut] = open.back();
    open.pop_back();
    for (const UnitBox &box : halves(parent.box, cut))
    {
      const BoxVerdict verdict = judge(box);
      Leaf leaf{box, n_judged++, std::isnan(verdict.left_out) ? HUGE_VAL : verdict.left_out,
                parent.shell + (std::isinf(parent.left_out) ? 1 : 0), !verdict.cut};
      leaf.shell_box = std::isinf(parent.left_out) ? parent.box : parent.shell_box;
      leaf.shell_left_out = std::isinf(parent.left_out) ? leaf.left_out : parent.shell_left_out;
      if (verdict.cut && leaf.left_out > 0)
      {
        open.emplace_back(leaf, *verdict.cut);
        std::ranges::push_heap(open, is_later);
      }
      else
        leaves.push_back(leaf);
    }
  }
  for (const Open &entry : open)
    leaves.push_back(entry.first);
  return leaves;
}

double spread_for(const double n_cells)
{
  return std::clamp(4096 / n_cells, 16., 128.);
}

double singular_tail(const std::vector<Leaf> &leaves,
                     const std::function<double(const Leaf &)> &typical,
                     const std::function<double(const Leaf &)> &bounding)
{
  const auto is_too_large = [](const Leaf &leaf)
  { return std::isinf(leaf.left_out) && (!leaf.is_down_to_rounding || leaf.shell < 12); };
  if (std::ranges::any_of(leaves, is_too_large))
    return HUGE_VAL;

  double largest_left_out = 0;
  for (const Leaf &leaf : leaves)
    largest_left_out =
        std::max(largest_left_out, std::isfinite(leaf.left_out) ? leaf.shell_left_out : 0);
  double tail = 0;
  for (const Leaf &point : leaves)
    if (std::isinf(point.left_out))
    {
      // Two bands of shells near the point, so that the smooth rest of the function has no say.
      const unsigned int band = std::max(6U, point.shell / 30 * 6);
      std::array<double, 2> sums{};
      std::array<double, 2> shell_bounds{};
      double inner_bound = 0;
      for (const Leaf &leaf : leaves)
        if (std::isfinite(leaf.left_out) && leaf.shell + 2 * band > point.shell && leaf.shell > 0 &&
            holds(leaf.shell_box, point.box))
        {
          const unsigned int k = leaf.shell + band > point.shell ? 0 : 1;
          sums[k] += typical(leaf);
          shell_bounds[k] = std::max(shell_bounds[k], leaf.shell_left_out);
          inner_bound += k == 0 ? bounding(leaf) : 0;
        }
      // Where the values are lost in rounding, the bounds themselves have to fall.
      double ratio = sums[0] > 0 ? sums[0] / sums[1] : 0;
      if (sums[0] == 0 && shell_bounds[0] > 1e-8 * largest_left_out)
        ratio = shell_bounds[0] / shell_bounds[1];
      // A geometric series. The limits on its ratio and the margin of 2 are choices, not derived.
      if (!(ratio < 0.7))
        return HUGE_VAL;
      tail += 2 * inner_bound * std::max(ratio, 0.1) / (1 - ratio);
    }
  return tail;
}

std::string Flaw::text(const std::string &subject, const unsigned int dim) const
{
  const std::string where = fmt::format("({:.6g})", fmt::join(std::span(place).first(dim), ", "));
  switch (kind)
  {
  case Kind::no_formula:
    return fmt::format("there is no formula for {}, and a C++ function cannot be enclosed",
                       subject);
  case Kind::no_bound:
    return fmt::format("interval arithmetic finds no bound on {} near {}", subject, where);
  case Kind::not_square_integrable:
    return fmt::format("{} is not square-integrable at {}, or too nearly so", subject, where);
  case Kind::not_positive:
    return fmt::format("interval arithmetic finds no positive bounds on {} at {}", subject, where);
  case Kind::may_be_negative:
    return fmt::format("interval arithmetic cannot show that {} is not negative near {}", subject,
                       where);
  case Kind::too_steep:
    return fmt::format("{} are too steep at {} for their energy to be bounded", subject, where);
  case Kind::jump:
    return fmt::format("{} jump near {}", subject, where);
  case Kind::continuity_unknown:
    return fmt::format("{} cannot be shown to be continuous near {}; a kink along a curve can be "
                       "written with min, max or abs",
                       subject, where);
  case Kind::changes_inside:
    return fmt::format("{} changes inside the face near {}", subject, where);
  case Kind::underflow:
    return fmt::format("{} are so small that their squares underflow; rescale them", subject);
  case Kind::at_axis:
    return fmt::format(
        "{} of a solid of revolution is zero on the axis; step-8-certified has a bound for that",
        subject);
  case Kind::flat_cell:
    break;
  }
  return fmt::format("a cell is flat at {}", where);
}

Flaw locate_flaw(const Piece &piece, const std::vector<Leaf> &leaves, const Flaw::Kind singular)
{
  const auto rank = [](const Leaf &leaf) {
    return !std::isinf(leaf.left_out) ? 2 : leaf.is_down_to_rounding ? 1 : 0;
  };
  const Leaf &leaf = *std::ranges::min_element(leaves, {}, rank);
  Flaw flaw{leaf.is_down_to_rounding ? singular : Flaw::Kind::no_bound,
            part_of(piece, leaf.box).centre()};
  for (unsigned int c = 0; c < 3; ++c)
    flaw.place[c] = std::abs(flaw.place[c]) < 1e-12 * piece.scales[c] ? 0 : flaw.place[c];
  return flaw;
}
} // namespace equipoise
