// Chooses for each marked cell between a higher degree, a cut in one direction, and cuts in all.
//
// The model: the cell's error is a sum over its reference directions, and the part of direction d
// falls like (p + 1)^-s_d with the degree and like h_d^min(s_d / 2, 2 p) with the width. At a
// singularity r^lambda, s is 4 lambda; where the solutions are analytic it is large.
//
// The directions are those that lower the error most for the unknowns added. Between cutting and
// raising, one step is too short a view: a higher degree is nearly always the cheaper next step,
// and at a singularity it leads nowhere. So each is priced by the unknowns that it would take to
// remove as much error as the run still has to.

#pragma once

#include <equipoise/mesh/refinement.h>

#include <deal.II/lac/vector.h>

namespace equipoise
{
struct Smoothness
{
  /// Of the cell's error, by reference direction. They sum to 1.
  std::array<double, 3> shares{};
  /// s_d
  std::array<double, 3> exponents{};
};

struct HpMode
{
  bool anisotropic = true;
  bool varies_degree = true;
  /// Bounds on the degrees that the mode may choose.
  unsigned int lowest_degree = 3;
  unsigned int highest_degree = 8;
};

/// All by active cell index.
struct HpPlan
{
  /// Bit d says whether the cell is halved along its reference direction d.
  std::vector<std::uint8_t> cuts;
  /// Where the cuts are in all directions, the mesh may be graded further towards a vertex.
  std::vector<Refinement> grading;
  /// Of the cell, or of its descendants.
  std::vector<unsigned int> degrees;
};

/// `errors` are the cells' contributions, and `reduction` is the factor by which the estimate still
/// has to fall. Throws RunStopped if no marked cell can be changed.
template <int dim>
HpPlan plan_hp(const Triangulation<dim> &mesh, const std::vector<bool> &marks,
               const Vector<double> &errors, const std::vector<unsigned int> &degrees,
               const std::vector<Smoothness> &smoothness, double reduction, HpMode mode);

/// Cuts the cells, and as many more as it takes to leave at most one hanging node on each face. The
/// mesh must have been made for Cuts::anisotropic.
template <int dim>
void execute(Triangulation<dim> &mesh, const HpPlan &plan);
} // namespace equipoise
