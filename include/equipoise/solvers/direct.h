// Sparse factorization through Trilinos Amesos.

#pragma once

#include <equipoise/discretizations/linear_system.h>

#include <memory>

namespace equipoise
{
/// Throws RunStopped if the matrix cannot be factorized.
class Factorization
{
public:
  /// Amesos cannot have MUMPS solve with the transpose, so that takes a second factorization.
  enum class Use
  {
    plain,
    with_transpose
  };

  /// The matrix has to outlive this.
  explicit Factorization(const TrilinosWrappers::SparseMatrix &matrix, Use use = Use::plain);
  Factorization(const Epetra_CrsMatrix &matrix, Use use);
  ~Factorization();

  /// x = A^-1 b
  void vmult(DistributedVector &x, const DistributedVector &b) const;

  /// x = A^-T b
  void Tvmult(DistributedVector &x, const DistributedVector &b) const;

private:
  struct Factors;
  std::unique_ptr<Factors> factors;
  std::unique_ptr<Epetra_CrsMatrix> transpose;
  std::unique_ptr<Factors> transpose_factors;
};

void solve_directly(const LinearSystem &system, DistributedVector &solution);
} // namespace equipoise
