// A pair of numbers, for a problem and its dual.

#pragma once

namespace equipoise
{
/// One number for A x = b, and one for A^T y = c.
struct PrimalDual
{
  double primal = 0;
  double dual = 0;
};
} // namespace equipoise
