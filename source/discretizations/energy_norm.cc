#include <equipoise/base/collective.h>
#include <equipoise/discretizations/adaptive_integral.h>
#include <equipoise/discretizations/cell_sampler.h>
#include <equipoise/discretizations/energy_norm.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>

#include <bit>

namespace equipoise
{
namespace
{
template <int dim>
class CellEnergy
{
public:
  double operator()(CellSampler<dim> &sampler, const VectorView &solution,
                    const Equation<dim> &equation)
  {
    coefficients.reinit(sampler, equation);
    const std::vector<double> &nodal = sampler.nodal_values(solution);
    const bool has_reaction = !equation.reaction.is_zero();

    // With constant coefficients, Legendre coefficients take the place of weighted samples.
    const bool is_modal = coefficients.diffusion.is_uniform() && coefficients.reaction.is_uniform();
    const auto read = [&](std::vector<double> &out, const unsigned int direction)
    {
      if (is_modal)
        sampler.to_legendre(nodal, out, direction);
      else
        sampler.grid().evaluate(nodal, out, direction);
    };
    for (unsigned int d = 0; d < dim; ++d)
      read(derivatives[d], d);
    if (has_reaction)
      read(values, no_derivative);

    double sum = 0;
    for (std::size_t q = 0; q < derivatives[0].size(); ++q)
    {
      Tensor<1, dim> gradient;
      for (unsigned int d = 0; d < dim; ++d)
        gradient[d] = derivatives[d][q];
      const double density = gradient * (coefficients.diffusion[q] * gradient) +
                             (has_reaction ? coefficients.reaction[q] * values[q] * values[q] : 0);
      sum += is_modal ? density : density * sampler.grid().weights[q];
    }
    return sum;
  }

private:
  CellCoefficients<dim> coefficients;
  std::array<std::vector<double>, dim> derivatives;
  std::vector<double> values;
};

/// A cube inside the unit cube of a cell.
template <int dim>
struct SubCube
{
  typename CellSampler<dim>::Cell cell;
  Point<dim> corner;
  double side = 1;
};

/// A cell in equal parts of about the given width, so that a narrow peak is not overlooked.
template <int dim>
std::vector<SubCube<dim>> first_cubes(const typename CellSampler<dim>::Cell &cell,
                                      const double widest)
{
  const unsigned int n =
      std::bit_ceil(static_cast<unsigned int>(cell->minimum_vertex_distance() / widest + 0.99));
  std::vector<SubCube<dim>> cubes(Utilities::fixed_power<dim>(n), {cell, {}, 1. / n});
  for (unsigned int i = 0; i < cubes.size(); ++i)
    for (unsigned int d = 0, rest = i; d < dim; ++d, rest /= n)
      cubes[i].corner[d] = cubes[i].side * (rest % n);
  return cubes;
}

template <int dim>
class ErrorIntegrand
{
public:
  ErrorIntegrand(const DoFHandler<dim> &dofs, const VectorView &solution,
                 const Equation<dim> &equation, const ExactSolution<dim> &exact)
      : sampler(dofs), solution(solution), equation(equation),
        exact(exact), gauss{QGauss<1>(sampler.basis().size()),
                            QGauss<1>(sampler.basis().size() + 1)}
  {
  }

