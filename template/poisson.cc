// An ordinary deal.II program for -Laplace u = 1 on an L-shaped domain. The lines that are marked
// "Equipoise" give it an error estimator, and a solver that stops when that estimate says so.

#include <equipoise/criteria/balanced_control.h> // Equipoise
#include <equipoise/estimators/residual.h>       // Equipoise

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_refinement.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/matrix_tools.h>

#include <cstdio>

void solve_adaptively()
{
  using namespace dealii;
  constexpr double tolerance = 1e-3;
  const Functions::ConstantFunction<2> source(1);
  const Function<2> *const unit_diffusion = nullptr;
  const FE_Q<2> element(2);

  Triangulation<2> mesh(Triangulation<2>::limit_level_difference_at_vertices);
  GridGenerator::hyper_L(mesh);
  DoFHandler<2> dofs(mesh);
  while (true)
  {
    dofs.distribute_dofs(element);
    AffineConstraints<double> constraints;
    DoFTools::make_hanging_node_constraints(dofs, constraints);
    DoFTools::make_zero_boundary_constraints(dofs, constraints);
    constraints.close();

    DynamicSparsityPattern couplings(dofs.n_dofs());
    DoFTools::make_sparsity_pattern(dofs, couplings, constraints);
    SparsityPattern pattern;
    pattern.copy_from(couplings);
    SparseMatrix<double> matrix(pattern);
    Vector<double> rhs(dofs.n_dofs());
    MatrixCreator::create_laplace_matrix(dofs, QGauss<2>(3), matrix, source, rhs, unit_diffusion,
                                         constraints);
    PreconditionSSOR<SparseMatrix<double>> ssor;
    ssor.initialize(matrix);
    Vector<double> solution(dofs.n_dofs());

    // Equipoise: the criterion calls the estimator, for the last time on the iterate that it
    // accepts.
    equipoise::Indicators eta;
    const auto estimate = [&]
    {
      Vector<double> u = solution;
      constraints.distribute(u);
      eta = equipoise::residual_indicators<2>(dofs, u, {.source = source});
      return eta.total;
    };
    equipoise::BalancedControl control(estimate, {.fraction = 0.2});
    SolverCG<Vector<double>>(control).solve(control.watch_matrix(matrix), solution, rhs,
                                            control.watch_preconditioner(ssor));

    // The squared error is the known energy of u, less (f, u_h).
    std::printf("%6u unknowns, %3u iterations, estimate %.2e, true error %.2e\n",
                static_cast<unsigned int>(dofs.n_dofs()), control.last_step(), eta.total,
                std::sqrt(0.214075802687 - solution * rhs));
    if (eta.total <= tolerance)
      return;
    GridRefinement::refine_and_coarsen_fixed_fraction(mesh, eta.cells, 0.5, 0);
    mesh.execute_coarsening_and_refinement();
  }
}

int main()
{
  try
  {
    solve_adaptively();
    return 0;
  }
  catch (const std::exception &error)
  {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
