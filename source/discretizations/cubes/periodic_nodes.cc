#include <equipoise/base/collective.h>
#include <equipoise/discretizations/cubes/cell_sampler.h>
#include <equipoise/discretizations/cubes/periodic_nodes.h>
#include <equipoise/discretizations/dg/face_sides.h>
#include <equipoise/mesh/periodic_faces.h>

namespace equipoise
{
namespace
{
/// deal.II's make_periodicity_constraints() has no offset. Here each node of a face gives an
/// equation, in which the nodes that are constrained already are replaced. What is left, if
/// anything, constrains one more. So no order of faces, edges and corners can make a cycle.
class PeriodicEquations
{
public:
  using Index = types::global_dof_index;

  explicit PeriodicEquations(AffineConstraints<double> &constraints) : constraints(constraints) {}

  void add_term(const Index node, const double weight)
  {
    const auto *const masters = constraints.get_constraint_entries(node);
    if (masters == nullptr)
    {
      terms[node] += weight;
      return;
    }
    constant += weight * constraints.get_inhomogeneity(node);
    for (const auto &[master, share] : *masters)
      add_term(master, weight * share);
  }

  /// The terms add up to `value`.
  void finish(const double value, const Index preferred)
  {
    std::erase_if(terms, [](const auto &term) { return std::abs(term.second) < 1e-10; });
    if (!terms.empty())
    {
      const auto size = [=](const auto &term)
      { return std::abs(term.second) * (term.first == preferred ? 10 : 1); };
      const auto [node, weight] = *std::ranges::max_element(terms, {}, size);
      constraints.add_line(node);
      constraints.set_inhomogeneity(node, (value - constant) / weight);
      for (const auto &[master, share] : terms)
        if (master != node)
          constraints.add_entry(node, master, -share / weight);
    }
    terms.clear();
    constant = 0;
  }

private:
  AffineConstraints<double> &constraints;
  std::map<Index, double> terms;
  double constant = 0;
};
} // namespace

template <int dim>
void constrain_periodic_nodes(const DoFHandler<dim> &dofs, const ScalarField<dim> &offset,
                              AffineConstraints<double> &constraints)
{
  AssertThrow(Utilities::MPI::n_mpi_processes(communicator_of(dofs)) == 1,
              ExcMessage("Periodic nodes need one rank."));
  const FiniteElement<dim> &fe = dofs.get_fe();
  PeriodicEquations equations(constraints);
  CellSampler<dim> sampler(dofs);
  std::vector<types::global_dof_index> others(fe.n_dofs_per_cell());
  const auto visit = [&](const std::span<const FaceSide<dim>> sides)
  {
    if (sides.size() == 1)
      return;
    sampler.reinit(sides[0].cell);
    sides[1].cell->get_dof_indices(others);
    const Tensor<1, dim> shift = periodic_shift(*sides[0].cell, sides[0].face_number);
    const std::vector<types::global_dof_index> &indices = sampler.dof_indices();
    for (unsigned int i = 0; i < indices.size(); ++i)
    {
      const Point<dim> &node = sampler.unit_node(i);
      if (node[sides[0].normal_direction()] != sides[0].face_number % 2)
        continue;
      Point<dim - 1> on_face;
      for (unsigned int t = 0; t + 1 < dim; ++t)
        on_face[t] = node[sides[0].directions[t]];
      equations.add_term(indices[i], 1);
      for (unsigned int j = 0; j < others.size(); ++j)
        if (const double weight = fe.shape_value(j, sides[1].reference_point(on_face));
            std::abs(weight) > 1e-13)
          equations.add_term(others[j], std::abs(weight - 1) < 1e-13 ? -1 : -weight);
      const Point<dim> place = sampler.boundary_point(node);
      equations.finish(offset(place) - offset(place + shift), indices[i]);
    }
  };
  for_each_face<dim>(dofs, visit, Faces::on_boundary);
}

template void constrain_periodic_nodes(const DoFHandler<2> &, const ScalarField<2> &,
                                       AffineConstraints<double> &);
template void constrain_periodic_nodes(const DoFHandler<3> &, const ScalarField<3> &,
                                       AffineConstraints<double> &);
} // namespace equipoise
