// Trilinos ML's smoothed aggregation, with settings that suit adaptive meshes and few iterations.

#pragma once

#include <equipoise/base/types.h>

#include <deal.II/lac/trilinos_precondition.h>

namespace equipoise
{
/// A symmetric V-cycle for the positive definite matrix of continuous elements.
class AlgebraicMultigrid
{
public:
  AlgebraicMultigrid(const TrilinosWrappers::SparseMatrix &matrix, unsigned int degree);

  void vmult(DistributedVector &result, const DistributedVector &residual) const
  {
    amg.vmult(result, residual);
  }

private:
  TrilinosWrappers::PreconditionAMG amg;
};
} // namespace equipoise
