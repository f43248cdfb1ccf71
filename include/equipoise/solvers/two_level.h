// A preconditioner for discontinuous Q_p whose iteration count does not grow with the mesh: block
// ILU before and after an exact solve for the functions of lowest degree. The cycle reads the same
// in both directions, so its transpose is the cycle of the transposes.

#pragma once

#include <equipoise/solvers/block_ilu.h>
#include <equipoise/solvers/direct.h>

namespace equipoise
{
/// The part of each cell's Legendre basis that a coarse problem keeps.
enum class CoarseModes
{
  constant,
  linear,
  multilinear,
  all
};

/// R^T (R A R^T)^-1 R, where R picks some modes of each cell. With all of them it is A^-1.
class ModalFactorization
{
public:
  ModalFactorization(const CellBlockMatrix &matrix, unsigned int dim, CoarseModes modes);

  void vmult(DistributedVector &result, const DistributedVector &residual) const;
  void Tvmult(DistributedVector &result, const DistributedVector &residual) const;

private:
  void apply(DistributedVector &result, const DistributedVector &residual, bool transposed) const;

  /// The local indices that R picks.
  std::vector<unsigned int> picked;
  std::optional<Epetra_CrsMatrix> coarse_matrix;
  std::optional<Factorization> factors;
  mutable DistributedVector coarse_residual;
  mutable DistributedVector coarse_solution;
};

class TwoLevelPreconditioner
{
public:
  /// The matrix has to outlive this. The coarse space is the richest that is cheap to factorize.
  TwoLevelPreconditioner(const CellBlockMatrix &matrix, unsigned int dim);

  void vmult(DistributedVector &result, const DistributedVector &residual) const;

  /// The exact transpose.
  void Tvmult(DistributedVector &result, const DistributedVector &residual) const;

private:
  template <typename Apply>
  void cycle(DistributedVector &result, const DistributedVector &residual,
             const Apply &apply) const;

  const CellBlockMatrix &matrix;
  BlockILU smoother;
  ModalFactorization coarse;
  mutable DistributedVector defect;
  mutable DistributedVector correction;
};
} // namespace equipoise