  PieceIntegral<SubCube<dim>> operator()(const SubCube<dim> &cube)
  {
    sampler.reinit(cube.cell);
    const double size = cube.side * cube.cell->minimum_vertex_distance();
    const std::vector<double> &nodal = sampler.nodal_values(solution);
    std::array<double, 2> results{};
    for (unsigned int r = 0; r < 2; ++r)
    {
      typename SampleGrid<dim>::Rules rules{};
      for (unsigned int d = 0; d < dim; ++d)
      {
        const auto [rule, is_new] = known_rules[r].try_emplace({cube.corner[d], cube.side});
        if (is_new)
          rule->second =
              sampler.basis().tabulate(gauss[r], cube.corner[d], cube.corner[d] + cube.side);
        rules[d] = &rule->second;
      }
      grid.reinit(sampler.geometry(), rules);
      results[r] = integrate(nodal, size);
    }
    const bool can_split = cube.side > 1e-12 && size > 1e-10 * grid.points[0].norm();
    return {cube, results[1], can_split ? std::abs(results[1] - results[0]) : 0};
  }

private:
  double integrate(const std::vector<double> &nodal, const double size)
  {
    grid.evaluate(nodal, values);
    for (unsigned int d = 0; d < dim; ++d)
      grid.evaluate(nodal, derivatives[d], d);

    const Tags tags = sampler.tags();
    double sum = 0;
    for (std::size_t q = 0; q < grid.size(); ++q)
    {
      const Point<dim> &point = grid.points[q];
      Tensor<1, dim> error = exact.gradient_at(point, tags, 5e-3 * size);
      for (unsigned int d = 0; d < dim; ++d)
        error -= derivatives[d][q] * grid.inverse_jacobians[q][d];
      double density = error * (equation.diffusion(point, tags) * error);
      if (!equation.reaction.is_zero())
        density += equation.reaction(point, tags) *
                   Utilities::fixed_power<2>(exact.value(point, tags) - values[q]);
      // A point that hits a singularity is left out. The rules then disagree, and the cube is
      // split.
      if (std::isfinite(density))
        sum += density * grid.weights[q] * grid.volumes[q];
    }
    return sum;
  }

  CellSampler<dim> sampler;
  VectorView solution;
  const Equation<dim> &equation;
  const ExactSolution<dim> &exact;
  std::array<QGauss<1>, 2> gauss;
  /// For each of the two Gauss rules, by start and length of the interval.
  std::array<std::map<std::pair<double, double>, LineRule>, 2> known_rules;
  SampleGrid<dim> grid;
  std::vector<double> values;
  std::array<std::vector<double>, dim> derivatives;
};
} // namespace

template <int dim>
double energy(const DoFHandler<dim> &dofs, const VectorView &solution,
              const Equation<dim> &equation)
{
  CellSampler<dim> sampler(dofs);
  CellEnergy<dim> cell_energy;
  double sum = 0;
  sampler.for_each_owned_cell([&](const auto &)
                              { sum += cell_energy(sampler, solution, equation); });
  return Utilities::MPI::sum(sum, dofs.get_communicator());
}

template <int dim>
double energy_error(const DoFHandler<dim> &dofs, const VectorView &solution,
                    const Equation<dim> &equation, const ExactSolution<dim> &exact)
{
  ErrorIntegrand<dim> integrate(dofs, solution, equation, exact);
  const auto split = [&](const SubCube<dim> &cube)
  {
    std::array<PieceIntegral<SubCube<dim>>, 1U << dim> parts;
    for (unsigned int c = 0; c < parts.size(); ++c)
      parts[c] = integrate({cube.cell,
                            cube.corner + cube.side / 2 * GeometryInfo<dim>::unit_cell_vertex(c),
                            cube.side / 2});
    return parts;
  };

  const double widest = 3 * (dofs.get_fe().degree + 2) * sample_spacing(dofs.get_triangulation());
  double squared = 0;
  collectively(dofs.get_communicator(),
               [&]
               {
                 std::vector<PieceIntegral<SubCube<dim>>> cubes;
                 for (const auto &cell : dofs.active_cell_iterators())
                   if (cell->is_locally_owned())
                     for (const SubCube<dim> &cube : first_cubes<dim>(cell, widest))
                       cubes.push_back(integrate(cube));
                 // At most about as much work again, unless the mesh is small.
                 const std::size_t work = cubes.size() + 20000 / dofs.get_fe().n_dofs_per_cell();
                 squared = refine_integral(std::move(cubes), split, 64 + (work >> dim));
               });
  return std::sqrt(Utilities::MPI::sum(squared, dofs.get_communicator()));
}

template double energy(const DoFHandler<2> &, const VectorView &, const Equation<2> &);
template double energy(const DoFHandler<3> &, const VectorView &, const Equation<3> &);
template double energy_error(const DoFHandler<2> &, const VectorView &, const Equation<2> &,
                             const ExactSolution<2> &);
template double energy_error(const DoFHandler<3> &, const VectorView &, const Equation<3> &,
                             const ExactSolution<3> &);
} // namespace equipoise
