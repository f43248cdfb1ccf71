#include <equipoise/solvers/spectrum.h>

#include <random>

namespace equipoise
{
namespace
{
/// At the top of a discrete Laplacian's spectrum the eigenvalues crowd, and the error falls only
/// like the reciprocal of the number of steps. At the bottom they are well apart.
template <typename Operator>
double largest_eigenvalue(const Operator &matrix, DistributedVector x, const unsigned int n_steps)
{
  std::mt19937 random(1);
  for (double &entry : x)
    entry = std::uniform_real_distribution<double>()(random);
  DistributedVector product(x);
  for (unsigned int step = 0; step < n_steps; ++step)
  {
    x /= x.l2_norm();
    matrix.vmult(product, x);
    x.swap(product);
  }
  return x.l2_norm();
}
} // namespace

double condition_number(const LinearSystem &system, const Factorization &inverse)
{
  return largest_eigenvalue(system.matrix, system.rhs, 400) *
         largest_eigenvalue(inverse, system.rhs, 30);
}
} // namespace equipoise
