#include <equipoise/discretizations/goal_value.h>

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
/// u = x y^2, exactly, on a random mesh.
template <int dim>
struct Monomial
{
  Monomial(const unsigned int seed, const double distortion) : dofs(mesh)
  {
    std::mt19937 random(seed);
    make_irregular_mesh(mesh, distortion, random);
    refine_randomly(mesh, 4 - dim, random);
    dofs.distribute_dofs(FE_Q<dim>(distortion > 0 ? 3 : 2));
    std::vector<Point<dim>> nodes(dofs.n_dofs());
    DoFTools::map_dofs_to_support_points(MappingQ<dim>(1), dofs, nodes);
    u.reinit(nodes.size());
    for (unsigned int i = 0; i < u.size(); ++i)
      u[i] = nodes[i][0] * nodes[i][1] * nodes[i][1];
  }

  double goal(const Settings &settings) const
  {
    const Problem<dim> problem = make_problem<dim>(settings);
    return goal_value(dofs, u, *problem.goal, problem.equation.velocity);
  }

  Triangulation<dim> mesh;
  DoFHandler<dim> dofs;
  Vector<double> u;
};
} // namespace

RC_GTEST_PROP(Goals, BoxesThatCutCellsAreIntegratedExactly, (const unsigned int seed))
{
  const Monomial<2> monomial(seed, 0);
  const auto coordinate = [](const int from, const int to)
  { return *rc::gen::resize(100, rc::gen::inRange(from, to)) / 1000.; };
  const Point<2> a(coordinate(0, 500), coordinate(0, 500));
  const Point<2> b(coordinate(501, 1000), coordinate(501, 1000));
  const Goal<2> goal{.box = BoundingBox<2>({a, b}),
                     .weight = [](const Point<2> &point) { return point[1]; }};
  const double exact = (b[0] * b[0] - a[0] * a[0]) * (std::pow(b[1], 4) - std::pow(a[1], 4)) / 8;
  RC_ASSERT(std::abs(goal_value(monomial.dofs, monomial.u, goal) - exact) < 1e-13);
}

TEST(Goals, EachTypeGivesItsExactValue)
{
  const Monomial<2> plane(1, 0.2);
  EXPECT_NEAR(plane.goal({"Goal/Type=integral", "Goal/Weight=6"}), 1, 1e-12);
  EXPECT_NEAR(plane.goal({"Goal/Type=integral", "Goal/Upper corner=0.6,0.3"}) / 0.00162, 1, 1e-3);
  EXPECT_NEAR(plane.goal({"Goal/Type=point value", "Goal/Point=0.3,0.6"}), 0.108, 1e-13);
  EXPECT_NEAR(plane.goal({"Goal/Type=point value", "Goal/Point=1,0.5"}), 0.25, 1e-13);
  EXPECT_NEAR(plane.goal({"Goal/Type=outflow", "Equation/Velocity=3;-2"}), 1, 1e-13);
  EXPECT_NEAR(plane.goal({"Goal/Type=outflow", "Equation/Velocity=3;-2", "Goal/Where=y==1"}), -1,
              1e-13);

  // The box sticks out of the domain, and the mean is over what is inside.
  EXPECT_NEAR(Monomial<3>(2, 0).goal({"Goal/Type=mean", "Goal/Lower corner=0.2,-1,0.7",
                                      "Goal/Upper corner=2,0.3,0.71"}),
              0.6 * 0.03, 1e-13);
}
} // namespace equipoise::test
