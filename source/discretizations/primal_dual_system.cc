#include <equipoise/discretizations/primal_dual_system.h>

#include <numeric>

namespace equipoise
{
double PrimalDualSystem::goal_offset() const
{
  return Utilities::MPI::sum(std::accumulate(goal_offsets.begin(), goal_offsets.end(), 0.),
                             rhs.get_mpi_communicator());
}

DistributedVector PrimalDualSystem::residual(const DistributedVector &x) const
{
  DistributedVector result(rhs.get_partitioner());
  matrix.vmult(result, x);
  result.sadd(-1, 1, rhs);
  return result;
}

DistributedVector PrimalDualSystem::dual_residual(const DistributedVector &y) const
{
  DistributedVector result(rhs.get_partitioner());
  matrix.Tvmult(result, y);
  result.sadd(-1, 1, goal_load);
  return result;
}

double PrimalDualSystem::rounding(const DistributedVector &x, const DistributedVector &y) const
{
  double sum = 0;
  for (const double offset : goal_offsets)
    sum += std::abs(offset);
  for (unsigned int row = 0; row < matrix.layout().n_owned; ++row)
  {
    const LocalRange range = matrix.layout().ranges[row];
    for (unsigned int i = 0; i < range.size; ++i)
      sum += std::abs(segment(y, range)[i]) *
             matrix.row(row).front().values.row(i).cwiseAbs().dot(segment(x, range).cwiseAbs());
  }
  return std::numeric_limits<double>::epsilon() *
         Utilities::MPI::sum(sum, rhs.get_mpi_communicator());
}
} // namespace equipoise
