#include <equipoise/discretizations/enclosures/axis.h>
#include <equipoise/input/formulas/term.h>

#include <deal.II/base/quadrature_lib.h>

#include <numbers>

namespace equipoise
{
namespace
{
/// The mass of the measure: log(1 / e) + 2.
constexpr double axis_mass = 39;

/// By how much the squares of the constants with the weight t exceed those without, at most.
constexpr double weighted_poincare_ratio = 1250;

Expression without_circumference(Expression diffusion)
{
  const Expression::Index factor = diffusion.circumference.value();
  for (Expression::Index &result : diffusion.results)
  {
    const auto operands = diffusion.nodes()[result].operands;
    result = operands[0] == factor ? operands[1] : operands[0];
  }
  return pruned(diffusion, diffusion.results);
}
} // namespace

AxisWeight::AxisWeight(const Expression &diffusion, const Scrutiny &scrutiny,
                       const Weighting weighting)
    : plain_formulas(without_circumference(diffusion)),
      weight(pruned(diffusion, {&diffusion.circumference.value(), 1})),
      plain_encloser(plain_formulas), weight_encloser(weight), scrutiny(scrutiny),
      weighting(weighting), gauss(QGauss<1>(scrutiny.n_points))
{
}

double AxisWeight::circumference(const Piece::Place &place, const Tags tags) const
{
  return weight({place[0], place[1], place[2], 1. * tags.material, 1. * tags.boundary});
}

std::optional<AxisBox> AxisWeight::examine(const Piece &piece)
{
  const auto is_on_axis = [&](const unsigned int corner) { return piece.corners[corner][0] == 0; };
  unsigned int corner = 0;
  while (corner < 4 && !is_on_axis(corner))
    ++corner;
  if (corner == 4)
    return std::nullopt;

  // The domain has w >= 0, so its slopes away from the axis bound it below.
  weight_encloser.enclose(piece, scrutiny.order);
  AxisBox box{weight_encloser.branches()[0].results[0]};
  const auto slope_from_corner = [&](const unsigned int d)
  { return (((corner >> d & 1U) == 0 ? 1. : -1.) * box.circumference.slopes[d]).lower(); };
  const double n = scrutiny.n_points;
  box.distance_factor = axis_mass * n * n;
  if (!is_on_axis(corner ^ 1U) && !is_on_axis(corner ^ 2U))
  {
    box.slope = std::min(slope_from_corner(0), slope_from_corner(1));
    box.factor =
        2 * std::numbers::sqrt2 * n * (n + 1) * box.circumference.range.upper() / box.slope;
    return box;
  }

  const unsigned int across = is_on_axis(corner ^ 1U) ? 1 : 0;
  box.slope = slope_from_corner(across);
  double steepest = 0;
  for (const Point<1> &s : gauss.get_points())
    for (const Point<1> &t : gauss.get_points())
    {
      Point<3> reference;
      reference[1 - across] = s[0];
      reference[across] = (corner >> across & 1U) == 0 ? t[0] : 1 - t[0];
      steepest =
          std::max(steepest, circumference(place_at(piece, reference), tags_of(piece)) / t[0]);
    }
  box.factor = steepest / box.slope;
  // Where a triangle's cube collapses on the axis, its measure has the factor t, which cancels.
  if (piece.corners[corner] == piece.corners[corner ^ (2U >> across)])
    box.distance_factor = 1;
  else
    box.factor *= axis_mass * (weighting == Weighting::measure ? n / 2 : n);
  return box;
}

std::optional<double> AxisWeight::reach(const Piece &cell)
{
  double least = HUGE_VAL;
  bool touches = false;
  for (const Piece::Place &corner : std::span(cell.corners).first(cell.n_corners()))
  {
    touches = touches || corner[0] == 0;
    least = corner[0] > 0 ? std::min(least, corner[0]) : least;
  }
  return touches ? std::optional(least) : std::nullopt;
}

double AxisWeight::discount(const double reach, const Piece &part)
{
  double farthest = reach;
  for (const Piece::Place &corner : std::span(part.corners).first(part.n_corners()))
    farthest = std::max(farthest, corner[0]);
  return reach / farthest / weighted_poincare_ratio;
}
} // namespace equipoise
