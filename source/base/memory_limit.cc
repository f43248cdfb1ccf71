#include <equipoise/base/errors.h>
#include <equipoise/base/memory_limit.h>

#include <deal.II/base/mpi.h>

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>

namespace equipoise
{
namespace
{
/// Of the machine, or of the container if that has less.
double installed_bytes()
{
  const double physical =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  double limit = 0;
  return std::ifstream("/sys/fs/cgroup/memory.max") >> limit ? std::min(physical, limit) : physical;
}
} // namespace

void enforce_memory(const double bytes, const double sparse_entries, const std::uint64_t n_dofs,
                    MPI_Comm communicator)
{
  namespace MPI = dealii::Utilities::MPI;
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const double share = MPI::sum(bytes, machine) / installed_bytes();
  MPI_Comm_free(&machine);
  if (MPI::max(std::max(share, sparse_entries / std::numeric_limits<int>::max()), communicator) > 1)
    throw RunStopped(Status::limit_reached,
                     fmt::format("the matrix for {} unknowns would not fit the memory", n_dofs));
}
} // namespace equipoise
