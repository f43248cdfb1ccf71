// Continuous P_p on conforming triangles, to degree 4, and tetrahedra, to degree 3. On one rank.

#pragma once

#include <equipoise/discretizations/nodal_space.h>
#include <equipoise/mesh/simplices/simplex_mesh.h>

namespace equipoise
{
template <int dim>
class SimplexSpace : public NodalSpace<dim>
{
public:
  /// The mesh has to outlive the space.
  SimplexSpace(SimplexMesh<dim> &mesh, const BoundaryConditions<dim> &boundary, unsigned int degree,
               const Adaptivity &limits = {});

  void refine(const RefinementPlan &plan, DistributedVector &unknowns) override;
  using NodalSpace<dim>::refine;
  void refine_functions(const RefinementPlan &plan,
                        const std::vector<DistributedVector *> &functions) override;
  Splitting splitting() const override { return Splitting::bisections; }

protected:
  /// Numbers the nodes of the mesh as it is now, and fixes the Dirichlet values.
  void distribute();

  SimplexMesh<dim> &mesh;

private:
  std::unique_ptr<dealii::FiniteElement<dim>> fe;
};
} // namespace equipoise
