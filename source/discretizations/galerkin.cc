#include <equipoise/discretizations/galerkin.h>
#include <equipoise/discretizations/galerkin_cell.h>

#include <deal.II/dofs/dof_accessor.h>

namespace equipoise
{
template <int dim>
LinearSystem assemble_galerkin(const ContinuousSpace<dim> &space, const Equation<dim> &equation,
                               const BoundaryConditions<dim> &boundary)
{
  const DoFHandler<dim> &dofs = space.dof_handler();
  LinearSystem system = space.zero_system();

  GalerkinCell<dim> local(dofs, equation, boundary);
  local.sampler.for_each_owned_cell(
      [&](const auto &cell)
      {
        local.compute(cell);
        space.constraints().distribute_local_to_global(
            local.matrix, local.load, local.sampler.dof_indices(), system.matrix, system.rhs);
      });
  system.matrix.compress(VectorOperation::add);
  system.rhs.compress(VectorOperation::add);
  return system;
}

template LinearSystem assemble_galerkin(const ContinuousSpace<2> &, const Equation<2> &,
                                        const BoundaryConditions<2> &);
template LinearSystem assemble_galerkin(const ContinuousSpace<3> &, const Equation<3> &,
                                        const BoundaryConditions<3> &);
} // namespace equipoise
