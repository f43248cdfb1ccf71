#include "support/matchers.h"
#include "support/program.h"

#include <deal.II/base/utilities.h>
#include <deal.II/lac/vector.h>

#include <csignal>
#include <cstring>

namespace equipoise::test
{
namespace
{
namespace fs = std::filesystem;
using testing::Each;
using testing::HasSubstr;
using testing::Le;
using testing::StartsWith;

std::vector<double> vtu_array(const fs::path &file, const std::string &name)
{
  const std::string text = read_text(file);
  const std::size_t start = text.find('>', text.find("Name=\"" + name + '"')) + 1;
  const std::vector<unsigned char> bytes =
      Utilities::decode_base64(text.substr(start, text.find('<', start) - start));
  std::uint64_t size = 0;
  std::memcpy(&size, bytes.data(), sizeof size);
  std::vector<double> values(size / sizeof(double));
  std::memcpy(values.data(), bytes.data() + sizeof size, size);
  return values;
}

void expect_clean_stop(const Step &step, const Outcome &outcome, const std::string &status,
                       const std::string &cause)
{
  EXPECT_EQ(outcome.exit_status, 1);
  EXPECT_EQ(outcome.status, status);
  EXPECT_EQ(occurrences(outcome.err, cause), 1U) << outcome.err;
  EXPECT_EQ(occurrences(read_text(step.path("out/convergence.csv")), "\n"),
            outcome.column("dofs").size() + 1);
  EXPECT_TRUE(fs::exists(step.path("out/solution.vtu")) ||
              fs::exists(step.path("out/solution.pvtu")));
}
} // namespace

TEST(Step1Files, HoldTheRunAndRepeatIt)
{
  const Step step("step-1-laplace");
  const Outcome first = step.run({"--output", "out", "--set", "Adaptivity/Cycles=9"});
  EXPECT_EQ(first.exit_status, 0);
  EXPECT_EQ(first.status, "completed");
  EXPECT_EQ(first.summary.at("format"), 1);
  EXPECT_EQ(first.summary.at("guaranteed"), false);
  EXPECT_EQ(occurrences(first.out, "\n"), 11U);
  EXPECT_THAT(read_text(step.path("out/convergence.csv")),
              StartsWith("cycle,cells,dofs,iterations,"));
  EXPECT_EQ(occurrences(read_text(step.path("out/iterations.csv")), "\n"),
            1 + 9 + first.total("iterations"));

  const std::vector<double> eta = vtu_array(step.path("out/solution.vtu"), "indicator");
  EXPECT_EQ(eta.size(), first.last("cells"));
  EXPECT_NEAR(Vector<double>(eta.begin(), eta.end()).l2_norm(),
              first.last("discretization_estimate"), 1e-14);

  const Outcome again = step.run({"out/parameters.prm", "--quiet"});
  EXPECT_EQ(again.out + again.err, "");
  EXPECT_EQ(again.column("estimate"), first.column("estimate"));
}

TEST(Step1Files, TheSolutionBelongsToItsPoints)
{
  const Step step("step-1-laplace");
  step.solve(manufactured("x*y*z+x^2", "-2") +
             Settings{"Dimension=3", "Discretization/Degree=2", "Mesh/Subdivisions=2,1,3"});
  const std::vector<double> points = vtu_array(step.path("out/solution.vtu"), "points");
  const std::vector<double> values = vtu_array(step.path("out/solution.vtu"), "solution");
  ASSERT_EQ(values.size(), 5U * 3 * 7);
  for (std::size_t i = 0; i < values.size(); ++i)
    EXPECT_NEAR(values[i], points[3 * i] * (points[3 * i + 1] * points[3 * i + 2] + points[3 * i]),
                1e-12);
}

TEST(Step1Input, BadInputTouchesNoEarlierResult)
{
  const Step step("step-1-laplace");
  const Outcome good = step.solve({});
  for (const std::string setting :
       {"Equation/Source=log(x-0.5)", "Equation/Velocity=1;0", "Discretization/Degree=7",
        "Solver/Method=gmres", "Adaptivity/Max DoFs=3", "Adaptivity/Target=goal", "Dimension=1",
        "Adaptivity/Tolerance=0", "Boundary/Neumann where=1", "Output/Directory=stdout/x"})
  {
    // With a source, an insulated boundary leaves no solution.
    const Outcome bad = step.solve({"Equation/Source=1", setting});
    EXPECT_EQ(bad.exit_status, 2) << setting;
    EXPECT_THAT(bad.err, HasSubstr("--set: " + setting.substr(0, setting.find('='))));
    EXPECT_EQ(bad.summary, good.summary) << setting;
  }
  EXPECT_EQ(step.run({"missing.prm"}).exit_status, 2);
}

TEST(Step1Input, ASettingWithoutEffectIsReported)
{
  const Outcome outcome = Step("step-1-laplace").solve({"Solver/Residual tolerance=1e-3"});
  EXPECT_EQ(outcome.exit_status, 0);
  EXPECT_THAT(outcome.err, HasSubstr("Solver/Residual tolerance: this has no effect"));
  EXPECT_EQ(outcome.summary.at("warnings").size(), 1U);
}

TEST(Step1Input, CheckingAndPrintingSolveNothing)
{
  const Step step("step-1-laplace");
  unsigned int n_examples = 0;
  for (const fs::path &file : fs::directory_iterator(step.example("")))
  {
    if (file.extension() != ".prm")
      continue;
    ++n_examples;
    const Outcome outcome = step.run({file, "--check"});
    EXPECT_EQ(outcome.exit_status, 0) << file;
    EXPECT_EQ(outcome.err, "") << file;
  }
  EXPECT_GE(n_examples, 4U);
  EXPECT_EQ(step.run({"--check", "--set", "Equation/Source=sqrt(x)"}).exit_status, 2);
  EXPECT_THAT(step.run({"--print-parameters"}).out, HasSubstr("set Stopping criterion"));
  EXPECT_THAT(step.run({"--help"}).out, StartsWith("Usage: step-1-laplace"));
  EXPECT_THAT(step.run({"--version"}).out, HasSubstr("Equipoise"));
  EXPECT_FALSE(fs::exists(step.path("output")));
}

TEST(Step1Input, TheInputIsNotOverwritten)
{
  const Step step("step-1-laplace");
  step.write("parameters.prm", "set Dimension = 2 # mine\n");
  EXPECT_EQ(step.run({"parameters.prm", "--output", "."}).exit_status, 2);
  EXPECT_THAT(read_text(step.path("parameters.prm")), HasSubstr("mine"));
}

TEST(Step1Limits, MaxDoFsIsUsedButNeverExceeded)
{
  const Step step("step-1-laplace");
  for (const std::string marking : {"aimed", "bulk"})
  {
    const Outcome outcome = step.solve(
        step.example("fichera.prm"), {"Adaptivity/Max DoFs=5000", "Adaptivity/Marking=" + marking});
    expect_clean_stop(step, outcome, "limit reached", "Max DoFs");
    EXPECT_THAT(outcome.column("dofs"), Each(Le(5000)));
    EXPECT_GT(outcome.last("dofs"), 2000);
  }
}

TEST(Step1Limits, EachEndsTheRunCleanly)
{
  const Step step("step-1-laplace");
  const std::string file = step.example("l-shape.prm");
  expect_clean_stop(step, step.solve(file, {"Solver/Max iterations=1"}), "failed", "1 iterations");
  expect_clean_stop(
      step,
      step.solve(file, {"Solver/Stopping criterion=residual", "Solver/Residual tolerance=1e-40"}),
      "failed", "stagnates");
  // A jump in the boundary values has infinite energy.
  expect_clean_stop(step, step.solve({"Boundary/Dirichlet value=y==1", "Adaptivity/Tolerance=0.1"}),
                    "limit reached", "deepest level");
  expect_clean_stop(step,
                    step.solve(manufactured("1+x/3", "0") +
                               Settings{"Mesh/Subdivisions=3,3", "Adaptivity/Tolerance=1e-30"}),
                    "limit reached", "rounding");
  // The first mesh has no node where this fails.
  expect_clean_stop(step,
                    step.solve({"Equation/Source=1", "Boundary/Dirichlet value=x==0.5 ? 1/0 : 0"}),
                    "failed", "not finite at (0.5");
}

TEST(Step1Limits, AnInterruptKeepsTheFinishedCycles)
{
  for (const int signal : {SIGINT, SIGTERM})
  {
    const Step step("step-1-laplace");
    expect_clean_stop(
        step, step.interrupt({"--output", "out", "--set", "Adaptivity/Tolerance=1e-9"}, signal),
        "interrupted", "signal");
  }
}

TEST(Step1Ranks, OneTwoAndThreeAgree)
{
  const Step step("step-1-laplace");
  const Settings data{"Equation/Diffusion=x*y>0 ? 10 : 1",
                      "Boundary/Neumann where=x==-1",
                      "Boundary/Robin coefficient=2",
                      "Boundary/Dirichlet value=y^2",
                      "Goal/Type=mean",
                      "Discretization/Degree=2"};
  for (const auto &[file, own] : std::vector<std::pair<std::string, Settings>>{
           {"l-shape.prm",
            {"Adaptivity/Tolerance=2e-3", "Goal/Lower corner=-0.3,0.1", "Solver/Method=direct"}},
           {"fichera.prm", {"Adaptivity/Cycles=4", "Solver/Stopping criterion=residual"}}})
  {
    const Outcome one = step.solve(step.example(file), data + own);
    for (const unsigned int n_ranks : {2, 3})
    {
      const Outcome many = step.solve(step.example(file), data + own, n_ranks);
      ASSERT_EQ(many.exit_status, 0) << many.err;
      EXPECT_EQ(many.column("dofs"), one.column("dofs"));
      for (const char *const name : {"discretization_estimate", "energy", "goal"})
        EXPECT_NEAR(many.last(name) / one.last(name), 1, 1e-7) << name;
      EXPECT_EQ(occurrences(read_text(step.path("out/solution.pvtu")), "<Piece"), n_ranks);
      EXPECT_FALSE(fs::exists(step.path("out/solution.vtu")));
    }
  }
}

TEST(Step1Ranks, BalancedRunsAgreeToWithinTheirAlgebraicError)
{
  const Step step("step-1-laplace");
  const Settings settings{"Adaptivity/Tolerance=0.3"};
  const Outcome one = step.solve(step.example("wave-front.prm"), settings);
  const Outcome three = step.solve(step.example("wave-front.prm"), settings, 3);
  EXPECT_EQ(three.status, "converged");
  EXPECT_NEAR(three.last("dofs") / one.last("dofs"), 1, 0.05);
  EXPECT_NEAR(three.last("error") / one.last("error"), 1, 0.05);
}

TEST(Step1Ranks, ErrorsAndLimitsAreReportedOnce)
{
  const Step step("step-1-laplace");
  // Only the rank that owns the upper right corner meets this.
  const Outcome bad =
      step.solve({"Mesh/Initial refinements=3", "Equation/Source=sqrt(1.9-x-y)"}, 3);
  EXPECT_EQ(bad.exit_status, 2);
  EXPECT_EQ(occurrences(bad.err, "not finite"), 1U);
  expect_clean_stop(step, step.solve(step.example("kellogg.prm"), {}, 2), "limit reached",
                    "p4est's deepest level");
}
} // namespace equipoise::test
