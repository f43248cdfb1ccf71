#include <equipoise/discretizations/simplices/parts.h>

#include <deal.II/base/quadrature_lib.h>

namespace equipoise
{
namespace
{
/// Limits on work and memory. They are choices, not derived.
constexpr std::size_t most_parts = 256;
constexpr std::size_t most_table_parts = 32;
constexpr std::size_t most_tables = 512;

/// The two sides of the place `at` on the edge from vertex i to vertex j; that of i comes first.
std::array<SimplexPart, 2> split_at(const SimplexPart &part, const unsigned int i,
                                    const unsigned int j, const double at)
{
  std::array sides{part, part};
  for (unsigned int c = 0; c < 3; ++c)
  {
    sides[0].vertices[j][c] = sides[1].vertices[i][c] =
        std::lerp(part.vertices[i][c], part.vertices[j][c], at);
    sides[0].frame.corners[j][c] = sides[1].frame.corners[i][c] =
        std::lerp(part.frame.corners[i][c], part.frame.corners[j][c], at);
  }
  sides[0].frame.share *= at;
  sides[1].frame.share *= 1 - at;
  // Each face of a part may have moved by the rounding, and is no larger than its edges allow.
  for (SimplexPart &side : sides)
  {
    double extent = 0;
    for (unsigned int v = 1; v <= part.n_directions; ++v)
      extent = std::max(extent, side.frame.corners[v].distance(side.frame.corners[0]));
    side.frame.blur = 4 * part.vertex_rounding * std::pow(extent, part.n_directions - 1);
  }
  return sides;
}

/// The vertices where an affine function is least and greatest.
std::pair<unsigned int, unsigned int> extreme_vertices(const std::span<const double> heights)
{
  return {std::ranges::min_element(heights) - heights.begin(),
          std::ranges::max_element(heights) - heights.begin()};
}

/// Keeps what has sign (x_c - limit) <= 0.
void clip_part(const SimplexPart &part, const unsigned int c, const double limit, const double sign,
               std::vector<SimplexPart> &kept)
{
  std::array<double, 4> heights{};
  for (unsigned int v = 0; v <= part.n_directions; ++v)
    heights[v] = sign * (part.vertices[v][c] - limit);
  const auto [i, j] = extreme_vertices(std::span(heights).first(part.n_directions + 1));
  if (heights[j] <= 0)
    kept.push_back(part);
  else if (heights[i] < 0)
  {
    std::array sides = split_at(part, i, j, heights[i] / (heights[i] - heights[j]));
    sides[0].vertices[j][c] = sides[1].vertices[i][c] = limit;
    for (const SimplexPart &side : sides)
      clip_part(side, c, limit, sign, kept);
  }
}
} // namespace

Piece SimplexPart::piece() const
{
  Piece result = make_piece(n_directions, std::span(vertices).first(n_directions + 1), tags);
  for (unsigned int c = 0; c < 3; ++c)
    result.scales[c] = std::max(result.scales[c], scales[c]);
  return result;
}

SimplexPart SimplexPart::turned(const unsigned int turn) const
{
  constexpr std::array<std::array<unsigned int, 4>, 2> crosswise{{{0, 2, 1, 3}, {1, 3, 0, 2}}};
  SimplexPart result = *this;
  for (unsigned int v = 0; v <= n_directions; ++v)
  {
    const unsigned int from = turn < 4 ? (v + turn) % (n_directions + 1) : crosswise[turn - 4][v];
    result.vertices[v] = vertices[from];
    result.frame.corners[v] = frame.corners[from];
  }
  return result;
}

std::vector<SimplexPart> SimplexPart::split(Encloser &encloser) const
{
  std::vector<SimplexPart> parts{*this};
  for (std::size_t k = 0; k < parts.size() && parts.size() < most_parts;)
  {
    // Each part gets boxes of its own, and a fine table would leave kinks in all of them.
    if (parts.size() == most_table_parts && encloser.has_table())
      return {*this};
    // A kink shows in the second derivatives.
    encloser.enclose(parts[k].piece(), 2);
    std::array<double, 4> heights{};
    const Obstacle obstacle = encloser.obstacle().value_or(Obstacle());
    for (unsigned int v = 0; v <= n_directions && obstacle.corners; ++v)
      heights[v] = (*obstacle.corners)[(1U << v) - 1];
    const auto [i, j] = extreme_vertices(std::span(heights).first(n_directions + 1));
    // A thinner sliver is left to the boxes.
    if (std::min(-heights[i], heights[j]) > obstacle.resolution)
    {
      std::array sides = split_at(parts[k], i, j, heights[i] / (heights[i] - heights[j]));
      // The vertices on a plane x = constant have to agree, or a singularity there would be
      // oblique.
      for (unsigned int v = 0; v <= n_directions; ++v)
        for (unsigned int c = 0; c < 3 && v != i && v != j; ++c)
          if (const double other = parts[k].vertices[v][c];
              std::abs(sides[0].vertices[j][c] - other) <= 4 * last_place * std::abs(other))
            sides[0].vertices[j][c] = sides[1].vertices[i][c] = other;
      parts[k] = sides[0];
      parts.push_back(sides[1]);
    }
    else
    {
      // A singularity on the rim is easiest to follow where the cube does not collapse.
      for (unsigned int v = 1; v <= n_directions; ++v)
        for (unsigned int w = v; w > 0 && std::abs(heights[w]) < std::abs(heights[w - 1]); --w)
        {
          std::swap(heights[w], heights[w - 1]);
          std::swap(parts[k].vertices[w], parts[k].vertices[w - 1]);
          std::swap(parts[k].frame.corners[w], parts[k].frame.corners[w - 1]);
        }
      ++k;
    }
  }
  return parts;
}

std::vector<SimplexPart> SimplexPart::clipped(const Piece::Place &lower,
                                              const Piece::Place &upper) const
{
  std::vector<SimplexPart> parts{*this};
  for (unsigned int c = 0; c < n_directions; ++c)
    for (const double sign : {-1., 1.})
      for (const SimplexPart &part : std::exchange(parts, {}))
        clip_part(part, c, sign < 0 ? lower[c] : upper[c], sign, parts);
  return parts;
}

void add_blur(const PartFrame &frame, const double size, Remainder &error)
{
  Weights weights;
  weights[0][0] = frame.blur > 0 ? size * frame.blur / std::max(frame.share, 1e-30) : 0;
  error.add_integral(weights, {}, DerivativeBounds::n_orders);
}

PartRules::PartRules(const unsigned int n_directions, const unsigned int n_points,
                     const unsigned int degree)
    : basis(n_directions, degree), points({.n_points = n_points}, 0, 0),
      line(LineBasis::legendre(degree).tabulate(QGauss<1>(n_points)))
{
}

void PartRules::tabulate(const PartFrame &frame, const UnitBox &box, Table &table) const
{
  const unsigned int n = basis.dim;
  const auto measure = [n](const double y, const double z) {
    return n == 3 ? 6 * (1 - y) * (1 - z) * (1 - z) : n == 2 ? 2 * (1 - y) : 1;
  };
  table.points.clear();
  table.weights.resize(Utilities::pow(line.points.size(), static_cast<int>(n)));
  table.plain_weights.resize(table.weights.size());
  points.for_each_point(box, n,
                        [&](const Point<3> &inside, const double weight)
                        {
                          const auto q = static_cast<Eigen::Index>(table.points.size());
                          table.plain_weights[q] = frame.share * weight;
                          table.weights[q] = frame.share * weight * measure(inside[1], inside[2]);
                          Point<3> &point = table.points.emplace_back(frame.corners[0]);
                          for (unsigned int d = 0; d < n; ++d)
                            point += inside[d] * (frame.corners[d + 1] - point);
                        });
  table.basis = basis.tabulate(table.points);
  table.greatest_measure = measure(box.from[1], box.from[2]);
  // Only the z^2 in mu takes the degree beyond the rule's. With the w_n of remainder.h, what that
  // leaves is (w_n / w_(n-1))^2 times the square of q's last Legendre coefficient; n is at least 3.
  table.inexactness = n == 3 ? 9. / 140 * measure(box.from[1], 0) * box.side(2) * box.side(2) : 0;
}

const PartRules::Table &PartRules::on(const PartFrame &frame, const UnitBox &box)
{
  if (!frame.is_whole())
  {
    tabulate(frame, box, scratch);
    return scratch;
  }
  if (known.size() > most_tables)
    known.clear();
  const auto [entry, is_new] = known.try_emplace({box.from, box.to});
  if (is_new)
    tabulate(frame, box, entry->second);
  return entry->second;
}

DerivativeBounds PartRules::bounds(const PartFrame &frame, const DenseVector &modes)
{
  const DenseVector values = on(frame, {}).basis.leftCols(modes.size()).lazyProduct(modes);
  const std::array<const FullMatrix<double> *, 3> tests{&line.test_legendre, &line.test_legendre,
                                                        &line.test_legendre};
  thread_local std::vector<double> on_cube;
  apply_tensor_product(std::span(tests).first(basis.dim),
                       {values.data(), static_cast<std::size_t>(values.size())}, on_cube);
  return polynomial_bounds(on_cube, basis.degree + 1);
}

DerivativeBounds PartRules::measure_bounds(const PartFrame &frame) const
{
  const double greatest = frame.share * (basis.dim == 3 ? 6 : basis.dim);
  DerivativeBounds result(greatest);
  if (basis.dim > 1)
    result[1][1] = greatest;
  if (basis.dim > 2)
    std::tie(result[2][1], result[2][2]) = std::pair(2 * greatest, greatest);
  return result;
}
} // namespace equipoise
