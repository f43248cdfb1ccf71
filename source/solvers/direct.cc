#include <equipoise/base/errors.h>
#include <equipoise/solvers/direct.h>

#include <deal.II/lac/trilinos_solver.h>

namespace equipoise
{
void solve_directly(const LinearSystem &system, DistributedVector &solution)
{
  using Solver = TrilinosWrappers::SolverDirect;
  // MUMPS gives up if pivoting outgrows its forecast of the memory; KLU is slower, but does not.
  for (const char *const package : {"Amesos_Mumps", "Amesos_Klu"})
  {
    bool solved = true;
    try
    {
      SolverControl unused;
      Solver(unused, Solver::AdditionalData(false, package))
          .solve(system.matrix, solution, system.rhs);
    }
    catch (const ExceptionBase &)
    {
      solved = false;
    }
    solved = solved && std::all_of(solution.begin(), solution.end(),
                                   [](const double value) { return std::isfinite(value); });
    if (Utilities::MPI::min(solved ? 1U : 0U, solution.get_mpi_communicator()) == 1)
      return;
  }
  throw RunStopped(Status::failed, "the direct solver failed: the matrix is singular in double "
                                   "precision, or its factors do not fit the memory");
}
} // namespace equipoise
