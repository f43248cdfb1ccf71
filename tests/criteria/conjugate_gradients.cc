#include <equipoise/criteria/balanced_control.h>
#include <equipoise/criteria/residual_control.h>
#include <equipoise/discretizations/galerkin.h>
#include <equipoise/estimators/residual.h>
#include <equipoise/mesh/coarse_mesh.h>
#include <equipoise/mesh/refinement_planner.h>
#include <equipoise/solvers/algebraic_multigrid.h>
#include <equipoise/solvers/direct.h>

#include "support/matchers.h"
#include "support/problems.h"

#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>

#include <rapidcheck/gtest.h>

namespace equipoise::test
{
namespace
{
template <typename Matrix, typename VectorType>
double energy_distance(const Matrix &matrix, VectorType x, const VectorType &y)
{
  x -= y;
  VectorType product(x);
  matrix.vmult(product, x);
  return std::sqrt(product * x);
}

/// A diagonal system, in deal.II's plain types, with eigenvalues spread over `decades`.
struct DiagonalSystem
{
  DiagonalSystem(const double decades, const double scale, const unsigned int seed)
      : exact(400), rhs(400), x(400)
  {
    std::mt19937 random(seed);
    std::uniform_real_distribution<double> uniform(0, 1);
    matrix.get_vector().reinit(x.size());
    for (unsigned int i = 0; i < x.size(); ++i)
    {
      matrix.get_vector()[i] = std::pow(10, decades * uniform(random));
      exact[i] = scale * (uniform(random) - 0.5) / std::sqrt(matrix.get_vector()[i]);
    }
    matrix.vmult(rhs, exact);
  }

  /// Returns the true error of every iterate.
  std::vector<double> solve(Criterion &criterion)
  {
    std::vector<double> errors;
    criterion.observe([&](const Criterion &)
                      { errors.push_back(energy_distance(matrix, x, exact)); });
    const PreconditionIdentity identity;
    SolverCG<Vector<double>>(criterion).solve(criterion.watch_matrix(matrix), x, rhs,
                                              criterion.watch_preconditioner(identity));
    return errors;
  }

