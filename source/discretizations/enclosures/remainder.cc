#include <equipoise/discretizations/enclosures/remainder.h>

namespace equipoise
{
namespace
{
constexpr unsigned int n_orders = DerivativeBounds::n_orders;

/// [k][j]: the largest j-th derivative of L_k over j!, which it has at the ends.
const auto &legendre_bounds()
{
  static const auto table = []
  {
    std::array<std::array<double, n_orders>, n_orders> bounds{};
    for (unsigned int k = 0; k < n_orders; ++k)
    {
      bounds[k][0] = std::sqrt(2. * k + 1);
      for (unsigned int j = 1; j <= k; ++j)
        bounds[k][j] = bounds[k][j - 1] * (k + j) * (k - j + 1) / (1. * j * j);
    }
    return bounds;
  }();
  return table;
}
} // namespace

double monic_legendre_norm(const unsigned int n)
{
  return 1 / legendre_bounds().at(n)[n];
}

Weights interpolation_weights(const DerivativeBounds &datum, const unsigned int n_points)
{
  const double constant = monic_legendre_norm(n_points);
  Weights weights;
  for (unsigned int d = 0; d < 3; ++d)
    for (unsigned int j = 0; j <= n_points; ++j)
      weights[d][j] = constant * datum[d][n_points - j];
  return weights;
}

Weights quadrature_weights(const DerivativeBounds &datum, const unsigned int n_points,
                           const unsigned int degree, const UnitBox &box)
{
  const auto constant = [n_points](const unsigned int m)
  {
    return m >= n_points ? monic_legendre_norm(n_points) * monic_legendre_norm(m - n_points)
                         : 4. / static_cast<double>(std::uint64_t{1} << 2 * m);
  };
  Weights weights;
  for (unsigned int d = 0; d < 3; ++d)
  {
    // Any order gives a bound. The choice supposes that the terms of P fall by this factor.
    const double decay = 0.1 * box.side(d);
    unsigned int best = 0;
    double least = HUGE_VAL;
    for (unsigned int m = std::min(2 * n_points, n_orders - 1); m > 0 && least > 0; --m)
    {
      double cost = 0;
      for (unsigned int j = std::min(m, degree) + 1; j-- > 0;)
        cost = cost * decay + datum[d][m - j];
      if (cost *= constant(m); cost < least)
        std::tie(least, best) = std::pair(cost, m);
    }
    for (unsigned int j = 0; j <= best; ++j)
      weights[d][j] = best == 0 ? HUGE_VAL : constant(best) * datum[d][best - j];
  }
  return weights;
}

Weights with_factor(const Weights &weights, const DerivativeBounds &factor)
{
  Weights result;
  for (unsigned int d = 0; d < 3; ++d)
    for (unsigned int i = 0, top = weights.degree(d); i <= top; ++i)
      for (unsigned int j = 0; j <= i; ++j)
        result[d][j] += bound_product(weights[d][i], factor[d][i - j]);
  return result;
}

void Remainder::add(const Weights &added, const UnitBox &box, const unsigned int degree,
                    const bool in_squares)
{
  for (unsigned int d = 0; d < 3; ++d)
  {
    double scale = 1;
    for (unsigned int j = 0; j <= std::min(degree, n_orders - 1); ++j, scale *= box.side(d))
      if (const double weight = added[d][j] * scale; weight > 0)
      {
        weights.resize(3 * std::min(degree + 1, n_orders));
        weights[3 * j + d] += box.volume() * (in_squares ? weight * weight : weight);
      }
  }
}

void Remainder::add_integral(const Weights &added, const UnitBox &box, const unsigned int degree)
{
  add(added, box, degree, false);
}

void Remainder::add_norm(const Weights &added, const UnitBox &box, const unsigned int degree)
{
  add(added, box, degree, true);
}

void Remainder::add_multiple(const double factor, const Remainder &other)
{
  weights.resize(std::max(weights.size(), other.weights.size()));
  for (std::size_t i = 0; i < other.weights.size(); ++i)
    weights[i] += bound_product(std::abs(factor), other.weights[i]);
}

void Remainder::finish_norm()
{
  for (double &weight : weights)
    weight = std::sqrt(weight);
}

double Remainder::operator()(const DerivativeBounds &polynomial) const
{
  double sum = 0;
  for (std::size_t i = 0; i < weights.size(); ++i)
    sum += bound_product(weights[i], polynomial[i % 3][i / 3]);
  return sum;
}

DerivativeBounds polynomial_bounds(const std::span<const double> modes, const unsigned int size)
{
  // For each direction, the bounds of the coefficients of its own L_k.
  const auto &table = legendre_bounds();
  std::array<std::array<double, n_orders>, 3> sums{};
  for (unsigned int i = 0, x = 0, y = 0, z = 0; i < modes.size(); ++i)
  {
    const double term = std::abs(modes[i]) * table.at(x)[0] * table[y][0] * table[z][0];
    sums[0][x] += term;
    sums[1][y] += term;
    sums[2][z] += term;
    if (++x == size && (x = 0, ++y == size))
      y = 0, ++z;
  }

  DerivativeBounds bounds;
  for (unsigned int d = 0; d < 3; ++d)
    for (unsigned int k = 0; k < size; ++k)
      for (unsigned int j = 0; j <= k && sums[d][k] > 0; ++j)
        bounds[d][j] += sums[d][k] * table[k][j] / table[k][0];
  return bounds;
}
} // namespace equipoise
