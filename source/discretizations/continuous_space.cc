#include <equipoise/base/collective.h>
#include <equipoise/base/errors.h>
#include <equipoise/discretizations/cell_sampler.h>
#include <equipoise/discretizations/continuous_space.h>

#include <deal.II/dofs/dof_tools.h>

#include <fmt/format.h>
#include <unistd.h>

namespace equipoise
{
namespace
{
/// At high degree in 3D a row has hundreds of entries, so memory ends long before Max DoFs does.
template <int dim>
void enforce_memory_limit(const DoFHandler<dim> &dofs)
{
  constexpr double bytes_per_entry = 24; // matrix, sparsity pattern and multigrid hierarchy
  const double entries = dofs.n_locally_owned_dofs() * std::pow(dofs.get_fe().degree + 2, dim);
  const double memory =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));

  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(dofs.get_communicator(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const double share = bytes_per_entry * Utilities::MPI::sum(entries, machine) / memory;
  MPI_Comm_free(&machine);
  if (Utilities::MPI::max(std::max(share, entries / std::numeric_limits<int>::max()),
                          dofs.get_communicator()) > 1)
    throw RunStopped(
        Status::limit_reached,
        fmt::format("the matrix for {} unknowns would not fit the memory", dofs.n_dofs()));
}
} // namespace

template <int dim>
ContinuousSpace<dim>::ContinuousSpace(Triangulation<dim> &mesh,
                                      const BoundaryConditions<dim> &boundary,
                                      const unsigned int degree, const Adaptivity &limits)
    : mesh(mesh), boundary(boundary), limits(limits), fe(degree), dofs(mesh)
{
  distribute();
}

template <int dim>
void ContinuousSpace<dim>::distribute()
{
  dofs.distribute_dofs(fe);
  limits.enforce_max_dofs(dofs.n_dofs());
  enforce_memory_limit(dofs);

  const bool owns_all = Utilities::MPI::n_mpi_processes(dofs.get_communicator()) == 1;
  relevant = owns_all ? dofs.locally_owned_dofs() : DoFTools::extract_locally_relevant_dofs(dofs);
  partitioner = std::make_shared<Utilities::MPI::Partitioner>(dofs.locally_owned_dofs(), relevant,
                                                              dofs.get_communicator());
  node_constraints.clear();
  node_constraints.reinit(owns_all ? IndexSet() : relevant);
  DoFTools::make_hanging_node_constraints(dofs, node_constraints);
  constrain_dirichlet_nodes();
  node_constraints.close();
}

/// The owner of a node sees all faces that meet there, so it decides and tells the others. Where
/// the faces disagree on the value, the node takes their mean.
template <int dim>
void ContinuousSpace<dim>::constrain_dirichlet_nodes()
{
  DistributedVector sum(partitioner);
  DistributedVector count(partitioner);
  CellSampler<dim> sampler(dofs);
  const auto visit_face = [&](const unsigned int face)
  {
    const std::vector<types::global_dof_index> &indices = sampler.dof_indices();
    for (unsigned int i = 0; i < indices.size(); ++i)
      if (sampler.unit_node(i)[face / 2] == face % 2 && partitioner->in_local_range(indices[i]))
      {
        sum(indices[i]) += boundary.dirichlet_value(sampler.boundary_point(sampler.unit_node(i)),
                                                    sampler.tags(face));
        count(indices[i]) += 1;
      }
  };
  collectively(dofs.get_communicator(),
               [&]
               {
                 for (const auto &cell : dofs.active_cell_iterators())
                   for (unsigned int face = 0; face < 2 * dim; ++face)
                     if (cell->at_boundary(face) && !cell->is_artificial() &&
                         !boundary.is_neumann(cell, face))
                     {
                       sampler.reinit(cell);
                       visit_face(face);
                     }
               });

  sum.update_ghost_values();
  count.update_ghost_values();
  for (unsigned int i = 0; i < relevant.n_elements(); ++i)
    if (count.local_element(i) > 0 &&
        !node_constraints.is_constrained(partitioner->local_to_global(i)))
    {
      node_constraints.add_line(partitioner->local_to_global(i));
      node_constraints.set_inhomogeneity(partitioner->local_to_global(i),
                                         sum.local_element(i) / count.local_element(i));
    }
}

template <int dim>
DistributedVector ContinuousSpace<dim>::zero_unknowns() const
{
  return DistributedVector(partitioner);
}

template <int dim>
DistributedVector ContinuousSpace<dim>::function(const DistributedVector &unknowns) const
{
  DistributedVector values(partitioner);
  values.copy_locally_owned_data_from(unknowns);
  values.update_ghost_values();
  for (const auto &line : node_constraints.get_lines())
    if (partitioner->in_local_range(line.index))
    {
      double value = line.inhomogeneity;
      for (const auto &[index, weight] : line.entries)
        value += weight * std::as_const(values)(index);
      values(line.index) = value;
    }
  values.update_ghost_values();
  return values;
}

template <int dim>
void ContinuousSpace<dim>::refine(const RefinementPlan &plan, DistributedVector &unknowns)
{
  const std::size_t n = fe.n_dofs_per_cell();
  std::vector<types::global_dof_index> indices(n);
  std::vector<double> cell_values(n * mesh.n_active_cells());
  const DistributedVector values = function(unknowns);
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      cell->get_dof_indices(indices);
      VectorView(values).read(indices, {&cell_values[n * cell->active_cell_index()], n});
    }

  cell_values = equipoise::refine(mesh, plan, fe, cell_values);
  distribute();

  unknowns.reinit(partitioner);
  for (const auto &cell : dofs.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      cell->get_dof_indices(indices);
      for (std::size_t i = 0; i < n; ++i)
        if (partitioner->in_local_range(indices[i]) && !node_constraints.is_constrained(indices[i]))
          unknowns(indices[i]) = cell_values[n * cell->active_cell_index() + i];
    }
}

template class ContinuousSpace<2>;
template class ContinuousSpace<3>;
} // namespace equipoise
