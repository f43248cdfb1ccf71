// Continuous Q_p on quadrilaterals and hexahedra with hanging nodes, on one rank or many.

#pragma once

#include <equipoise/discretizations/nodal_space.h>

#include <deal.II/fe/fe_q.h>

namespace equipoise
{
template <int dim>
class ContinuousSpace : public NodalSpace<dim>
{
public:
  /// The mesh has to outlive the space.
  ContinuousSpace(Triangulation<dim> &mesh, const BoundaryConditions<dim> &boundary,
                  unsigned int degree, const Adaptivity &limits = {});

  void refine(const RefinementPlan &plan, DistributedVector &unknowns) override;
  using NodalSpace<dim>::refine;
  void refine_functions(const RefinementPlan &plan,
                        const std::vector<DistributedVector *> &functions) override;

private:
  using NodalSpace<dim>::dofs;
  using NodalSpace<dim>::node_constraints;
  using NodalSpace<dim>::partitioner;

  void distribute();

  Triangulation<dim> &mesh;
  FE_Q<dim> fe;
};
} // namespace equipoise
