#include "support/matchers.h"
#include "support/program.h"

namespace equipoise::test
{
namespace
{
/// The entries of a column for the cycles with at least so many unknowns.
std::vector<double> beyond(const Outcome &outcome, const std::string &name, const double least_dofs)
{
  std::vector<double> values = outcome.column(name);
  const std::vector<double> dofs = outcome.column("dofs");
  values.erase(values.begin(),
               values.begin() + (std::ranges::lower_bound(dofs, least_dofs) - dofs.begin()));
  return values;
}

auto all_between(const double least, const double greatest)
{
  using namespace testing;
  return AllOf(Not(IsEmpty()), Each(AllOf(Ge(least), Le(greatest))));
}

Settings mixed_transport_problem()
{
  return manufactured("exp(x)*sin(2*y)", "exp(x)*((0.3+2-y)*sin(2*y) + 2*x*cos(2*y))") +
         Settings{"Equation/Diffusion=0.1",       "Equation/Velocity=1-y;x",
                  "Equation/Reaction=1",          "Boundary/Neumann where=x==1",
                  "Boundary/Robin coefficient=y", "Boundary/Neumann flux=exp(1)*(0.1+y)*sin(2*y)",
                  "Adaptivity/Tolerance=0.1"};
}
} // namespace

TEST(Step2Examples, ConvergeOptimallyWithEffectivityBelowOneAndAHalf)
{
  const Step step("step-2-convection-diffusion");
  for (const char *const file : {"example-1-eps-1e-2.prm", "example-2-eps-1e-2.prm"})
  {
    const Outcome outcome = step.solve(step.example(file), {});
    EXPECT_EQ(outcome.status, "converged") << file;
    EXPECT_GT(outcome.last("dofs"), 9000) << file;
    EXPECT_NEAR(outcome.rate(outcome.column("error"), 3000), 0.5, 0.06) << file;
    EXPECT_THAT(beyond(outcome, "effectivity", 3000), all_between(1, 1.5)) << file;
    EXPECT_NEAR(outcome.last("maximum"), 1, 1e-3) << file;
  }
}

TEST(Step2Layers, ThinOnesGiveFiniteNumbersAndModestOvershoots)
{
  const Step step("step-2-convection-diffusion");
  for (const char *const file :
       {"example-1-eps-1e-4.prm", "example-2-eps-1e-4.prm", "example-3-eps-1e-5.prm"})
    for (const std::string eps : {"1e-4", "1e-5"})
    {
      const Outcome outcome =
          step.solve(step.example(file), {"Equation/Constants=eps=" + eps, "Adaptivity/Cycles=7",
                                          "Adaptivity/Least marked share=0.8"});
      EXPECT_EQ(outcome.status, "completed") << file << eps << outcome.err;
      EXPECT_GT(outcome.last("iterations"), 0) << file << eps;
      EXPECT_THAT(outcome.column("estimate"), all_between(10, 1e8)) << file << eps;
      EXPECT_THAT(outcome.column("maximum"), all_between(0.99, 20)) << file << eps;
    }
}

TEST(Step2Methods, EachMeetsTheToleranceWithReactionAndMixedBoundary)
{
  const Step step("step-2-convection-diffusion");
  for (const std::string cells : {"triangles", "quadrilaterals"})
    for (const auto &[setting, least, greatest] :
         {std::tuple{"Estimator/Type=kay silvester", 1., 1.6},
          {"Estimator/Type=residual", 1., 4.},
          {"Estimator/Type=recovery", 0.9, 1.6},
          {"Discretization/Scheme=galerkin", 1., 1.6}})
    {
      const Outcome outcome =
          step.solve(mixed_transport_problem() + Settings{"Discretization/Cells=" + cells, setting,
                                                          "Adaptivity/Marking=aimed"});
      EXPECT_EQ(outcome.status, "converged") << cells << setting;
      EXPECT_THAT(std::vector{outcome.last("effectivity")}, all_between(least, greatest))
          << cells << setting;
    }
}

TEST(Step2Methods, BalancedGivesTheDirectSolversErrorInFewerIterations)
{
  const Step step("step-2-convection-diffusion");
  const auto solve = [&](const std::string &setting)
  {
    return step.solve(step.example("example-1-eps-1e-2.prm"),
                      {"Adaptivity/Marking=aimed", setting});
  };
  const Outcome balanced = solve("Solver/Method=gmres");
  const Outcome direct = solve("Solver/Method=direct");
  EXPECT_NEAR(balanced.last("dofs") / direct.last("dofs"), 1, 0.05);
  EXPECT_NEAR(balanced.last("error") / direct.last("error"), 1, 0.05);
  EXPECT_LT(2 * balanced.total("iterations"),
            solve("Solver/Stopping criterion=residual").total("iterations"));
}

TEST(Step2Methods, SucceedAfterAnExactStepAndWithPlainGalerkin)
{
  const Step step("step-2-convection-diffusion");
  EXPECT_EQ(step.solve({"Equation/Velocity=1;0", "Boundary/Dirichlet value=exp(x)",
                        "Adaptivity/Relative tolerance=0.02"})
                .status,
            "converged");
  EXPECT_EQ(step.solve({"Equation/Velocity=1;0", "Equation/Diffusion=1e-4", "Equation/Source=1",
                        "Discretization/Scheme=galerkin", "Discretization/Cells=quadrilaterals",
                        "Adaptivity/Cycles=8"})
                .status,
            "completed");
}

TEST(Step2Vortex, AStalledMultigridStillGivesTheDirectSolversAnswer)
{
  const Step step("step-2-convection-diffusion");
  const Settings vortex{"Equation/Velocity=2*(2*y-1)*(1-(2*x-1)^2); -2*(2*x-1)*(1-(2*y-1)^2)",
                        "Equation/Diffusion=1e-4", "Boundary/Dirichlet value=y == 1",
                        "Mesh/Subdivisions=90,90", "Adaptivity/Cycles=1"};
  const Outcome outcome = step.solve(vortex);
  ASSERT_EQ(outcome.status, "completed") << outcome.err;
  const Outcome direct = step.solve(vortex + Settings{"Solver/Method=direct"});
  EXPECT_NEAR(outcome.last("energy") / direct.last("energy"), 1, 1e-6);
  EXPECT_EQ(step.solve(vortex + Settings{"Solver/Max iterations=3"}).status, "failed");
}

TEST(Step2Methods, ConvergeIn3D)
{
  const Step step("step-2-convection-diffusion");
  const Outcome outcome = step.solve(step.example("layer-3d.prm"), {"Adaptivity/Tolerance=0.35"});
  EXPECT_EQ(outcome.status, "converged");
  EXPECT_THAT(beyond(outcome, "effectivity", 1000), all_between(1, 1.6));
}

TEST(Step2Ranks, QuadrilateralsAgreeOnOneAndThree)
{
  const Step step("step-2-convection-diffusion");
  for (const std::string estimator : {"kay silvester", "recovery"})
  {
    const Settings settings{"Discretization/Cells=quadrilaterals", "Estimator/Type=" + estimator,
                            "Solver/Stopping criterion=residual", "Solver/Residual tolerance=1e-12",
                            "Adaptivity/Cycles=9"};
    const Outcome one = step.solve(step.example("example-3-eps-1e-3.prm"), settings);
    const Outcome three = step.solve(step.example("example-3-eps-1e-3.prm"), settings, 3);
    EXPECT_EQ(three.column("dofs"), one.column("dofs"));
    for (const char *const name : {"discretization_estimate", "energy", "maximum"})
      EXPECT_NEAR(three.last(name) / one.last(name), 1, 1e-7) << name;
  }
  EXPECT_EQ(step.solve({"Discretization/Cells=triangles"}, 2).exit_status, 2);
}
} // namespace equipoise::test
