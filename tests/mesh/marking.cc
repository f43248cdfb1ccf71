#include <equipoise/mesh/aimed_marking.h>
#include <equipoise/mesh/coarse_mesh.h>
#include <equipoise/mesh/marking.h>

#include "support/problems.h"

#include <deal.II/fe/fe_q.h>

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

namespace equipoise::test
{
TEST(Marking, EachStrategyMarksWhatItsDefinitionSays)
{
  const Vector<double> eta{1, 4, 2, 3}; // the squares sum to 30
  using Marks = std::vector<bool>;
  EXPECT_EQ(mark_cells(eta, Marking::bulk, 0.5, 4), (Marks{false, true, false, false}));
  EXPECT_EQ(mark_cells(eta, Marking::bulk, 0.6, 4), (Marks{false, true, false, true}));
  EXPECT_EQ(mark_cells(eta, Marking::maximum, 0.4, 4), (Marks{false, true, true, true}));
  EXPECT_EQ(mark_cells(eta, Marking::maximum, 1, 4), (Marks{false, true, false, false}));
  EXPECT_EQ(mark_cells(eta, Marking::fixed_number, 0.5, 4), (Marks{false, true, false, true}));
  EXPECT_EQ(mark_cells(eta, Marking::uniform, 0.5, 4), Marks(4, true));
  EXPECT_EQ(mark_cells(Vector<double>(4), Marking::bulk, 0.5, 4), Marks(4, true));
  EXPECT_EQ(mark_cells(Vector<double>{1., 1 + 1e-12, 0.1}, Marking::bulk, 0.2, 3),
            (Marks{true, true, false}));
}

RC_GTEST_PROP(Marking, BulkIsEnoughAndNoMoreAtAnyScale, (const unsigned int seed))
{
  std::mt19937 random(seed);
  const double scale = std::pow(10., *rc::gen::inRange(-12, 13));
  const double fraction = *rc::gen::inRange(1, 100) / 100.;
  Vector<double> eta(50);
  for (double &value : eta)
    value = scale * std::lognormal_distribution<double>()(random);

  const std::vector<bool> marks = mark_cells(eta, Marking::bulk, fraction, eta.size());
  double smallest = eta.linfty_norm();
  for (unsigned int cell = 0; cell < eta.size(); ++cell)
    smallest = marks[cell] ? std::min(smallest, eta[cell]) : smallest;
  double marked = 0;
  double well_above = 0;
  for (unsigned int cell = 0; cell < eta.size(); ++cell)
  {
    RC_ASSERT(marks[cell] == (eta[cell] >= smallest));
    marked += marks[cell] ? eta[cell] * eta[cell] : 0;
    well_above += eta[cell] > 1.001 * smallest ? eta[cell] * eta[cell] : 0;
  }
  RC_ASSERT(marked >= fraction * eta.norm_sqr());
  RC_ASSERT(well_above < fraction * eta.norm_sqr());
}

TEST(Marking, AimedMarkingHitsItsAimWhenTheErrorFallsAsAssumed)
{
  const auto mesh = make_mesh(make_problem<2>({"Mesh/Initial refinements=5"}), MPI_COMM_SELF);
  const auto indicators = [&]
  {
    Vector<double> eta(mesh->n_active_cells());
    for (const auto &cell : mesh->active_cell_iterators())
      eta[cell->active_cell_index()] = cell->measure() * std::exp(5 * cell->center().square());
    return eta;
  };
  const double aim = indicators().l2_norm() / 4;
  const RefinementPlan plan = mark_aimed(*mesh, indicators(), {aim, 1e6, 1});
  refine(*mesh, plan, FE_Q<2>(1), std::vector<double>(std::size_t{4} * mesh->n_active_cells()));
  EXPECT_GE(mesh->n_levels(), 8U);
  EXPECT_NEAR(indicators().l2_norm() / aim, 1, 0.05);
}
} // namespace equipoise::test
