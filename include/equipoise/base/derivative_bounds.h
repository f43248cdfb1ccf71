// Bounds on the derivatives of a function on the unit cube.

#pragma once

#include <algorithm>
#include <array>

namespace equipoise
{
/// The product of two bounds: 0 if either is, even if the other is infinite.
inline double bound_product(const double a, const double b)
{
  return a == 0 || b == 0 ? 0 : a * b;
}

/// Entry [d][k] bounds the k-th derivative along direction d, over k!. It is infinite if nothing is
/// known.
struct DerivativeBounds : std::array<std::array<double, 17>, 3>
{
  static constexpr unsigned int n_orders = 17;

  DerivativeBounds() : std::array<std::array<double, 17>, 3>{} {}
  /// Of a constant.
  explicit DerivativeBounds(const double size) : DerivativeBounds()
  {
    for (auto &along : *this)
      along[0] = size;
  }

  /// The highest order along d whose bound is not zero.
  unsigned int degree(const unsigned int d) const
  {
    unsigned int k = n_orders - 1;
    while (k > 0 && (*this)[d][k] == 0)
      --k;
    return k;
  }

  DerivativeBounds &operator+=(const DerivativeBounds &other)
  {
    for (unsigned int d = 0; d < 3; ++d)
      for (unsigned int k = 0; k < n_orders; ++k)
        (*this)[d][k] += other[d][k];
    return *this;
  }
};

/// Leibniz's rule.
inline DerivativeBounds operator*(const DerivativeBounds &a, const DerivativeBounds &b)
{
  DerivativeBounds product;
  for (unsigned int d = 0; d < 3; ++d)
    for (unsigned int j = 0, top = b.degree(d); j <= top; ++j)
      for (unsigned int k = j; k < DerivativeBounds::n_orders; ++k)
        product[d][k] += bound_product(a[d][k - j], b[d][j]);
  return product;
}
} // namespace equipoise
