#include <equipoise/solvers/algebraic_multigrid.h>

#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <Epetra_MultiVector.h>
#include <Teuchos_ParameterList.hpp>

namespace equipoise
{
AlgebraicMultigrid::AlgebraicMultigrid(const TrilinosWrappers::SparseMatrix &matrix,
                                       const unsigned int degree)
{
  TrilinosWrappers::PreconditionAMG::AdditionalData data;
  data.higher_order_elements = degree > 1;
  data.smoother_sweeps = degree > 2 ? 4 : 2;
  // Large enough to keep aggregates from crossing a jump in the coefficient.
  data.aggregation_threshold = 0.02;

  Teuchos::ParameterList list;
  std::unique_ptr<Epetra_MultiVector> constant_modes;
  data.set_parameters(list, constant_modes, matrix);
  // Row sums bound the spectrum from above at no cost. ML's default, a few CG steps, can fall
  // short, which makes the Chebyshev smoother diverge and the cycle indefinite.
  list.set("eigen-analysis: type", "Anorm");
  // By default ML adds 1e-12 to the coarsest diagonal, whatever the scale of the matrix. It obeys
  // this key, although its validator does not know it.
  list.set("coarse: add to diag", 0.);
  list.set("ML validate parameter list", false);
  list.set("coarse: max size", 500);
  amg.initialize(matrix, list);
}
} // namespace equipoise
