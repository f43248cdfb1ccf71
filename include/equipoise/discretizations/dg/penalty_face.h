// The terms of the interior penalty method on one face; see interior_penalty.h.

#pragma once

#include <equipoise/discretizations/cubes/cell_sampler.h>
#include <equipoise/discretizations/dg/face_sides.h>

namespace equipoise
{
/// The factors in the penalty, over the least for which the form is sure to be coercive.
struct Penalty
{
  double interior = 2;
  /// deal.II's step-74 has 1 here, with which a cell between two Dirichlet faces is singular.
  double boundary = 2;
};

/// For each reference direction d of a cell, a C_d such that the squared flux through the two faces
/// normal to d, over (S_dd)^2, is at most C_d times that direction's part of the cell's energy.
/// S is the diffusion pulled back to the unit cube.
template <int dim>
Tensor<1, dim> trace_constants(const Samples<SymmetricTensor<2, dim>> &diffusion,
                               unsigned int degree);

/// With [v] = v_0 - v_1, the face adds to the form the sum over its points of
///
///   - {flux u} [v] - [u] {flux v} + penalty [u] [v] + [u] (inflow_0 v_0 - inflow_1 v_1),
///
/// and to the right-hand side that of load v_0 - dirichlet flux v_0. On the boundary v_1 is zero.
/// On a periodic face the jump of the offset takes the place of g_D.
template <int dim>
class PenaltyFace
{
public:
  struct Side
  {
    FaceBasis<dim> basis;
    /// (point, restricted mode): this side's part of {flux}, times the weight of the point.
    DenseMatrix flux;
    /// penalty + inflow, times the weight of the point.
    DenseVector damping;
  };

  /// `constants` are the trace_constants() by active cell index. The arguments have to outlive
  /// this.
  PenaltyFace(const DoFHandler<dim> &dofs, const Problem<dim> &problem, Penalty penalty,
              Sampling::Rule rule, const std::vector<Tensor<1, dim>> &constants);

  void reinit(std::span<const FaceSide<dim>> face);

  /// Among the restricted modes of two sides.
  DenseMatrix matrix(unsigned int test, unsigned int trial) const;

  /// On the boundary, for the restricted modes of a side.
  DenseVector right_hand_side(unsigned int side = 0) const;

  /// Numbers at the points, as an affine function of the restricted modes of all sides.
  struct PointValues
  {
    std::array<DenseMatrix, 2> of_sides;
    DenseVector constant;
  };

  /// What a side has on the boundary. The flux and the value are those of the scheme, with which a
  /// goal is adjoint consistent. All but the value are times the weight of the point.
  struct Outside
  {
    std::vector<dealii::Point<dim>> places;
    Tags tags;
    DenseVector areas;
    DenseVector flows;
    PointValues flux;
    PointValues value;
  };
  Outside outside(const FaceSide<dim> &side, unsigned int number);

  struct Residual
  {
    /// The face's part of l(z) - a(u, z).
    double value;
    /// The greatest of |[u]|, or of |u - g_D|.
    double jump;
  };

  /// From the restricted modes on each side.
  Residual residual(std::span<const DenseVector> u, std::span<const DenseVector> z) const;

  std::array<Side, 2> sides;

private:
  /// The data at one point, as one side sees them.
  struct Trace
  {
    /// The row of the pulled-back diffusion that gives the flux out of the first side.
    Tensor<1, dim> conormal;
    double normal_diffusion;
    /// b . n out of the first side, times the surface element.
    double outflow;
  };

  void choose_points(std::span<const FaceSide<dim>> face);
  Trace trace(const FaceSide<dim> &side, unsigned int s, const Point<dim - 1> &on_face) const;
  void sample_boundary(const FaceSide<dim> &side);
  void sample_offset(const FaceSide<dim> &side);

  const Problem<dim> &problem;
  Penalty penalty;
  const std::vector<Tensor<1, dim>> &constants;
  bool has_varying_coefficients;
  bool has_varying_boundary_data;
  CellSamplers<dim> samplers;
  std::map<std::pair<unsigned int, unsigned int>, Quadrature<1>> composite_rules;

  unsigned int n_sides = 0;
  bool is_neumann = false;
  std::array<CellGeometry<dim>, 2> geometries;
  std::array<const Quadrature<1> *, dim - 1> rules{};
  std::vector<Point<dim - 1>> points;
  std::vector<double> weights;
  DenseVector load;
  DenseVector dirichlet;
  /// The first side's weight in the averages, and b . n out of it.
  DenseVector first_shares;
  DenseVector outflows;
};
} // namespace equipoise
