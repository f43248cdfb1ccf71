#include <equipoise/base/memory_limit.h>
#include <equipoise/discretizations/cubes/cell_couplings.h>
#include <equipoise/discretizations/cubes/periodic_nodes.h>
#include <equipoise/discretizations/goal_value.h>
#include <equipoise/discretizations/nodal_space.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe.h>

namespace equipoise
{
namespace
{
/// As on a regular mesh.
template <int dim>
double matrix_entries(const DoFHandler<dim> &dofs)
{
  const double p = dofs.get_fe().degree;
  const double on_simplices = dim == 2 ? (p * p + 6 * p + 7) / 2 : 3 * p * p + 5 * p + 7;
  return dofs.n_locally_owned_dofs() *
         (dofs.get_fe().reference_cell().is_simplex() ? on_simplices : std::pow(p + 2, dim));
}

/// At high degree in 3D a row has hundreds of entries, so memory ends long before Max DoFs does.
template <int dim>
void enforce_memory_limit(const DoFHandler<dim> &dofs)
{
  enforce_memory(system_bytes(dofs), matrix_entries(dofs), dofs.n_dofs(), communicator_of(dofs));
}
} // namespace

template <int dim>
double system_bytes(const DoFHandler<dim> &dofs)
{
  constexpr double bytes_per_entry = 24; // matrix, sparsity pattern and multigrid hierarchy
  return bytes_per_entry * matrix_entries(dofs);
}

template <int dim>
NodalSpace<dim>::NodalSpace(const Triangulation<dim> &mesh, const BoundaryConditions<dim> &boundary,
                            const Adaptivity &limits)
    : boundary(boundary), dofs(mesh), limits(limits)
{
}

template <int dim>
void NodalSpace<dim>::number_nodes(const FiniteElement<dim> &fe)
{
  dofs.distribute_dofs(fe);
  limits.enforce_max_dofs(dofs.n_dofs());
  enforce_memory_limit(dofs);

  const bool owns_all = Utilities::MPI::n_mpi_processes(communicator_of(dofs)) == 1;
  relevant = owns_all ? dofs.locally_owned_dofs() : DoFTools::extract_locally_relevant_dofs(dofs);
  partitioner = std::make_shared<Utilities::MPI::Partitioner>(dofs.locally_owned_dofs(), relevant,
                                                              communicator_of(dofs));
  reset_constraints(node_constraints, dofs.locally_owned_dofs(), owns_all ? IndexSet() : relevant);
}

template <int dim>
DistributedVector NodalSpace<dim>::zero_unknowns() const
{
  return DistributedVector(partitioner);
}

template <int dim>
DistributedVector NodalSpace<dim>::function(const DistributedVector &unknowns) const
{
  DistributedVector values = constrained(unknowns, 1);
  if (boundary.zero_mean)
  {
    values.add(-goal_value(dofs, values,
                           Goal<dim>{.type = GoalType::mean,
                                     .weight = *boundary.zero_mean,
                                     .density = *boundary.zero_mean}));
    values.update_ghost_values();
  }
  return values;
}

template <int dim>
DistributedVector NodalSpace<dim>::variation(const DistributedVector &change) const
{
  return constrained(change, 0);
}

template <int dim>
DistributedVector NodalSpace<dim>::constrained(const DistributedVector &unknowns,
                                               const double boundary_share) const
{
  DistributedVector values(partitioner);
  values.copy_locally_owned_data_from(unknowns);
  values.update_ghost_values();
  for (const auto &line : node_constraints.get_lines())
    if (partitioner->in_local_range(line.index))
    {
      double value = boundary_share * line.inhomogeneity;
      for (const auto &[index, weight] : line.entries)
        value += weight * std::as_const(values)(index);
      values(line.index) = value;
    }
  values.update_ghost_values();
  return values;
}

template <int dim>
LinearSystem NodalSpace<dim>::zero_system() const
{
  LinearSystem system{.rhs = zero_unknowns()};
  reinit_for_cell_couplings(dofs, node_constraints, *partitioner, system.matrix);
  return system;
}

template <int dim>
void NodalSpace<dim>::refine(const RefinementPlan &plan,
                             const std::vector<DistributedVector *> &unknowns)
{
  if (!fixed_nodes)
  {
    AssertThrow(unknowns.size() == 1, ExcMessage("This space carries one function along."));
    return refine(plan, *unknowns[0]);
  }
  for (DistributedVector *const vector : unknowns)
  {
    DistributedVector values = vector == unknowns[0] ? function(*vector) : variation(*vector);
    vector->swap(values);
  }
  refine_functions(plan, unknowns);
}

template <int dim>
void NodalSpace<dim>::refine_functions(const RefinementPlan & /*plan*/,
                                       const std::vector<DistributedVector *> & /*functions*/)
{
  AssertThrow(false, ExcMessage("This space carries only unknowns along."));
}

template <int dim>
void NodalSpace<dim>::fix_nodes()
{
  fixed_nodes.emplace(dofs, boundary, node_constraints, partitioner)
      .constrain(boundary.dirichlet_value, node_constraints);
  if (boundary.periodic.any())
    constrain_periodic_nodes(dofs, boundary.periodic_offset, node_constraints);
  node_constraints.close();
}

template <int dim>
types::global_dof_index NodalSpace<dim>::anchor() const
{
  auto [first, end] = partitioner->local_range();
  while (first < end && node_constraints.is_constrained(first))
    ++first;
  return Utilities::MPI::min(first < end ? first : dofs.n_dofs(), communicator_of(dofs));
}

template <int dim>
void NodalSpace<dim>::fix_level(LinearSystem &system) const
{
  if (!boundary.zero_mean)
    return;
  const DistributedVector masses = goal_load(*this, Goal<dim>{.weight = *boundary.zero_mean});
  system.rhs.add(-system.rhs.mean_value() / masses.mean_value(), masses);
  if (const types::global_dof_index node = anchor(); partitioner->in_local_range(node))
    system.matrix.add(node, node, system.matrix.diag_element(node));
  system.matrix.compress(VectorOperation::add);
}

template <int dim>
void NodalSpace<dim>::shift_to_anchor(DistributedVector &unknowns) const
{
  if (!boundary.zero_mean)
    return;
  const types::global_dof_index node = anchor();
  unknowns.add(-Utilities::MPI::sum(partitioner->in_local_range(node) ? unknowns(node) : 0.,
                                    communicator_of(dofs)));
  node_constraints.set_zero(unknowns);
}

template double system_bytes(const DoFHandler<2> &);
template double system_bytes(const DoFHandler<3> &);
template class NodalSpace<2>;
template class NodalSpace<3>;
} // namespace equipoise
