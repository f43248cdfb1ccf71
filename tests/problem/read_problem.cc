#include "support/matchers.h"
#include "support/problems.h"

namespace equipoise::test
{
TEST(Problems, FieldsKnowHowMuchTheyVary)
{
  const Equation<2> equation =
      make_problem<2>({"Equation/Constants=k=2", "Equation/Diffusion=k; 1; 1; 3",
                       "Equation/Reaction=material + 1", "Equation/Source=k*x"})
          .equation;
  EXPECT_EQ(equation.diffusion.variation(), Variation::none);
  EXPECT_EQ(determinant(equation.diffusion({})), 5);
  EXPECT_EQ(equation.reaction.variation(), Variation::with_tags);
  EXPECT_EQ(equation.reaction({}, {.material = 4}), 5);
  EXPECT_EQ(equation.source(Point<2>(3, 0)), 6);
  EXPECT_TRUE(equation.velocity.is_zero());
}

TEST(Problems, FaultsNameTheKeyAndTheCause)
{
  for (const auto &[setting, cause] : std::vector<std::pair<std::string, std::string>>{
           {"Equation/Diffusion=0", "must be positive"},
           {"Equation/Diffusion=1;2;2;1", "not positive definite"},
           {"Equation/Diffusion=1;0.1;0;1", "not symmetric"},
           {"Equation/Diffusion=1;1", "expected 1 formula, or 4"},
           {"Equation/Velocity=1", "expected 2 formulas"},
           {"Equation/Reaction=-1", "must not be negative"},
           {"Equation/Source=1/0", "not finite"},
           {"Equation/Source=boundary", "no value in this key"},
           {"Mesh/Upper corner=1,1,1", "needs 2 numbers"},
           {"Mesh/Upper corner=1,0", "must exceed"},
           {"Mesh/Subdivisions=2,0.5", "whole number"},
           {"Boundary/Neumann flux=1", "holds nowhere"},
           {"Goal/Type=outflow", "needs an Equation/Velocity"},
           {"Goal/Type=average", "integral, mean"}})
  {
    const std::string &text = setting;
    EXPECT_THAT(input_error([&] { make_problem<2>({text}); }),
                testing::AllOf(testing::StartsWith("test.prm:1: " + text.substr(0, text.find('='))),
                               testing::HasSubstr(cause)));
  }
}

TEST(Problems, DifferenceQuotientsStandInForTheGradient)
{
  const Problem<2> problem = make_problem<2>({"Equation/Exact solution=exp(x)*sin(3*y)"});
  const Tensor<1, 2> gradient = problem.exact_solution->gradient_at({0.3, 0.7}, {}, 1e-3);
  EXPECT_NEAR(gradient[0], std::exp(0.3) * std::sin(2.1), 1e-11);
  EXPECT_NEAR(gradient[1], 3 * std::exp(0.3) * std::cos(2.1), 1e-11);
}
} // namespace equipoise::test
