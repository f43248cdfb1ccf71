// Trilinos ML's smoothed aggregation, with settings that suit adaptive meshes and few iterations.

#pragma once

#include <equipoise/base/types.h>

#include <deal.II/lac/trilinos_precondition.h>

namespace equipoise
{
/// Selects the cycle for a matrix with convection.
struct ForConvection
{
};

class AlgebraicMultigrid
{
public:
  /// A symmetric V-cycle for the positive definite matrix of continuous elements of this degree.
  AlgebraicMultigrid(const TrilinosWrappers::SparseMatrix &matrix, unsigned int degree);

  /// A V-cycle for the matrix of streamline diffusion.
  AlgebraicMultigrid(const TrilinosWrappers::SparseMatrix &matrix, ForConvection);

  void vmult(DistributedVector &result, const DistributedVector &residual) const
  {
    amg.vmult(result, residual);
  }

private:
  TrilinosWrappers::PreconditionAMG amg;
};
} // namespace equipoise
