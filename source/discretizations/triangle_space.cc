#include <equipoise/discretizations/triangle_space.h>

#include <deal.II/dofs/dof_accessor.h>

namespace equipoise
{
TriangleSpace::TriangleSpace(TriangleMesh &mesh, const BoundaryConditions<2> &boundary,
                             const Adaptivity &limits)
    : SimplexSpace<2>(mesh, boundary, 1, limits)
{
  check_numbers();
}

/// deal.II numbers the nodes in the order of their first use, as TriangleMesh does vertices.
void TriangleSpace::check_numbers() const
{
  for (const auto &cell : dofs.active_cell_iterators())
    for (unsigned int v = 0; v < 3; ++v)
      AssertThrow(cell->vertex_dof_index(v, 0) == cell->vertex_index(v), ExcInternalError());
}

void TriangleSpace::refine_functions(const RefinementPlan &plan,
                                     const std::vector<DistributedVector *> &functions)
{
  dofs.clear();
  last_prolongation = mesh.refine(plan);
  distribute();
  check_numbers();
  for (DistributedVector *const vector : functions)
  {
    const std::vector<double> values(vector->begin(), vector->end());
    vector->reinit(partitioner);
    last_prolongation.prolong(values, {vector->begin(), vector->end()});
    node_constraints.set_zero(*vector);
    shift_to_anchor(*vector);
  }
}
} // namespace equipoise
