#include <equipoise/estimators/flux_equilibration.h>

#include <deal.II/dofs/dof_accessor.h>

#include <numeric>

namespace equipoise
{
template <int dim>
FluxEquilibration<dim>::FluxEquilibration(const DoFHandler<dim> &dofs,
                                          const Equation<dim> &equation,
                                          const BoundaryConditions<dim> &boundary,
                                          FluxCache<dim> &cache)
    : dofs(dofs), equation(equation), boundary(boundary), shapes(cache.shapes),
      coefficients(survey_coefficients(dofs, equation, boundary)), mesh(dofs, coefficients, shapes),
      drain(mesh, coefficients), patches(mesh, cache)
{
  AssertThrow(
      dofs.get_fe().degree == shapes.element.degree && equation.velocity.is_zero(),
      ExcMessage("The cache must have the element's degree, and the equation no velocity."));
}

template <int dim>
void FluxEquilibration<dim>::add_fluxes(const DistributedVector &fluxes,
                                        ResidualData &residual) const
{
  mesh.add_face_fluxes(fluxes, residual.data);
  residual.face_fluxes += fluxes;
}

template <int dim>
ResidualData FluxEquilibration<dim>::equilibrate(const Load<dim> &load,
                                                 const VectorView &solution) const
{
  const FluxElement<dim> &element = mesh.element;
  ResidualData residual =
      residual_data(dofs, mesh, coefficients, equation, boundary, load, solution);

  // The patches correct a first guess, the master's own flux. That leaves the other side the jump.
  for (std::size_t cell = 0; cell < mesh.n_owned(); ++cell)
    for (unsigned int face = 0; face < 2 * dim; ++face)
      if (const FaceLink &link = mesh.cells[cell].faces[face];
          link.placement.is_master() && link.role != FaceKind::neumann)
        std::transform(residual.data.begin() + cell * element.n_data + element.face_start(face),
                       residual.data.begin() + cell * element.n_data + element.face_start(face + 1),
                       residual.face_fluxes.begin() + element.m * link.slot<dim>(),
                       std::negate<>());
  mesh.add_face_fluxes(residual.face_fluxes, residual.data);
  add_fluxes(patches.solve(residual.data), residual);

  // The guarantee rests on this step alone: whatever the patches did, the cells now balance.
  std::vector<double> imbalances(mesh.n_owned());
  for (std::size_t cell = 0; cell < imbalances.size(); ++cell)
    if (!shapes[mesh.cells[cell].shape].absorption)
      imbalances[cell] = element.imbalance(residual.data.begin() + cell * element.n_data);
  add_fluxes(drain.fluxes(std::move(imbalances)), residual);
  return residual;
}

template <int dim>
ResidualData FluxEquilibration<dim>::drained(DistributedVector data) const
{
  std::vector<double> imbalances(mesh.n_owned());
  for (std::size_t cell = 0; cell < imbalances.size(); ++cell)
    imbalances[cell] = mesh.element.imbalance(data.begin() + cell * mesh.element.n_data);
  ResidualData residual;
  residual.data.swap(data);
  DistributedVector fluxes = drain.fluxes(std::move(imbalances));
  residual.face_fluxes.swap(fluxes);
  mesh.add_face_fluxes(residual.face_fluxes, residual.data);
  return residual;
}

template <int dim>
CellMisfits<dim>::CellMisfits(const FluxEquilibration<dim> &equilibration)
    : equilibration(equilibration), element(equilibration.mesh.element),
      sampler(equilibration.dofs), flux_modes(dim * element.N)
{
}

template <int dim>
void CellMisfits<dim>::reinit(const unsigned int cell, const ResidualData &residual)
{
  const FluxShape<dim> &shape = equilibration.shapes[equilibration.mesh.cells[cell].shape];
  const double *const data = residual.data.begin() + std::size_t{cell} * element.n_data;
  own = &equilibration.coefficients.of_cells[cell];
  flux_modes.setZero();
  add_small_product(shape.lift, data, flux_modes.data());

  reaction_modes.clear();
  if (own->least_reaction > 0 && (shape.absorption || equilibration.drain.ends_in(cell)))
  {
    scratch.assign(data, data + element.n_data);
    add_small_product(element.divergence, flux_modes.data(), scratch.data());
    reaction_modes.resize(element.N);
    for (unsigned int i = 0; i < (shape.absorption ? element.n : 1); ++i)
      reaction_modes[element.low_modes[i]] = scratch[i];
  }

  absorbed.clear();
  if (own->is_uniform)
  {
    flux = flux_modes;
    gradient.resize(flux.size());
    apply_to_components(scaled_inverse(own->diffusion), flux, gradient);
    for (const double mode : reaction_modes)
      absorbed.push_back(mode / std::sqrt(own->least_reaction));
  }
  else
    sample_varying(cell, residual);
  if (!equilibration.boundary.robin_coefficient.is_zero())
    sample_robin_faces(cell, residual);
}

template <int dim>
void CellMisfits<dim>::sample_varying(const unsigned int cell, const ResidualData &residual)
{
  sampler.reinit(equilibration.coefficients.cells[cell]);
  coefficients.reinit(sampler, equilibration.equation);
  const SampleGrid<dim> &grid = sampler.grid();
  const std::size_t size = grid.size();

  // The data hold the projection of S grad u_h, so d has to make up the difference.
  DenseMatrix own_flux = DenseMatrix::Zero(dim, size);
  DenseVector own_modes = DenseVector::Zero(flux_modes.size());
  if (!residual.nodal_values.empty())
  {
    scratch.assign(element.N, 0);
    add_small_product(element.from_nodal, &residual.nodal_values[std::size_t{cell} * element.n],
                      scratch.data());
    sample_flux(grid, coefficients, scratch, own_flux, own_modes);
  }
  for (const unsigned int mode : element.flux_modes)
    flux_modes[mode] += own_modes[mode];
  flux.resize(dim * size);
  gradient.resize(dim * size);
  for (unsigned int d = 0; d < dim; ++d)
  {
    grid.expand({&flux_modes[d * element.N], element.N}, scratch);
    for (std::size_t q = 0; q < size; ++q)
      flux[d * size + q] = scratch[q] - own_flux(d, q);
  }
  flux_modes -= own_modes;

  for (std::size_t q = 0; q < size; ++q)
  {
    const SymmetricTensor<2, dim> resistance =
        grid.weights[q] * scaled_inverse(coefficients.diffusion[q]);
    for (unsigned int d = 0; d < dim; ++d)
    {
      gradient[d * size + q] = 0;
      for (unsigned int e = 0; e < dim; ++e)
        gradient[d * size + q] += resistance[d][e] * flux[e * size + q];
    }
  }
  if (!reaction_modes.empty())
    grid.expand(reaction_modes, absorbed);
  for (std::size_t q = 0; q < absorbed.size(); ++q)
    absorbed[q] *= std::sqrt(grid.weights[q] / coefficients.reaction[q]);
}

template <int dim>
void CellMisfits<dim>::sample_robin_faces(const unsigned int cell, const ResidualData &residual)
{
  for (unsigned int face = 0; face < 2 * dim; ++face)
    if (const FaceLink &link = equilibration.mesh.cells[cell].faces[face];
        link.role == FaceKind::neumann &&
        equilibration.coefficients.neumann_faces.at(link.slot<dim>()) > 0)
    {
      const std::vector<unsigned int> low =
          embedded_modes(dim - 1, element.degree, element.degree + 1);
      std::vector<double> modes(element.N / (element.degree + 2));
      for (unsigned int i = 0; i < element.m; ++i)
        modes[low[i]] = -residual.face_fluxes.local_element(element.m * link.slot<dim>() + i);
      std::vector<double> robin;
      // A sampler of the same cell keeps the dense grid that an interface has asked for.
      if (own->is_uniform)
        sampler.reinit(equilibration.coefficients.cells[cell]);
      const SampleGrid<dim> &grid =
          sample_face_density(sampler, face, equilibration.boundary.robin_coefficient, robin);
      grid.expand(modes, scratch);
      for (std::size_t q = 0; q < grid.size(); ++q)
        absorbed.push_back(robin[q] > 0 ? scratch[q] * std::sqrt(grid.weights[q] / robin[q]) : 0);
    }
}

template <int dim>
double CellMisfits<dim>::operator*(const CellMisfits &other) const
{
  return std::inner_product(absorbed.begin(), absorbed.end(), other.absorbed.begin(),
                            flux.dot(other.gradient));
}

template <int dim>
void CellMisfits<dim>::moments(DenseVector &result) const
{
  result.noalias() = element.gradient.transpose() * flux_modes;
  for (std::size_t i = 0; i < reaction_modes.size(); ++i)
    result[i] += reaction_modes[i];
}

template class FluxEquilibration<2>;
template class FluxEquilibration<3>;
template class CellMisfits<2>;
template class CellMisfits<3>;
} // namespace equipoise
