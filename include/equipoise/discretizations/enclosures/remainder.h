// What Gauss's rule leaves out of a datum F times a polynomial P, bounded by their derivatives.
//
// With t_k the bound on a k-th derivative over k!, and w_n = (n!)^2 / ((2n)! sqrt(2n + 1)) the norm
// of the monic Legendre polynomial on [0, 1], the rule of n points has
//
//   distance from the interpolant, in L2   <=  w_n t_n(F P),
//   error of the integral                  <=  w_n w_k t_(n + k)(F P)   for any k up to n,
//                                          <=  4^(1 - m) t_m(F P)       for any m below n.
//
// The second holds because the rest is a divided difference times that polynomial, which is
// orthogonal to lower degrees, and the third by Chebyshev's interpolant. On a cube the directions
// add up. By Leibniz's rule each bound is linear in the t_k(P), so a cell keeps only their weights.

#pragma once

#include <equipoise/discretizations/enclosures/piece_geometry.h>

namespace equipoise
{
/// w_n
double monic_legendre_norm(unsigned int n);

/// Weights for the bounds of P, in the shape of those bounds.
using Weights = DerivativeBounds;

Weights interpolation_weights(const DerivativeBounds &datum, unsigned int n_points);

/// Takes in each direction the order that suits a polynomial of this degree on the box.
Weights quadrature_weights(const DerivativeBounds &datum, unsigned int n_points,
                           unsigned int degree, const UnitBox &box);

/// The weights for P, from those for `factor` times P.
Weights with_factor(const Weights &weights, const DerivativeBounds &factor);

/// The bound for P = 1.
inline double for_one(const Weights &weights)
{
  return weights[0][0] + weights[1][0] + weights[2][0];
}

/// The weights of all boxes of a cell, for polynomials up to some degree on the whole cell.
class Remainder
{
public:
  /// Integrals add up, and norms do in squares, until finish_norm() is called.
  void add_integral(const Weights &weights, const UnitBox &box, unsigned int degree);
  void add_norm(const Weights &weights, const UnitBox &box, unsigned int degree);
  void finish_norm();

  /// For the error in the integral of the datum plus a multiple of another.
  void add_multiple(double factor, const Remainder &other);

  double operator()(const DerivativeBounds &polynomial) const;
  double of_one() const { return weights.empty() ? 0 : weights[0] + weights[1] + weights[2]; }
  bool is_zero() const { return weights.empty(); }

private:
  void add(const Weights &added, const UnitBox &box, unsigned int degree, bool in_squares);

  /// By order, and then by direction.
  std::vector<double> weights;
};

/// Of a polynomial from its Legendre modes, `size` in each of its directions.
DerivativeBounds polynomial_bounds(std::span<const double> modes, unsigned int size);
} // namespace equipoise
