#include <equipoise/discretizations/finite_volumes.h>

#include <deal.II/lac/dynamic_sparsity_pattern.h>

namespace equipoise
{
template <int dim>
CellFlow<dim>::CellFlow(const ControlVolumes<dim> &volumes, const unsigned int index,
                        const std::vector<double> &fluxes)
{
  // A unit flux out through the face opposite x_i is the field (x - x_i) / (dim |K|).
  const auto &cell = volumes.cells[index];
  const Simplex<dim> simplex = volumes.simplex(index);
  centroid = simplex.centroid();
  const double scale = 1 / (dim * cell.volume);
  for (unsigned int i = 0; i <= dim; ++i)
  {
    const double weight = scale * volumes.sign(index, cell.faces[i]) * fluxes[cell.faces[i]];
    const Tensor<1, dim> arm = centroid - simplex.vertices[i];
    mean += weight * arm;
    slope += weight;
    inertia += arm * (cell.resistance * arm);
  }
  inertia /= (dim + 1) * (dim + 2);
  energy = cell.volume * (mean * (cell.resistance * mean) + slope * slope * inertia);
}

template <int dim>
FiniteVolumeScheme<dim>::FiniteVolumeScheme(const ControlVolumes<dim> &volumes,
                                            FluxStencils<dim> given)
    : volumes(volumes), stencils(std::move(given)), unknown_of(volumes.cells.size())
{
  // A face's first cell has the lower number, and so is numbered before its partner.
  std::iota(unknown_of.begin(), unknown_of.end(), 0);
  for (const unsigned int face : stencils.short_circuits)
    if (const auto &[cells, kind] = volumes.faces[face]; kind == FaceKind::interior)
      unknown_of[cells[1]] = cells[0];
  unsigned int n = 0;
  for (unsigned int cell = 0; cell < unknown_of.size(); ++cell)
    unknown_of[cell] = unknown_of[cell] == cell ? n++ : unknown_of[unknown_of[cell]];

  is_fixed.resize(n);
  fixed_values.resize(n);
  for (const unsigned int face : stencils.short_circuits)
    if (const auto &[cells, kind] = volumes.faces[face]; kind == FaceKind::dirichlet)
    {
      is_fixed[unknown_of[cells[0]]] = true;
      fixed_values[unknown_of[cells[0]]] = volumes.boundary_total(face);
    }
}

/// Calls visit(links, conductances), with the conductances row by row.
template <int dim>
template <typename Visitor>
void FiniteVolumeScheme<dim>::for_each_block(const Visitor &visit) const
{
  const double *conductances = stencils.conductances.data();
  unsigned int start = 0;
  for (const unsigned int end : stencils.block_ends)
  {
    visit(std::span(stencils.links.data() + start, end - start), conductances);
    conductances += (end - start) * (end - start);
    start = end;
  }
}

template <int dim>
std::vector<double> FiniteVolumeScheme<dim>::linked_fluxes(const std::vector<double> &values) const
{
  std::vector<double> fluxes = stencils.given_fluxes;
  for_each_block(
      [&](const auto links, const double *conductance)
      {
        for (const auto &source : links)
        {
          const auto &[cells, kind] = volumes.faces[source.face];
          const double drop = values[cells[0]] -
                              (kind == FaceKind::interior ? values[cells[1]] : source.outer_value);
          for (const auto &target : links)
            fluxes[target.face] += *conductance++ * drop;
        }
      });
  return fluxes;
}

template <int dim>
LinearSystem FiniteVolumeScheme<dim>::assemble() const
{
  // Calls add(row, columns, values) for B^T W B, where B takes the unknowns to the drops.
  const auto for_each_entry = [&](const auto &add)
  {
    std::vector<unsigned int> unknowns;
    std::vector<std::array<int, 2>> places;
    std::vector<double> block;
    for_each_block(
        [&](const auto links, const double *conductance)
        {
          unknowns.clear();
          places.assign(links.size(), {-1, -1});
          for (std::size_t l = 0; l < links.size(); ++l)
            for (unsigned int side = 0; side < 2; ++side)
              if (const unsigned int cell = volumes.faces[links[l].face].cells[side];
                  cell != volumes.no_cell && !is_fixed[unknown_of[cell]])
              {
                places[l][side] = std::ranges::find(unknowns, unknown_of[cell]) - unknowns.begin();
                if (places[l][side] == std::ssize(unknowns))
                  unknowns.push_back(unknown_of[cell]);
              }
          block.assign(unknowns.size() * unknowns.size(), 0);
          for (const std::array<int, 2> &rows : places)
            for (const std::array<int, 2> &columns : places)
            {
              for (unsigned int sides = 0; sides < 4; ++sides)
                if (const int row = rows[sides / 2], column = columns[sides % 2];
                    row >= 0 && column >= 0)
                  block[row * unknowns.size() + column] +=
                      sides % 3 == 0 ? *conductance : -*conductance;
              ++conductance;
            }
          for (std::size_t i = 0; i < unknowns.size(); ++i)
            add(unknowns[i], unknowns, &block[i * unknowns.size()]);
        });
    // Any diagonal will do for a fixed unknown; this one is of the size of its neighbours'.
    for (unsigned int cell = 0; cell < unknown_of.size(); ++cell)
      if (const double diagonal = trace(volumes.cells[cell].diffusion); is_fixed[unknown_of[cell]])
        add(unknown_of[cell], std::vector{unknown_of[cell]}, &diagonal);
  };

  LinearSystem system{.rhs = DistributedVector(n_unknowns())};
  {
    DynamicSparsityPattern pattern(n_unknowns());
    for_each_entry([&](const unsigned int row, const auto &columns, const double *)
                   { pattern.add_entries(row, columns.begin(), columns.end()); });
    system.matrix.reinit(pattern);
  }
  std::vector<types::global_dof_index> indices;
  for_each_entry(
      [&](const unsigned int row, const auto &columns, const double *values)
      {
        indices.assign(columns.begin(), columns.end());
        system.matrix.add(row, indices.size(), indices.data(), values, false);
      });
  system.matrix.compress(VectorOperation::add);

  // The right-hand side is the residual of zero unknowns.
  std::vector<double> values(unknown_of.size());
  for (unsigned int cell = 0; cell < values.size(); ++cell)
    values[cell] = fixed_values[unknown_of[cell]];
  const std::vector<double> fluxes = linked_fluxes(values);
  for (unsigned int cell = 0; cell < values.size(); ++cell)
    if (!is_fixed[unknown_of[cell]])
      system.rhs.local_element(unknown_of[cell]) += volumes.imbalance(cell, fluxes);
  return system;
}

template <int dim>
FiniteVolumeSolution<dim> FiniteVolumeScheme<dim>::solution(const DistributedVector &unknowns) const
{
  FiniteVolumeSolution<dim> result;
  result.values.reserve(unknown_of.size());
  for (const unsigned int unknown : unknown_of)
    result.values.push_back(is_fixed[unknown] ? fixed_values[unknown]
                                              : unknowns.local_element(unknown));
  result.fluxes = linked_fluxes(result.values);

  // Two joined cells share their residual by volume; a cell joined to the boundary has none.
  for (const unsigned int face : stencils.short_circuits)
  {
    const auto &[cells, kind] = volumes.faces[face];
    double flux = volumes.imbalance(cells[0], result.fluxes);
    if (kind == FaceKind::interior)
      flux -= (flux + volumes.imbalance(cells[1], result.fluxes)) /
              (1 + volumes.cells[cells[1]].volume / volumes.cells[cells[0]].volume);
    result.fluxes[face] = flux;
  }

  result.postprocessed.reserve(unknown_of.size());
  for (unsigned int cell = 0; cell < unknown_of.size(); ++cell)
  {
    const CellFlow<dim> flow(volumes, cell, result.fluxes);
    const SymmetricTensor<2, dim> &resistance = volumes.cells[cell].resistance;
    Quadratic<dim> p{flow.centroid, 0, -(resistance * flow.mean), -flow.slope * resistance};
    p.value = result.values[cell] - (stencils.cell_points.empty()
                                         ? -flow.slope * flow.inertia / 2
                                         : p.value_at(stencils.cell_points[cell]));
    result.postprocessed.push_back(p);
  }
  return result;
}

template <int dim>
DistributedVector
FiniteVolumeScheme<dim>::warm_start(const LinearSystem &system,
                                    const FiniteVolumeSolution<dim> &coarse,
                                    const std::vector<unsigned int> &parents) const
{
  DistributedVector start(n_unknowns());
  DistributedVector plain(start);
  for (unsigned int cell = 0; cell < parents.size(); ++cell)
    if (const unsigned int unknown = unknown_of[cell]; !is_fixed[unknown])
    {
      plain.local_element(unknown) = coarse.values[parents[cell]];
      start.local_element(unknown) = coarse.postprocessed[parents[cell]].value_at(
          stencils.cell_points.empty() ? volumes.simplex(cell).centroid()
                                       : stencils.cell_points[cell]);
    }

  // Two line searches: towards the plain values, and then towards zero.
  DistributedVector product(start);
  for (const DistributedVector &other : {plain, DistributedVector(n_unknowns())})
  {
    DistributedVector direction(other);
    system.matrix.vmult(product, direction -= start);
    if (const double curvature = direction * product; curvature > 0)
      start.add((system.rhs * direction - start * product) / curvature, direction);
  }
  return start;
}

template struct CellFlow<2>;
template struct CellFlow<3>;
template class FiniteVolumeScheme<2>;
template class FiniteVolumeScheme<3>;
} // namespace equipoise
