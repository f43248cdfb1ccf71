// The nodes of a continuous element that lie on the Dirichlet boundary, and the hanging nodes that
// follow them. Where faces disagree on a value, a node takes their mean.

#pragma once

#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <span>

namespace equipoise
{
template <int dim>
class DirichletNodes
{
public:
  using Index = dealii::types::global_dof_index;

  /// A flux through a periodic side is found as if that had Dirichlet values.
  enum class Sides
  {
    dirichlet,
    periodic_too
  };

  /// `hanging` has the hanging nodes alone. All ranks call each function together.
  DirichletNodes(const dealii::DoFHandler<dim> &dofs, const BoundaryConditions<dim> &boundary,
                 const dealii::AffineConstraints<double> &hanging,
                 std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner,
                 Sides sides = Sides::dirichlet);

  /// With periodic sides, for an element that has no NodalSpace.
  static DirichletNodes find(const dealii::DoFHandler<dim> &dofs,
                             const BoundaryConditions<dim> &boundary);

  /// The function that has these values on the boundary, and zero at the free nodes.
  DistributedVector function(const ScalarField<dim> &values) const;

  /// Fixes those of the nodes that are not constrained yet.
  void constrain(const ScalarField<dim> &values,
                 dealii::AffineConstraints<double> &constraints) const;

  /// Whether a function() can be other than zero at one of these nodes.
  bool reaches(std::span<const Index> indices) const;
  DistributedVector zero() const { return DistributedVector(partitioner); }

  /// The transpose of function(): calls visit(place, tags, share), such that the sum of the shares
  /// times the values there is `loads` times function(values). Each place is moved a little into
  /// its face, so that a condition tells the faces at a corner apart. `loads` is not yet
  /// compressed.
  void share_out(DistributedVector &loads,
                 const std::function<void(const dealii::Point<dim> &, Tags, double)> &visit) const;

  const dealii::DoFHandler<dim> &dof_handler() const { return *dofs; }

private:
  struct Entry
  {
    Index index;
    dealii::Point<dim> place;
    Tags tags;
    /// The centre of the face.
    dealii::Point<dim> centre;
  };
  enum class Role : std::uint8_t
  {
    free,
    fixed,
    tied
  };

  void add_cubes(const BoundaryConditions<dim> &boundary, Sides sides);
  void add_simplices(const BoundaryConditions<dim> &boundary);
  void for_each_node(const std::function<void(std::span<const Entry>)> &visit) const;

  const dealii::DoFHandler<dim> *dofs;
  std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner;
  /// One for each face at each node of this rank, by index.
  std::vector<Entry> entries;
  std::vector<dealii::AffineConstraints<double>::ConstraintLine> ties;
  /// By local index, ghosts included.
  std::vector<Role> roles;
};
} // namespace equipoise
