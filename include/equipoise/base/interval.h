// Intervals that hold the exact result of each operation.
//
// Boost's own policy switches the processor's rounding mode, which is slow and which the functions
// of <cmath> do not heed. This one rounds to nearest and then steps outwards. Zeros stay exact, and
// an end may be infinite.

#pragma once

#include <boost/numeric/interval.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace equipoise
{
/// The distance from 1 to the next double.
inline constexpr double last_place = std::numeric_limits<double>::epsilon();

struct OutwardSteps : boost::numeric::interval_lib::rounded_transc_exact<double>
{
  using unprotected_rounding = OutwardSteps;

  static double down(const double x) { return x * (1 - std::copysign(last_place, x)); }
  static double up(const double x) { return x * (1 + std::copysign(last_place, x)); }

  static double add_down(const double a, const double b) { return down(a + b); }
  static double add_up(const double a, const double b) { return up(a + b); }
  static double sub_down(const double a, const double b) { return down(a - b); }
  static double sub_up(const double a, const double b) { return up(a - b); }
  static double mul_down(const double a, const double b) { return down(a * b); }
  static double mul_up(const double a, const double b) { return up(a * b); }
  static double div_down(const double a, const double b) { return down(a / b); }
  static double div_up(const double a, const double b) { return up(a / b); }
};

/// No interval counts as empty. One whose ends are not in order is unknown; see or_whole().
struct NeverEmpty : boost::numeric::interval_lib::checking_base<double>
{
  static bool is_nan(double /*x*/) { return false; }
  static bool is_empty(double /*lower*/, double /*upper*/) { return false; }
};

using Interval =
    boost::numeric::interval<double,
                             boost::numeric::interval_lib::policies<OutwardSteps, NeverEmpty>>;

/// The whole line in place of a result that is not a number. An end that has overflowed away from
/// the interval comes back to the largest double.
inline Interval or_whole(const Interval &x)
{
  constexpr double largest = std::numeric_limits<double>::max();
  return x.lower() <= x.upper()
             ? Interval(std::min(x.lower(), largest), std::max(x.upper(), -largest))
             : Interval::whole();
}

inline bool is_bounded(const Interval &x)
{
  return std::isfinite(x.upper() - x.lower());
}

inline double radius(const Interval &x)
{
  return (x.upper() - x.lower()) / 2;
}

/// [-size, size]
inline Interval within(const double size)
{
  return {-size, size};
}
} // namespace equipoise
