#include <equipoise/base/collective.h>
#include <equipoise/discretizations/goal_value.h>
#include <equipoise/estimators/flux_residual.h>

#include <deal.II/dofs/dof_accessor.h>

#include <numeric>

namespace equipoise
{
namespace
{
/// The modes of degree p of a sampled function, and the norm of what they leave.
template <int dim>
class LowProjection
{
public:
  double operator()(const SampleGrid<dim> &grid, const std::vector<double> &samples,
                    const std::vector<unsigned int> &low_modes, double *const sum)
  {
    grid.project(samples, all);
    low.assign(all.size(), 0);
    for (std::size_t i = 0; i < low_modes.size(); ++i)
      sum[i] += low[low_modes[i]] = all[low_modes[i]];
    grid.expand(low, expanded);
    double squared = 0;
    for (std::size_t q = 0; q < grid.size(); ++q)
      squared += grid.weights[q] * (samples[q] - expanded[q]) * (samples[q] - expanded[q]);
    return std::sqrt(squared);
  }

private:
  std::vector<double> all;
  std::vector<double> low;
  std::vector<double> expanded;
};

template <int dim>
class CellResidualData
{
public:
  using Cell = typename CellSampler<dim>::Cell;

  CellResidualData(const DoFHandler<dim> &dofs, const FluxElement<dim> &element,
                   const Equation<dim> &equation, const BoundaryConditions<dim> &boundary,
                   const Load<dim> &load)
      : element(element), equation(equation), boundary(boundary), load(load), sampler(dofs),
        checker(dofs, {Sampling::Rule::near_lobatto}),
        face_modes(embedded_modes(dim - 1, element.degree, element.degree + 1)),
        poincare(0.5 / std::sqrt((element.degree + 1.) * (element.degree + 2))), modes(element.N),
        gradient(dim * element.N), flux(dim * element.N)
  {
  }

  void start(const Cell &new_cell, const FluxCoefficients<dim> &own, const double *nodal,
             double *new_data)
  {
    cell = new_cell;
    data = new_data;
    least_diffusion = own.least_diffusion;
    doubt = 0;
    sampler.reinit(cell);
    std::ranges::fill(modes, 0);
    add_small_product(element.from_nodal, nodal, modes.data());
    const double rest = own.is_uniform ? add_uniform_operator(own) : add_varying_operator();
    oscillation = weigh(rest + add_load(), poincare, own.least_reaction);
  }

  void add_neumann_face(const unsigned int face, const double least_robin)
  {
    const auto mean_flux = [&](CellSampler<dim> &on)
    {
      const SampleGrid<dim> &grid = sample_face_density(on, face, load.neumann_flux, samples);
      return std::inner_product(samples.begin(), samples.end(), grid.weights.begin(), 0.);
    };
    checker.reinit(cell);
    const double checked = mean_flux(checker);
    doubt += std::abs(checked - mean_flux(sampler));
    const SampleGrid<dim> &grid =
        sample_face_density(sampler, face, boundary.robin_coefficient, robin);
    grid.evaluate(modes, values);
    for (std::size_t q = 0; q < grid.size(); ++q)
      samples[q] -= robin[q] * values[q];
    oscillation += weigh(project(grid, samples, face_modes, data + element.face_start(face)),
                         std::sqrt(poincare * poincare + poincare), least_robin);
  }

  double oscillation = 0;
  double doubt = 0;

private:
  double weigh(const double rest, const double constant, const double absorption) const
  {
    return rest == 0
               ? 0
               : rest / std::sqrt(std::max(least_diffusion / (constant * constant), absorption));
  }

  double add_uniform_operator(const FluxCoefficients<dim> &own)
  {
    gradient.setZero();
    add_small_product(element.gradient, modes.data(), gradient.data());
    apply_to_components(own.diffusion, gradient, flux);
    add_small_product(element.divergence, flux.data(), data);
    for (unsigned int i = 0; i < element.n && own.least_reaction > 0; ++i)
      data[i] -= own.least_reaction * modes[element.low_modes[i]];
    return 0;
  }

  double add_varying_operator()
  {
    coefficients.reinit(sampler, equation);
    const SampleGrid<dim> &grid = sampler.grid();
    sample_flux(grid, coefficients, modes, flux_samples, flux);
    add_small_product(element.divergence, flux.data(), data);
    if (equation.reaction.is_zero())
      return 0;
    grid.evaluate(modes, samples);
    for (std::size_t q = 0; q < grid.size(); ++q)
      samples[q] *= -coefficients.reaction[q];
    return project(grid, samples, element.low_modes, data);
  }

  /// Returns the norm of what the projection leaves.
  double add_load()
  {
    const Goal<dim> &volume = load.volume;
    const Overlap overlap = overlap_with(volume, *cell);
    if (overlap == Overlap::none)
      return 0;
    if (overlap == Overlap::part)
      return add_partial_load();
    sample_density(sampler, volume.weight, density);
    for (double &value : density.values)
      value *= load.scale;
    const double before = data[0];
    double rest = 0;
    if (density.is_uniform())
      data[0] += density[0];
    else
      rest = project(sampler.grid(), density.values, element.low_modes, data);
    if (volume.weight.depends_on_position())
    {
      checker.reinit(cell);
      sample_density(checker, volume.weight, density);
      double checked = 0;
      for (std::size_t q = 0; q < checker.grid().size(); ++q)
        checked += checker.grid().weights[q] * density[q];
      doubt += std::abs(load.scale * checked - (data[0] - before));
    }
    return rest;
  }

