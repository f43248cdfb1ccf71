// A continuous finite element space with its Dirichlet values and hanging nodes built in.

#pragma once

#include <equipoise/discretizations/dirichlet_nodes.h>
#include <equipoise/discretizations/linear_system.h>
#include <equipoise/mesh/adaptivity.h>
#include <equipoise/mesh/refinement.h>
#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace equipoise
{
/// About the memory that this rank needs for the linear system of a continuous element, and to
/// solve it.
template <int dim>
double system_bytes(const DoFHandler<dim> &dofs);

/// Two kinds of vector live on a space. A *function* has all nodal values, ghosts included. The
/// *unknowns* of the linear system are zero at constrained nodes and have no ghost values.
///
/// A space throws RunStopped rather than grow beyond Max DoFs, or beyond a matrix that fits the
/// memory.
template <int dim>
class NodalSpace
{
public:
  virtual ~NodalSpace() = default;

  const Triangulation<dim> &triangulation() const { return dofs.get_triangulation(); }
  const DoFHandler<dim> &dof_handler() const { return dofs; }
  const AffineConstraints<double> &constraints() const { return node_constraints; }

  /// Empty for a space that fixes its boundary values by itself.
  const std::optional<DirichletNodes<dim>> &dirichlet_nodes() const { return fixed_nodes; }

  DistributedVector zero_unknowns() const;

  /// With room for the couplings within each cell.
  LinearSystem zero_system() const;

  /// If the boundary conditions ask for the mean 0, this takes any imbalance off the right-hand
  /// side,
  /// and ties one node to zero, so that the matrix is definite. The assemblers call it.
  void fix_level(LinearSystem &system) const;

  /// The function that has these unknowns. If it is to have the mean 0, it is shifted to that.
  DistributedVector function(const DistributedVector &unknowns) const;

  /// The difference of two functions whose unknowns differ by this.
  DistributedVector variation(const DistributedVector &change) const;

  /// Refines the mesh, and interpolates the unknowns to the new space.
  virtual void refine(const RefinementPlan &plan, DistributedVector &unknowns) = 0;

  /// The first are the unknowns of a function, and the others those of variations, as of a dual.
  virtual void refine(const RefinementPlan &plan, const std::vector<DistributedVector *> &unknowns);

  /// The same for functions with any boundary values, which become their unknowns on the new mesh.
  virtual void refine_functions(const RefinementPlan &plan,
                                const std::vector<DistributedVector *> &functions);

  /// The finest steps in which a plan can be carried out.
  virtual Splitting splitting() const { return Splitting::whole_levels; }

protected:
  NodalSpace(const Triangulation<dim> &mesh, const BoundaryConditions<dim> &boundary,
             const Adaptivity &limits);

  /// Leaves the constraints empty and open.
  void number_nodes(const FiniteElement<dim> &fe);

  /// Adds the Dirichlet values to the constraints, and closes them.
  void fix_nodes();

  /// Shifts unknowns to where fix_level() ties them.
  void shift_to_anchor(DistributedVector &unknowns) const;

  BoundaryConditions<dim> boundary;
  DoFHandler<dim> dofs;
  IndexSet relevant;
  std::shared_ptr<const Utilities::MPI::Partitioner> partitioner;
  AffineConstraints<double> node_constraints;

private:
  DistributedVector constrained(const DistributedVector &unknowns, double boundary_share) const;
  /// The first free node.
  dealii::types::global_dof_index anchor() const;

  std::optional<DirichletNodes<dim>> fixed_nodes;

  Adaptivity limits;
};
} // namespace equipoise
