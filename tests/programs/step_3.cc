#include "support/program.h"

#include <gtest/gtest.h>

namespace equipoise::test
{
namespace
{
struct PublishedRun
{
  std::string eps;
  /// Table 4 of Wu and Huang, which leaves out the first mesh.
  std::vector<double> nodes;

  Outcome solve(const std::string &file, const Settings &settings) const
  {
    const Step step("step-3-solver-stopping");
    return step.solve(step.example(file),
                      Settings{"Equation/Constants=eps=" + eps,
                               "Adaptivity/Cycles=" + std::to_string(nodes.size() + 1)} +
                          settings);
  }
};

std::vector<PublishedRun> published_runs()
{
  return {{"1e-2", {50, 97, 190, 394}},
          {"1e-3", {50, 91, 174, 343, 697, 1350, 2702}},
          {"1e-4", {50, 91, 174, 343, 679, 1346, 2674, 5331}}};
}

void expect_same_meshes(const Outcome &iterative, const Outcome &direct)
{
  ASSERT_EQ(iterative.status, "completed") << iterative.err;
  const std::vector<double> ours = iterative.column("dofs");
  const std::vector<double> exact = direct.column("dofs");
  for (std::size_t level = 0; level < exact.size(); ++level)
    EXPECT_NEAR(ours[level] / exact[level], 1, 0.02) << "level " << level;
}
} // namespace

TEST(Step3Tables, NodeCountsAndIndicatorRatiosAreThePublishedOnes)
{
  for (const PublishedRun &run : published_runs())
  {
    const Outcome outcome = run.solve("problem-1.prm", {"Solver/Method=direct"});
    const std::vector<double> nodes = outcome.column("dofs");
    const std::vector<double> largest = outcome.column("largest_indicator");
    for (std::size_t level = 1; level < nodes.size(); ++level)
    {
      EXPECT_NEAR(nodes[level] / run.nodes[level - 1], 1, 0.05) << run.eps << " level " << level;
      // On the last mesh for eps = 1e-2 refinement reaches the interior layer, and a large green
      // triangle beside it takes over. The criteria need only that the ratio is not smaller.
      const double ratio = largest[level] / largest[level - 1];
      EXPECT_GT(ratio, 0.47) << run.eps << " level " << level;
      EXPECT_LT(ratio, run.eps == "1e-2" && level == 4 ? 1.3 : 0.53)
          << run.eps << " level " << level;
    }
  }
}

TEST(Step3Criteria, KeepTheMeshesAndSaveMultigridAQuarterInAllTwelveCases)
{
  for (const char *const file : {"problem-1.prm", "problem-2.prm"})
    for (const PublishedRun &run : published_runs())
    {
      SCOPED_TRACE(file + (" " + run.eps));
      const Outcome direct = run.solve(file, {"Solver/Method=direct"});
      const Outcome multigrid = run.solve(file, {});
      expect_same_meshes(multigrid, direct);
      expect_same_meshes(run.solve(file, {"Solver/Method=gmres"}), direct);
      EXPECT_LE(multigrid.total("iterations"),
                0.75 * run.solve(file, {"Solver/Stopping criterion=residual"}).total("iterations"));
    }
}

TEST(Step3Solvers, TheOtherPreconditionersKeepTheMeshesToo)
{
  const PublishedRun run = published_runs()[1];
  const Outcome direct = run.solve("problem-2.prm", {"Solver/Method=direct"});
  for (const Settings &settings :
       std::vector<Settings>{{"Solver/Preconditioner=multilevel"},
                             {"Solver/Method=gmres", "Solver/Preconditioner=two grid",
                              "Solver/Sweep directions=along the flow"},
                             {"Solver/Method=gmres", "Solver/Relaxation=points"},
                             {"Solver/Method=gmres", "Solver/Preconditioner=algebraic multigrid"}})
    expect_same_meshes(run.solve("problem-2.prm", settings), direct);
}

TEST(Step3Solvers, SolveAProblemWithoutConvectionToItsTolerance)
{
  const Outcome outcome =
      Step("step-3-solver-stopping")
          .solve(manufactured("sin(pi*x)*sin(2*pi*y)", "5*pi^2*sin(pi*x)*sin(2*pi*y)") +
                 Settings{"Adaptivity/Tolerance=0.3"});
  EXPECT_EQ(outcome.status, "converged");
  EXPECT_LE(outcome.last("error"), 0.3);
}

TEST(Step3Ranks, SeveralAreRefusedOnce)
{
  const Outcome outcome = Step("step-3-solver-stopping").solve({}, 2);
  EXPECT_EQ(outcome.exit_status, 2);
  EXPECT_EQ(occurrences(outcome.err, "no MPI mode"), 1U);
}
} // namespace equipoise::test
