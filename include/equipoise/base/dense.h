// Small dense matrices. They are Eigen's, whose kernels are several times faster than FullMatrix's
// and do not depend on which BLAS is installed.

#pragma once

#include <equipoise/base/types.h>

#include <deal.II/lac/full_matrix.h>

#include <Eigen/Core>

namespace equipoise
{
/// Stored by rows, as a FullMatrix is.
using DenseMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using DenseVector = Eigen::VectorXd;

inline Eigen::Map<DenseMatrix> as_dense(FullMatrix<double> &matrix)
{
  return {&matrix(0, 0), static_cast<Eigen::Index>(matrix.m()),
          static_cast<Eigen::Index>(matrix.n())};
}

inline Eigen::Map<const DenseMatrix> as_dense(const FullMatrix<double> &matrix)
{
  return {&matrix(0, 0), static_cast<Eigen::Index>(matrix.m()),
          static_cast<Eigen::Index>(matrix.n())};
}

/// Some consecutive entries of a vector's local storage, which holds the ghost values last.
struct LocalRange
{
  unsigned int start = 0;
  unsigned int size = 0;
};

inline Eigen::Map<DenseVector> segment(DistributedVector &vector, const LocalRange range)
{
  return {vector.begin() + range.start, range.size};
}

inline Eigen::Map<const DenseVector> segment(const DistributedVector &vector,
                                             const LocalRange range)
{
  return {vector.begin() + range.start, range.size};
}
} // namespace equipoise
