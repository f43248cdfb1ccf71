#include <equipoise/base/tensors.h>
#include <equipoise/criteria/mesh_preserving_control.h>

#include <deal.II/dofs/dof_accessor.h>

namespace equipoise
{
PreviousEstimate summarize_estimate(const Triangulation<2> &mesh, const Indicators &indicators,
                                    const TensorField<2> &diffusion)
{
  PreviousEstimate previous{indicators.total, indicators.cells.linfty_norm(), 0, HUGE_VAL};
  for (const auto &cell : mesh.active_cell_iterators())
  {
    const SymmetricTensor<2, 2> s = diffusion(cell->center(), {cell->material_id()});
    previous.mesh_size = std::max(previous.mesh_size, cell->diameter());
    previous.epsilon = std::min(previous.epsilon, least_eigenvalue(s));
  }
  return previous;
}

MeshPreservingControl::MeshPreservingControl(const DoFHandler<2> &dofs, const double rhs_norm,
                                             const PreviousEstimate &previous,
                                             const Settings &settings)
    : Criterion(settings.max_iterations), dofs(dofs)
{
  set_rhs_norm(rhs_norm);
  // The paper has eps < 1. Beyond that the residual grows like eps, and so may its bounds.
  const double scale = previous.epsilon * std::sqrt(std::min(previous.epsilon, 1.));
  if (settings.global_constant)
    global = *settings.global_constant * scale / previous.mesh_size * previous.total;
  if (settings.local_constant)
    local = *settings.local_constant * scale / 8 * settings.indicator_ratio *
            settings.marking_fraction * previous.largest;
}

Criterion::State MeshPreservingControl::judge(Iteration &iteration)
{
  // For a tiny eps, or an exact solution, the bounds lie below rounding.
  if (is_at_rounding(iteration))
    return succeed_at_rounding(iteration);
  if (iteration.step == 0 && is_watching())
    return iterate;
  return iteration.residual <= global && holds_on_every_patch() ? success : iterate;
}

bool MeshPreservingControl::holds_on_every_patch() const
{
  if (local == HUGE_VAL)
    return true;
  const std::vector<double> residual = true_residual();
  for (const auto &cell : dofs.active_cell_iterators())
  {
    // Each neighbour brings one more node, opposite the shared edge.
    double sum = 0;
    for (unsigned int e = 0; e < 3; ++e)
    {
      sum += std::abs(residual[cell->vertex_dof_index(e, 0)]);
      if (!cell->at_boundary(e))
        sum += std::abs(residual[cell->neighbor(e)->vertex_dof_index(
            (cell->neighbor_of_neighbor(e) + 2) % 3, 0)]);
    }
    if (sum > local)
      return false;
  }
  return true;
}
} // namespace equipoise