  DiagonalMatrix<Vector<double>> matrix;
  Vector<double> exact;
  Vector<double> rhs;
  Vector<double> x;
};

enum class Preconditioning
{
  multigrid,
  jacobi
};

/// Runs the adaptive loop, and compares each balanced solve with the direct one.
void expect_balanced_solves(const Settings &settings, const unsigned int degree,
                            const Preconditioning preconditioning = Preconditioning::multigrid)
{
  SCOPED_TRACE(testing::PrintToString(settings));
  const Problem<2> problem = make_problem<2>(l_shape() + Settings{"Equation/Source=1"} + settings);
  const auto mesh = make_mesh(problem, MPI_COMM_SELF);
  ContinuousSpace<2> space(*mesh, problem.boundary, degree);
  RefinementPlanner planner({}, degree);
  DistributedVector x = space.zero_unknowns();
  BalancedControl::Settings balance;
  if (preconditioning == Preconditioning::multigrid)
    balance.least_reduction = 1;
  while (space.dof_handler().n_dofs() < 15000)
  {
    const LinearSystem system = assemble_galerkin(space, problem.equation, problem.boundary);
    Indicators eta;
    unsigned int n_evaluations = 0;
    BalancedControl criterion(
        [&]
        {
          ++n_evaluations;
          eta = residual_indicators(space.dof_handler(), space.function(x), problem.equation);
          return eta.total;
        },
        balance);
    const auto solve = [&](const auto &preconditioner)
    {
      SolverCG<DistributedVector>(criterion).solve(criterion.watch_matrix(system.matrix), x,
                                                   system.rhs,
                                                   criterion.watch_preconditioner(preconditioner));
    };
    if (preconditioning == Preconditioning::multigrid)
      solve(AlgebraicMultigrid(system.matrix, degree));
    else
    {
      TrilinosWrappers::PreconditionJacobi jacobi;
      jacobi.initialize(system.matrix);
      solve(jacobi);
    }

    DistributedVector exact = space.zero_unknowns();
    solve_directly(system, exact);
    const double error = energy_distance(system.matrix, x, exact);
    EXPECT_LE(error, balance.fraction * eta.total);
    EXPECT_LE(n_evaluations, 2U);

    const RefinementPlan plan = planner.plan(*mesh, eta, space.dof_handler().n_dofs(), 1e-9);
    space.refine(plan, x);
    balance.expected_estimate = plan.expected_estimate;
  }
}
} // namespace

RC_GTEST_PROP(CGEstimate, EachStepRemovesItsTermFromTheSquaredError, (const unsigned int seed))
{
  DiagonalSystem system(1 + seed % 4, 1, seed);
  ResidualControl criterion(system.rhs.l2_norm(), {.tolerance = 1e-5});
  const std::vector<double> errors = system.solve(criterion);
  const std::vector<double> &terms = criterion.cg_estimate().decreases();
  RC_ASSERT(terms.size() + 1 == errors.size());
  for (std::size_t j = 0; j < terms.size(); ++j)
    RC_ASSERT(std::abs((terms[j] + errors[j + 1] * errors[j + 1]) / (errors[j] * errors[j]) - 1) <
              1e-8);
}

RC_GTEST_PROP(CGEstimate, IsASharpLowerBoundWhetherCGIsFastOrSlow, (const unsigned int seed))
{
  DiagonalSystem system(0.5 + seed % 4, 1, seed);
  ResidualControl criterion(system.rhs.l2_norm(), {.tolerance = 1e-7});
  const std::vector<double> errors = system.solve(criterion);
  RC_ASSERT(criterion.report().history.back().delay.has_value());
  for (const Iteration &iteration : criterion.report().history)
    if (iteration.delay)
    {
      const double ratio =
          *iteration.algebraic_estimate / errors[iteration.step - *iteration.delay];
      RC_ASSERT(ratio <= 1 + 1e-7);
      RC_ASSERT(ratio >= 0.7);
    }
}

TEST(BalancedCriterion, StopsAlikeAtEveryScale)
{
  std::vector<unsigned int> steps;
  for (const double scale : {1e-12, 1., 1e12})
  {
    DiagonalSystem system(2, scale, 1);
    unsigned int n_evaluations = 0;
    BalancedControl criterion([&] { return ++n_evaluations, 1e-4 * scale; }, {});
    const double error = system.solve(criterion).back();
    EXPECT_LE(error, 0.2 * 1e-4 * scale);
    EXPECT_GE(error, 0.02 * 1e-4 * scale);
    EXPECT_EQ(n_evaluations, 2U);
    steps.push_back(criterion.last_step());
  }
  EXPECT_THAT(steps, testing::Each(steps[0]));
}

TEST(BalancedCriterion, EndsWhenDataOrDiscretizationErrorAreZero)
{
  BalancedControl criterion([] { return 0.; }, {});
  EXPECT_EQ(DiagonalSystem(2, 0, 1).solve(criterion).size(), 1U);
  EXPECT_LT(DiagonalSystem(2, 1, 1).solve(criterion).back(), 1e-10);
}

TEST(BalancedCriterion, TrueAlgebraicErrorStaysBelowItsShare)
{
  expect_balanced_solves({}, 1);
  expect_balanced_solves({}, 3);
  expect_balanced_solves({}, 6);
  expect_balanced_solves({"Equation/Diffusion=1;0.99;0.99;1"}, 2);
  expect_balanced_solves({"Equation/Diffusion=1;0;0;1e-4"}, 1);
  expect_balanced_solves(
      {"Mesh/Initial refinements=3", "Equation/Diffusion=sin(4*pi*x)>0 && sin(4*pi*y)>0 ? 1e6 : 1"},
      1);
  expect_balanced_solves(
      {"Mesh/Initial refinements=3", "Equation/Diffusion=sin(4*pi*x)*sin(4*pi*y)>0 ? 1e4 : 1"}, 2);
}

TEST(BalancedCriterion, IsNotFooledByTheFirstStepsOfAWeakPreconditioner)
{
  expect_balanced_solves({}, 1, Preconditioning::jacobi);
  expect_balanced_solves({}, 2, Preconditioning::jacobi);
}

TEST(ResidualCriterion, IsRelativeUnlessToldOtherwise)
{
  DiagonalSystem system(2, 1e6, 1);
  ResidualControl relative(system.rhs.l2_norm(), {.tolerance = 1e-3});
  system.solve(relative);
  EXPECT_NEAR(relative.last_value() / system.rhs.l2_norm(), 0.75e-3, 0.25e-3);

  ResidualControl absolute(system.rhs.l2_norm(), {1e-3, ResidualScaling::absolute});
  SolverCG<Vector<double>>(absolute).solve(system.matrix, system.x, system.rhs,
                                           PreconditionIdentity());
  EXPECT_NEAR(absolute.last_value(), 0.75e-3, 0.25e-3);
}

TEST(ResidualCriterion, SaysWhyItGivesUp)
{
  const auto reason = [](const ResidualControl::Settings &settings)
  {
    DiagonalSystem system(2, 1, 1);
    ResidualControl criterion(system.rhs.l2_norm(), settings);
    EXPECT_THROW(system.solve(criterion), SolverControl::NoConvergence);
    return criterion.failure_reason();
  };
  EXPECT_THAT(reason({.tolerance = 1e-30}), testing::HasSubstr("rounding level"));
  EXPECT_THAT(reason({.max_iterations = 3}), testing::HasSubstr("limit of 3 iterations"));

  ResidualControl stuck(1, {});
  unsigned int step = 0;
  while (stuck.check(step, 0.5) == SolverControl::iterate)
    ++step;
  EXPECT_LT(step, 1000U);
  EXPECT_THAT(stuck.failure_reason(), testing::HasSubstr("stagnates"));
}
} // namespace equipoise::test
