#include <equipoise/base/errors.h>
#include <equipoise/solvers/direct.h>

#include <Amesos.h>
#include <Amesos_BaseSolver.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_RowMatrixTransposer.h>
#include <Epetra_Vector.h>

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
  explicit Factors(const Epetra_CrsMatrix &matrix)
      : solution(matrix.DomainMap()), rhs(matrix.RangeMap()),
        // Amesos only reads the matrix.
        problem(const_cast<Epetra_CrsMatrix *>(&matrix), &solution, &rhs)
  {
  }

  bool factorize(const char *const package)
  {
    const auto succeeds = [this](const int code)
    {
      int failed = code != 0 ? 1 : 0;
      int anywhere = 0;
      rhs.Comm().MaxAll(&failed, &anywhere, 1);
      return anywhere == 0;
    };
    solver.reset(Amesos().Query(package) ? Amesos().Create(package, problem) : nullptr);
    return solver && succeeds(solver->SymbolicFactorization()) &&
           succeeds(solver->NumericFactorization());
  }

  void solve(DistributedVector &x, const DistributedVector &b, const bool transposed)
  {
    std::copy(b.begin(), b.end(), rhs.Values());
    AssertThrow(solver->SetUseTranspose(transposed) == 0,
                ExcMessage("This needs Factorization::Use::with_transpose."));
    solver->Solve();
    std::copy_n(solution.Values(), solution.MyLength(), x.begin());
  }

  Epetra_Vector solution;
  Epetra_Vector rhs;
  Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_BaseSolver> solver;
};

Factorization::Factorization(const TrilinosWrappers::SparseMatrix &matrix, const Use use)
    : Factorization(matrix.trilinos_matrix(), use)
{
}

Factorization::Factorization(const Epetra_CrsMatrix &matrix, const Use use)
    : factors(std::make_unique<Factors>(matrix))
{
  // KLU has the least overhead. It is slow on large matrices, but it does not give up, as MUMPS
  // does if pivoting outgrows its forecast of the memory.
  if (matrix.NumGlobalNonzeros64() > 300'000 && factors->factorize("Amesos_Mumps"))
  {
    if (use == Use::plain)
      return;
    Epetra_CrsMatrix *made = nullptr;
    Epetra_RowMatrixTransposer(const_cast<Epetra_CrsMatrix *>(&matrix)).CreateTranspose(true, made);
    transpose.reset(made);
    transpose_factors = std::make_unique<Factors>(*transpose);
    if (transpose_factors->factorize("Amesos_Mumps"))
      return;
    transpose_factors.reset();
  }
  if (!factors->factorize("Amesos_Klu"))
    give_up_factorizing();
}

Factorization::~Factorization() = default;

void Factorization::vmult(DistributedVector &x, const DistributedVector &b) const
{
  factors->solve(x, b, false);
}

void Factorization::Tvmult(DistributedVector &x, const DistributedVector &b) const
{
  if (transpose_factors)
    transpose_factors->solve(x, b, false);
  else
    factors->solve(x, b, true);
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
