#include "support/known_goals.h"

#include <numbers>

namespace equipoise::test
{
Settings cross()
{
  return {"Mesh/Lower corner=-2,-2",   "Mesh/Upper corner=2,2",
          "Mesh/Subdivisions=4,4",     "Mesh/Remove where=abs(x)>1&&abs(y)>1",
          "Equation/Source=1",         "Goal/Type=mean",
          "Goal/Lower corner=1.2,0.2", "Goal/Upper corner=1.4,0.4"};
}

std::vector<KnownGoal> known_goals()
{
  using std::exp, std::sin, std::cos, std::numbers::pi;
  const auto given = [](const std::string &solution, const std::string &source) -> Settings {
    return {"Boundary/Dirichlet value=" + solution, "Equation/Source=" + source};
  };
  const auto at = [](const std::string &point) -> Settings {
    return {"Goal/Type=point value", "Goal/Point=" + point};
  };
  const Settings integral{"Goal/Type=integral"};
  // -eps u'' + u' = 0 across the square, with a layer at x = 1.
  const Settings layer = Settings{"Equation/Diffusion=1e-3", "Equation/Velocity=1;0",
                                  "Boundary/Neumann where=y==0||y==1"} +
                         given("exp(1000*(x-1))", "0");
  return {
      {"cross", cross(), cross_goal, 1e-3},
      {"L-shape", l_shape() + Settings{"Equation/Source=1"} + integral, l_shape_energy, 1e-3},
      {"point near a corner",
       l_shape() + given("(x^2+y^2)^(1/3)*sin(2/3*mod(atan2(y,x),2*pi))", "0") + at("-0.03,0.04"),
       std::pow(0.05, 2. / 3) * sin(2. / 3 * std::atan2(4., -3.)), 1e-2},
      {"Dirichlet meets Neumann",
       Settings{"Mesh/Lower corner=-1,0", "Mesh/Subdivisions=2,1",
                "Boundary/Neumann where=y==0&&x<0"} +
           given("(x^2+y^2)^(1/4)*sin(atan2(y,x)/2)", "0") + at("0,0.25"),
       0.5 * sin(pi / 4), 1e-2},
      {"contributions that cancel",
       given("sin(2*pi*x)*sin(pi*y)+x", "5*pi^2*sin(2*pi*x)*sin(pi*y)") +
           Settings{"Goal/Type=integral", "Goal/Upper corner=0.9,1"},
       (1 - cos(1.8 * pi)) / (pi * pi) + 0.405, 1e-3},
      {"waves that fit the mesh",
       given("0", "32*pi^2*sin(4*pi*x)*sin(4*pi*y)") + integral +
           Settings{"Goal/Weight=sin(4*pi*x)*sin(4*pi*y)"},
       0.25, 1e-2},
      {"point inside a layer", layer + at("0.999,0.6"), exp(-1), 1e-1},
      {"thin box inside a layer",
       layer +
           Settings{"Goal/Type=mean", "Goal/Lower corner=0.998,0.4", "Goal/Upper corner=1,0.45"},
       (1 - exp(-2)) / 2, 1},
      {"outflow at a Robin face",
       Settings{"Equation/Diffusion=0.01", "Equation/Velocity=2;1", "Boundary/Neumann where=x==1",
                "Boundary/Robin coefficient=2", "Boundary/Neumann flux=2.03*exp(3)*sin(5*y)",
                "Goal/Type=outflow", "Goal/Where=x==1&&y<0.5"} +
           given("exp(3*x)*sin(5*y)", "exp(3*x)*(6.16*sin(5*y)+5*cos(5*y))"),
       2 * exp(3) * (1 - cos(2.5)) / 5, 1e-1},
      {"outflow from half a face",
       Settings{"Equation/Velocity=1;0", "Boundary/Neumann where=x==1",
                "Boundary/Neumann flux=exp(1)*(1+y)", "Goal/Type=outflow",
                "Goal/Where=x==1&&y<0.37"} +
           given("exp(x)*(1+y)", "0"),
       exp(1) * (0.37 + 0.37 * 0.37 / 2), 1e-1},
      {"full tensor",
       Settings{"Equation/Diffusion=10;3;3;1"} + given("sin(4*x+3*y)", "241*sin(4*x+3*y)") +
           at("0.3,0.8"),
       sin(3.6), 1e-2},
      {"reaction layers",
       Settings{"Equation/Diffusion=1e-4", "Equation/Reaction=1"} +
           given("1-exp(-100*x)-exp(-100*y)", "1") + integral,
       0.98, 1e-2},
  };
}
} // namespace equipoise::test
