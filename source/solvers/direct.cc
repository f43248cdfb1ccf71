#include <equipoise/base/errors.h>
#include <equipoise/solvers/direct.h>

#include <deal.II/lac/trilinos_solver.h>

namespace equipoise
{
namespace
{
[[noreturn]] void give_up_factorizing()
{
  throw RunStopped(Status::failed, "the direct solver failed: the matrix is singular in double "
                                   "precision, or its factors do not fit the memory");
}
} // namespace

struct Factorization::Factors
{
  explicit Factors(const std::string &package)
      : solver(unused, TrilinosWrappers::SolverDirect::AdditionalData(false, package))
  {
  }

  SolverControl unused{1, 1, false, false};
  TrilinosWrappers::SolverDirect solver;
};

Factorization::Factorization(const TrilinosWrappers::SparseMatrix &matrix)
{
  // MUMPS gives up if pivoting outgrows its forecast of the memory; KLU is slower, but does not.
  for (const char *const package : {"Amesos_Mumps", "Amesos_Klu"})
  {
    unsigned int has_failed = 0;
    try
    {
      factors = std::make_unique<Factors>(package);
      factors->solver.initialize(matrix);
    }
    catch (const ExceptionBase &)
    {
      has_failed = 1;
    }
    if (Utilities::MPI::max(has_failed, matrix.get_mpi_communicator()) == 0)
      return;
  }
  give_up_factorizing();
}

Factorization::~Factorization() = default;

void Factorization::vmult(DistributedVector &x, const DistributedVector &b) const
{
  factors->solver.solve(x, b);
}

void solve_directly(const LinearSystem &system, DistributedVector &solution)
{
  Factorization(system.matrix).vmult(solution, system.rhs);
  const bool is_finite = std::all_of(solution.begin(), solution.end(),
                                     [](const double value) { return std::isfinite(value); });
  if (Utilities::MPI::min(is_finite ? 1U : 0U, solution.get_mpi_communicator()) == 0)
    give_up_factorizing();
}
} // namespace equipoise
