// Continuous Q_p on a mesh with hanging nodes, with the Dirichlet values built in.

#pragma once

#include <equipoise/mesh/adaptivity.h>
#include <equipoise/mesh/refinement.h>
#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/lac/affine_constraints.h>

namespace equipoise
{
/// Two kinds of vector live on the space. A *function* has all nodal values, ghosts included. The
/// *unknowns* of the linear system are zero at constrained nodes and have no ghost values.
template <int dim>
class ContinuousSpace
{
public:
  /// The space throws RunStopped rather than grow beyond limits.max_dofs, or beyond a matrix that
  /// fits the memory.
  ContinuousSpace(Triangulation<dim> &mesh, const BoundaryConditions<dim> &boundary,
                  unsigned int degree, const Adaptivity &limits = {});

  const DoFHandler<dim> &dof_handler() const { return dofs; }
  const AffineConstraints<double> &constraints() const { return node_constraints; }
  const IndexSet &relevant_dofs() const { return relevant; }

  DistributedVector zero_unknowns() const;

  /// The function that has these unknowns.
  DistributedVector function(const DistributedVector &unknowns) const;

  /// Refines the mesh, and interpolates the unknowns to the new space.
  void refine(const RefinementPlan &plan, DistributedVector &unknowns);

private:
  void distribute();
  void constrain_dirichlet_nodes();

  Triangulation<dim> &mesh;
  BoundaryConditions<dim> boundary;
  Adaptivity limits;
  FE_Q<dim> fe;
  DoFHandler<dim> dofs;
  IndexSet relevant;
  std::shared_ptr<const Utilities::MPI::Partitioner> partitioner;
  AffineConstraints<double> node_constraints;
};
} // namespace equipoise
