#include <equipoise/discretizations/triangle_space.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_simplex_p.h>

#include <map>

namespace equipoise
{
TriangleSpace::TriangleSpace(TriangleMesh &mesh, const BoundaryConditions<2> &boundary,
                             const Adaptivity &limits)
    : NodalSpace<2>(mesh.triangulation(), boundary, limits), mesh(mesh)
{
  distribute();
}

void TriangleSpace::distribute()
{
  number_nodes(FE_SimplexP<2>(1));

  // Where two faces disagree on the value of a node, it takes their mean.
  std::map<types::global_dof_index, std::pair<double, unsigned int>> sums;
  for (const auto &cell : dofs.active_cell_iterators())
    for (unsigned int e = 0; e < 3; ++e)
    {
      // deal.II numbers the nodes in the order of their first use, as TriangleMesh does vertices.
      AssertThrow(cell->vertex_dof_index(e, 0) == cell->vertex_index(e), ExcInternalError());
      if (cell->at_boundary(e) && !boundary.is_neumann(cell, e))
        for (const unsigned int v : {e, (e + 1) % 3})
        {
          auto &[sum, count] = sums[cell->vertex_index(v)];
          sum += boundary.dirichlet_value(cell->vertex(v),
                                          {cell->material_id(), cell->face(e)->boundary_id()});
          ++count;
        }
    }
  for (const auto &[node, total] : sums)
  {
    node_constraints.add_line(node);
    node_constraints.set_inhomogeneity(node, total.first / total.second);
  }
  node_constraints.close();
}

void TriangleSpace::refine(const RefinementPlan &plan, DistributedVector &unknowns)
{
  const DistributedVector values = function(unknowns);
  dofs.clear();
  last_prolongation = mesh.refine(plan);
  dofs.reinit(mesh.triangulation());
  distribute();
  unknowns.reinit(partitioner);
  last_prolongation.prolong({values.begin(), values.end()}, {unknowns.begin(), unknowns.end()});
  node_constraints.set_zero(unknowns);
}
} // namespace equipoise
