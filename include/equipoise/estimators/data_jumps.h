// Looks for a jump along a line by samples. This serves a C++ function, and proves nothing; for a
// formula, see discretizations/continuity.h.

#pragma once

#include <equipoise/problem/field.h>

namespace equipoise
{
template <int dim>
struct Jump
{
  double size = 0;
  Point<dim> place;
};

/// Closes in on the most irregular place between two points, starting from samples `spacing` apart.
/// A continuous function, even r^0.1, loses its rise there step by step, and a jump keeps it.
template <int dim>
Jump<dim> find_jump(const ScalarField<dim> &data, Tags tags, Point<dim> from, Point<dim> to,
                    double spacing);

/// Coefficients that are typed with eight digits leave small jumps, which do no harm.
inline bool is_serious_jump(const double size, const double least_value,
                            const double greatest_value)
{
  return size > std::max(1e-6 * (greatest_value - least_value),
                         1e-13 * std::max(std::abs(least_value), std::abs(greatest_value)));
}
} // namespace equipoise
