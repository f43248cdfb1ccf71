// The Galerkin equations of Q1 as a graph of nodes, for schemes that change them edge by edge.
//
// Hanging nodes are eliminated: their rows and columns are empty, and their weight has gone to
// their neighbours. Dirichlet nodes are not, so the rows of a problem without reaction still sum to
// zero, which is what a discrete maximum principle rests on.

#pragma once

#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>

namespace equipoise
{
enum class NodeKind : std::uint8_t
{
  free,
  dirichlet,
  hanging
};

/// Primal: a(phi_i, u) = (phi_i, f). Dual: a(z, phi_i) = J(phi_i).
enum class Side
{
  primal,
  dual
};

template <int dim>
class NodalSystem
{
public:
  /// The element must be FE_Q(1), on one rank, and the problem must have a goal.
  NodalSystem(const DoFHandler<dim> &dofs, const Problem<dim> &problem);

  /// The Galerkin residual, tested with every basis function that is not hanging.
  Vector<double> residual(const Vector<double> &values, Side side) const;

  /// Sets the Dirichlet and the hanging values. The dual's boundary values are zero.
  void constrain(Vector<double> &values, Side side) const;

  const DoFHandler<dim> &dofs;
  AffineConstraints<double> hanging_nodes;
  std::vector<NodeKind> kinds;
  std::vector<Point<dim>> points;
  Vector<double> dirichlet_values;

  SparsityPattern pattern;
  /// (i, j): a(phi_i, phi_j) with the test function first, and the convective part of that.
  SparseMatrix<double> matrix;
  SparseMatrix<double> convection;
  Vector<double> load;
  Vector<double> goal_load;

private:
  void find_nodes(const BoundaryConditions<dim> &boundary);
};
} // namespace equipoise