  double add_partial_load()
  {
    const CellGoalLoad part = cell_goal_load(sampler, load.volume);
    if (part.moments.empty())
      return 0;
    double squared = part.squared_norm;
    for (unsigned int i = 0; i < element.n; ++i)
    {
      const double moment = part.moments[element.low_modes[i]];
      data[i] += load.scale * moment;
      squared -= moment * moment;
    }
    // A point load has no norm. Its projection stands in for it, and nothing is guaranteed.
    if (load.volume.type == GoalType::point_value)
      return 0;
    checker.reinit(cell);
    const std::vector<double> checked = cell_goal_load(checker, load.volume).moments;
    doubt += std::abs(load.scale * ((checked.empty() ? 0 : checked[0]) - part.moments[0]));
    return std::abs(load.scale) * std::sqrt(std::max(squared, 0.));
  }

  const FluxElement<dim> &element;
  const Equation<dim> &equation;
  const BoundaryConditions<dim> &boundary;
  const Load<dim> &load;
  FluxSampler<dim> sampler;
  FluxSampler<dim> checker;
  std::vector<unsigned int> face_modes;
  double poincare;

  Cell cell;
  double *data = nullptr;
  double least_diffusion = 0;
  std::vector<double> modes;
  DenseVector gradient;
  DenseVector flux;
  DenseMatrix flux_samples;
  CellCoefficients<dim> coefficients;
  LowProjection<dim> project;
  Samples<double> density;
  std::vector<double> samples;
  std::vector<double> values;
  std::vector<double> robin;
};
} // namespace

template <int dim>
void sample_flux(const SampleGrid<dim> &grid, const CellCoefficients<dim> &coefficients,
                 const std::vector<double> &modes, DenseMatrix &samples, DenseVector &flux_modes)
{
  std::vector<double> scratch;
  samples.setZero(dim, grid.size());
  for (unsigned int e = 0; e < dim; ++e)
  {
    grid.evaluate(modes, scratch, e);
    for (unsigned int d = 0; d < dim; ++d)
      for (std::size_t q = 0; q < grid.size(); ++q)
        samples(d, q) += coefficients.diffusion[q][d][e] * scratch[q];
  }
  flux_modes.resize(dim * modes.size());
  for (unsigned int d = 0; d < dim; ++d)
  {
    grid.project({&samples(d, 0), grid.size()}, scratch);
    std::ranges::copy(scratch, &flux_modes[d * modes.size()]);
  }
}

template <int dim>
ResidualData residual_data(const DoFHandler<dim> &dofs, const FluxMesh<dim> &mesh,
                           const SurveyedCoefficients<dim> &surveyed, const Equation<dim> &equation,
                           const BoundaryConditions<dim> &boundary, const Load<dim> &load,
                           const VectorView &solution)
{
  const FluxElement<dim> &element = mesh.element;
  ResidualData result{mesh.cell_vector(element.n_data), mesh.face_vector()};
  result.nodal_values.reserve(std::size_t{element.n} * mesh.n_owned());
  CellResidualData<dim> local(dofs, element, equation, boundary, load);
  CellSampler<dim> reader(dofs);
  auto neumann = surveyed.neumann_faces.begin();
  double magnitudes = 0;
  reader.for_each_owned_cell(
      [&](const auto &cell)
      {
        const std::size_t i = result.oscillations.size();
        const FluxCoefficients<dim> &own = surveyed.of_cells[i];
        const std::vector<double> &nodal = reader.nodal_values(solution);
        result.nodal_values.insert(result.nodal_values.end(), nodal.begin(), nodal.end());
        local.start(cell, own, nodal.data(), result.data.begin() + i * element.n_data);
        for (; neumann != surveyed.neumann_faces.end() && neumann->first / (2 * dim) == i;
             ++neumann)
          local.add_neumann_face(neumann->first % (2 * dim), neumann->second);
        result.oscillations.push_back(local.oscillation);
        result.quadrature_doubts.push_back(local.doubt);
        magnitudes += (trace(own.diffusion) + own.least_reaction) *
                      std::inner_product(nodal.begin(), nodal.end(), nodal.begin(), 0.);
      });
  result.rounding = std::numeric_limits<double>::epsilon() * element.degree *
                    std::sqrt(Utilities::MPI::sum(magnitudes, dofs.get_communicator()));
  return result;
}

template void sample_flux(const SampleGrid<2> &, const CellCoefficients<2> &,
                          const std::vector<double> &, DenseMatrix &, DenseVector &);
template void sample_flux(const SampleGrid<3> &, const CellCoefficients<3> &,
                          const std::vector<double> &, DenseMatrix &, DenseVector &);
template ResidualData residual_data(const DoFHandler<2> &, const FluxMesh<2> &,
                                    const SurveyedCoefficients<2> &, const Equation<2> &,
                                    const BoundaryConditions<2> &, const Load<2> &,
                                    const VectorView &);
template ResidualData residual_data(const DoFHandler<3> &, const FluxMesh<3> &,
                                    const SurveyedCoefficients<3> &, const Equation<3> &,
                                    const BoundaryConditions<3> &, const Load<3> &,
                                    const VectorView &);
} // namespace equipoise
