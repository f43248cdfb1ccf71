// Schemes for convection that add diffusion along the edges of the Galerkin matrix's graph:
//
//   sum_j a_ij u_j + sum_j d_ij (u_i - u_j) = f_i,   d_ij = d_ji.
//
// In 1D they are (38) to (40) of Kuzmin and Korotov, "Goal-oriented a posteriori error estimates
// for transport problems". The dual problem gets the same scheme on the transposed matrix.
//
// Diffusion has positive entries of its own, on stretched cells or with a tensor. To remove those
// would change the equation, however fine the mesh. So they count only up to the size of the
// convective entries nearby: d_ij = O(|b| h^(dim - 1)), and plain diffusion is left to Galerkin.
// The maximum principle holds where convection dominates, or where Galerkin's diffusion has it.

#pragma once

#include <equipoise/discretizations/nodal_system.h>

namespace equipoise
{
enum class EdgeScheme
{
  /// d = 0: Galerkin.
  central,
  /// Discrete upwinding: the least d that leaves no positive entry off the diagonal, in the
  /// convective part or in the whole.
  upwind,
  /// d depends on u, and is kept only as far as the maximum principle needs it. In 1D by the MC
  /// limiter. In 2D by the monotone upwind-type algebraic stabilization of John and Knobloch.
  tvd
};

template <int dim>
class EdgeStabilization
{
public:
  /// `system` has to outlive this.
  EdgeStabilization(const NodalSystem<dim> &system, EdgeScheme scheme);

  /// The scheme's residual at the free nodes, and zero at the others.
  Vector<double> residual(const Vector<double> &values, Side side) const;

  /// The same at all nodes that do not hang. At a Dirichlet node it is the flux out there.
  dealii::Vector<double> whole_residual(const dealii::Vector<double> &values, Side side) const;

  /// The matrix of a linear scheme, or the upwind matrix that goes with a limited one, for
  /// corrections: nodes that are not free are cut off.
  SparseMatrix<double> correction_matrix() const;

  /// Moves the values into the range that the maximum principle grants the primal solution. So an
  /// unfinished iteration keeps it too. It does nothing if the scheme has no such principle.
  void clip(Vector<double> &values) const;

private:
  struct Edge
  {
    std::array<unsigned int, 2> nodes;
    /// a_ij and a_ji, less what diffusion and reaction make positive beyond the convection.
    std::array<double, 2> entries;
    /// The end that the flow leaves.
    unsigned int upwind_end;
    /// What convection alone asks for, and the d of the linear scheme.
    double convective;
    double linear;

    /// The entry in the row of one end.
    double entry(const unsigned int end, const Side side) const
    {
      return entries[side == Side::primal ? end : 1 - end];
    }
  };

  void find_bounds();
  std::vector<double> limit_by_slopes(const Vector<double> &values, Side side) const;
  std::vector<double> limit_by_sums(const Vector<double> &values, Side side) const;

  const NodalSystem<dim> &system;
  EdgeScheme scheme;
  std::vector<Edge> edges;
  double lower_bound = -HUGE_VAL;
  double upper_bound = HUGE_VAL;
};
} // namespace equipoise
