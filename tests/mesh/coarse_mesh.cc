#include <equipoise/mesh/check_problem.h>
#include <equipoise/mesh/coarse_mesh.h>

#include "support/matchers.h"
#include "support/problems.h"

namespace equipoise::test
{
namespace
{
using testing::HasSubstr;

std::string mesh_complaint(const Settings &settings)
{
  return input_error(
      [&]
      {
        const Problem<2> problem = make_problem<2>(settings);
        check_problem(problem, *make_mesh(problem, MPI_COMM_SELF));
      });
}
} // namespace

TEST(CoarseMeshes, SidesAndRemovedPartsHaveTheirIds)
{
  const auto mesh =
      make_mesh(make_problem<2>(l_shape() + Settings{"Mesh/Initial refinements=1"}), MPI_COMM_SELF);
  std::map<types::boundary_id, double> lengths;
  for (const auto &face : mesh->active_face_iterators())
    if (face->at_boundary())
      lengths[face->boundary_id()] += face->measure();
  EXPECT_EQ(mesh->n_active_cells(), 12U);
  EXPECT_EQ(lengths,
            (std::map<types::boundary_id, double>{{0, 2}, {1, 1}, {2, 1}, {3, 2}, {4, 2}}));
}

TEST(CoarseMeshes, BoxesThatTouchInAPointDoNotShareIt)
{
  const Problem<2> problem = make_problem<2>(l_shape() + Settings{"Mesh/Remove where=x*y<0"});
  EXPECT_EQ(make_mesh(problem, MPI_COMM_SELF)->n_vertices(), 8U);
}

TEST(CoarseMeshes, FaultsThatShowOnTheMeshAreRefused)
{
  EXPECT_THAT(mesh_complaint({"Mesh/Remove where=1"}), HasSubstr("removes every box"));
  EXPECT_THAT(mesh_complaint({"Mesh/Remove where=x>0.6"}), HasSubstr("removes nothing"));
  EXPECT_THAT(mesh_complaint({"Mesh/Subdivisions=1e6,1e6"}), HasSubstr("over the limit"));
  EXPECT_THAT(mesh_complaint({"Mesh/Initial refinements=30"}), HasSubstr("too many"));
  EXPECT_THAT(mesh_complaint({"Equation/Source=sqrt(0.9-x)"}), HasSubstr("not finite at (0.9"));
  EXPECT_THAT(mesh_complaint({"Equation/Diffusion=x-0.1"}), HasSubstr("must be positive"));
  EXPECT_THAT(mesh_complaint({"Boundary/Dirichlet value=1/x"}), HasSubstr("not finite at (0,"));
  EXPECT_THAT(mesh_complaint({"Boundary/Neumann where=x>2"}), HasSubstr("holds nowhere"));
  EXPECT_THAT(mesh_complaint(l_shape() + Settings{"Goal/Type=point value", "Goal/Point=0.5,-0.5"}),
              HasSubstr("outside the domain"));
  EXPECT_THAT(mesh_complaint({"Goal/Type=mean", "Goal/Lower corner=1,0"}),
              HasSubstr("outside the domain"));
}

TEST(CoarseMeshes, EachPartOfTheDomainNeedsAUniqueSolution)
{
  const Settings two_parts{"Mesh/Subdivisions=3,1", "Mesh/Remove where=abs(x-0.5)<0.1",
                           "Boundary/Neumann where=x>0"};
  EXPECT_THAT(mesh_complaint(two_parts),
              HasSubstr("not unique: the part of the initial mesh around (0.8"));
  EXPECT_EQ(mesh_complaint(two_parts + Settings{"Equation/Reaction=x>0.9"}), "(accepted)");
  EXPECT_EQ(mesh_complaint(two_parts + Settings{"Boundary/Robin coefficient=boundary==1"}),
            "(accepted)");
}
} // namespace equipoise::test
