// Sparse factorization through Trilinos Amesos: MUMPS where it is installed, else KLU.

#pragma once

#include <equipoise/discretizations/linear_system.h>

#include <memory>

namespace equipoise
{
/// Throws RunStopped if the matrix cannot be factorized.
class Factorization
{
public:
  /// The matrix has to outlive this.
  explicit Factorization(const TrilinosWrappers::SparseMatrix &matrix);
  ~Factorization();

  /// x = A^-1 b
  void vmult(DistributedVector &x, const DistributedVector &b) const;

private:
  struct Factors;
  std::unique_ptr<Factors> factors;
};

void solve_directly(const LinearSystem &system, DistributedVector &solution);
} // namespace equipoise
