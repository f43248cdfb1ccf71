// A x = b, distributed over the ranks.

#pragma once

#include <equipoise/base/types.h>

#include <deal.II/lac/trilinos_sparse_matrix.h>

namespace equipoise
{
struct LinearSystem
{
  TrilinosWrappers::SparseMatrix matrix;
  DistributedVector rhs;
};
} // namespace equipoise
