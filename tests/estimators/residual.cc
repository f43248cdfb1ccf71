#include <equipoise/estimators/residual.h>
#include <equipoise/mesh/coarse_mesh.h>

#include "support/problems.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

namespace equipoise::test
{
namespace
{
/// The estimate for the interpolant of the exact solution, with nothing but deal.II's own types.
template <int dim>
double interpolant_estimate(const Triangulation<dim> &mesh, const unsigned int degree,
                            const Problem<dim> &problem)
{
  DoFHandler<dim> dofs(mesh);
  dofs.distribute_dofs(FE_Q<dim>(degree));
  std::vector<Point<dim>> nodes(dofs.n_dofs());
  DoFTools::map_dofs_to_support_points(MappingQ<dim>(1), dofs, nodes);
  Vector<double> u(nodes.size());
  for (unsigned int i = 0; i < u.size(); ++i)
    u[i] = problem.exact_solution->value(nodes[i]);
  return residual_indicators(dofs, u, problem.equation, problem.boundary).total;
}

template <int dim>
double estimate_for_exact_cubic(const unsigned int seed, const double distortion)
{
  std::mt19937 random(seed);
  Triangulation<dim> mesh;
  make_irregular_mesh(mesh, distortion, random);
  refine_randomly(mesh, 2, random);
  const Settings solution = dim == 2 ? manufactured("(x+2*y)^3", "5*(x+2*y)^3 - 108*(x+2*y)")
                                     : manufactured("(x+2*y-z)^3", "5*(x+2*y-z)^3 - 114*(x+2*y-z)");
  const Settings coefficients{
      dim == 2 ? "Equation/Diffusion=2;1;1;3" : "Equation/Diffusion=2;1;0;1;3;0;0;0;1",
      "Equation/Reaction=5", "Boundary/Neumann where=boundary==0", "Boundary/Robin coefficient=2",
      dim == 2 ? "Boundary/Neumann flux=2*(2*y)^3-12*(2*y)^2"
               : "Boundary/Neumann flux=2*(2*y-z)^3-12*(2*y-z)^2"};
  return interpolant_estimate(mesh, 3, make_problem<dim>(solution + coefficients));
}
} // namespace

RC_GTEST_PROP(ResidualEstimator, VanishesForAnExactSolutionOnIrregularMeshes,
              (const unsigned int seed))
{
  RC_ASSERT(estimate_for_exact_cubic<2>(seed, 0.2) < 1e-10);
}

TEST(ResidualEstimator, TakesAScalarDiffusionAsALambda)
{
  // u = x solves -div((1 + x) grad u) = -1.
  std::mt19937 random(1);
  Triangulation<2> mesh;
  make_irregular_mesh(mesh, 0.2, random);
  Problem<2> problem = make_problem<2>(manufactured("x", "-1"));
  EXPECT_GT(interpolant_estimate(mesh, 2, problem), 1e-3);
  problem.equation.diffusion = isotropic<2>([](const Point<2> &point) { return 1 + point[0]; });
  EXPECT_LT(interpolant_estimate(mesh, 2, problem), 1e-10);
}

TEST(ResidualEstimator, VanishesForAnExactSolutionWithAnyFaceOrientation)
{
  for (unsigned int seed = 0; seed < 4; ++seed)
    EXPECT_LT(estimate_for_exact_cubic<3>(seed, 0), 1e-10);
}

TEST(ResidualEstimator, MatchesItsFormulaForAParabola)
{
  // u = x^2 on n x n cells: the jumps are 2 h, the Neumann residuals h, and the cell residual 2.
  const double n = 8;
  const double h = 1 / n;
  const Problem<2> problem = make_problem<2>(
      manufactured("x^2", "-2") + Settings{"Mesh/Initial refinements=3", "Boundary/Neumann where=1",
                                           "Boundary/Neumann flux=2*(x==1)"});
  // In each row of cells, the two jumps next to the boundary count three times.
  const double faces = n * (2 * n + 4) * h / 6 * h * h * h;
  // The mean of the cell residual is divided by 4 for each direction with two interior faces, plus
  // 1/2 for each with one.
  const double cells = ((n - 2) * (n - 2) / 8 + 4 * (n - 2) / 4.5 + 4) * h * h / 12 * 4 * h * h;
  EXPECT_NEAR(interpolant_estimate(*make_mesh(problem, MPI_COMM_SELF), 1, problem),
              1.1 * std::sqrt(faces + cells), 1e-13);
}

TEST(ResidualEstimator, TakesADealIIFunctionAsTheSource)
{
  const auto mesh = make_mesh(Problem<2>(), MPI_COMM_SELF);
  DoFHandler<2> dofs(*mesh);
  dofs.distribute_dofs(FE_Q<2>(1));
  const Functions::ConstantFunction<2> source(3.);
  EXPECT_NEAR(residual_indicators<2>(dofs, Vector<double>(4), {.source = source}).total,
              1.1 * 3 / std::sqrt(12), 1e-12);
}

TEST(ResidualEstimator, SeesDataThatTheNodesMiss)
{
  for (const Settings &hidden : std::vector<Settings>{
           {"Equation/Source=hypot(x-0.31,y-0.62) < 0.004 ? 1e4 : 0"},
           {"Boundary/Dirichlet value=y==0 && abs(x-0.31) < 0.004"},
           {"Boundary/Neumann where=y==0", "Boundary/Neumann flux=100*(abs(x-0.31) < 0.004)"},
           {"Boundary/Neumann where=y==0 && x<0.3", "Boundary/Neumann flux=1"},
           manufactured("x", "0") +
               Settings{"Equation/Diffusion=hypot(x-0.31,y-0.62) < 0.01 ? 1e3 : 1"},
           manufactured("x", "0") + Settings{"Equation/Diffusion=x > 0.9999 ? 1e3 : 1"}})
  {
    const Problem<2> problem = make_problem<2>(Settings{"Equation/Exact solution=0"} + hidden);
    EXPECT_GT(interpolant_estimate(*make_mesh(problem, MPI_COMM_SELF), 1, problem), 0.1)
        << hidden.back();
  }
}
} // namespace equipoise::test
