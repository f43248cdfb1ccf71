// Restarted GMRES whose iterate is up to date at every step.
//
// deal.II's GMRES forms the iterate only at a restart, so a criterion cannot look at it, or at its
// residual, in between. This one is preconditioned from the right and keeps the preconditioned
// basis. It needs twice the memory, and one more pass over the basis in each step.

#pragma once

#include <deal.II/lac/solver.h>

#include <cmath>
#include <deque>
#include <vector>

namespace equipoise
{
template <typename VectorType>
class SolverEagerGMRES : public dealii::SolverBase<VectorType>
{
public:
  explicit SolverEagerGMRES(dealii::SolverControl &control, const unsigned int restart_length = 20)
      : dealii::SolverBase<VectorType>(control), restart_length(restart_length)
  {
  }

  /// The control is given the norm of b - A x. Throws SolverControl::NoConvergence.
  template <typename Matrix, typename Preconditioner>
  void solve(const Matrix &matrix, VectorType &x, const VectorType &b,
             const Preconditioner &preconditioner)
  {
    using Control = dealii::SolverControl;
    unsigned int step = 0;
    double residual = restart(matrix, x, b);
    Control::State state = this->iteration_status(step, residual, x);
    while (state == Control::iterate)
    {
      // With a zero residual there is no direction to search in, but the control has its say.
      if (residual > 0)
      {
        extend_basis(matrix, preconditioner);
        update_iterate(x);
        residual = std::abs(projected_rhs.back());
      }
      if (columns.size() == restart_length || is_exhausted)
        residual = restart(matrix, x, b);
      state = this->iteration_status(++step, residual, x);
    }
    AssertThrow(state == Control::success, Control::NoConvergence(step, residual));
  }

private:
  static VectorType &slot(std::deque<VectorType> &vectors, const std::size_t index,
                          const VectorType &like)
  {
    if (index == vectors.size())
      vectors.emplace_back();
    vectors[index].reinit(like, true);
    return vectors[index];
  }

  template <typename Matrix>
  double restart(const Matrix &matrix, const VectorType &x, const VectorType &b)
  {
    VectorType &residual = slot(basis, 0, x);
    matrix.vmult(residual, x);
    residual.sadd(-1, 1, b);
    const double norm = residual.l2_norm();
    if (norm > 0 && std::isfinite(norm))
      residual /= norm;
    columns.clear();
    rotations.clear();
    weights.clear();
    projected_rhs = {norm};
    is_exhausted = false;
    return norm;
  }

  /// One step of Arnoldi's method, with the Hessenberg matrix kept triangular by Givens rotations.
  template <typename Matrix, typename Preconditioner>
  void extend_basis(const Matrix &matrix, const Preconditioner &preconditioner)
  {
    const std::size_t k = columns.size();
    VectorType &direction = slot(directions, k, basis[0]);
    VectorType &next = slot(basis, k + 1, basis[0]);
    preconditioner.vmult(direction, basis[k]);
    matrix.vmult(next, direction);

    std::vector<double> column(k + 1);
    column[0] = next * basis[0];
    for (std::size_t i = 1; i <= k; ++i)
      column[i] = next.add_and_dot(-column[i - 1], basis[i - 1], basis[i]);
    const double length = std::sqrt(next.add_and_dot(-column[k], basis[k], next));

    for (std::size_t i = 0; i < k; ++i)
    {
      const auto [cosine, sine] = rotations[i];
      const double upper = cosine * column[i] + sine * column[i + 1];
      column[i + 1] = cosine * column[i + 1] - sine * column[i];
      column[i] = upper;
    }
    const double diagonal = std::hypot(column[k], length);
    is_exhausted = !(length > 1e-14 * diagonal);
    if (!(diagonal > 0) || !std::isfinite(diagonal))
      return;
    if (!is_exhausted)
      next /= length;

    const auto [cosine, sine] = rotations.emplace_back(column[k] / diagonal, length / diagonal);
    column[k] = diagonal;
    columns.push_back(std::move(column));
    projected_rhs.push_back(-sine * projected_rhs[k]);
    projected_rhs[k] *= cosine;
  }

  void update_iterate(VectorType &x)
  {
    std::vector<double> solution(projected_rhs.begin(), projected_rhs.end() - 1);
    weights.resize(solution.size());
    for (std::size_t j = solution.size(); j-- > 0;)
    {
      solution[j] /= columns[j][j];
      for (std::size_t i = 0; i < j; ++i)
        solution[i] -= columns[j][i] * solution[j];
      x.add(solution[j] - weights[j], directions[j]);
    }
    weights = solution;
  }

  unsigned int restart_length;
  std::deque<VectorType> basis;
  /// The preconditioner applied to the basis.
  std::deque<VectorType> directions;
  /// Of the triangular factor.
  std::vector<std::vector<double>> columns;
  std::vector<std::pair<double, double>> rotations;
  std::vector<double> projected_rhs;
  /// How much of each direction the iterate already holds.
  std::vector<double> weights;
  bool is_exhausted = false;
};
} // namespace equipoise
