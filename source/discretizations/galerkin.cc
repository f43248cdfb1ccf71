#include <equipoise/discretizations/cell_sampler.h>
#include <equipoise/discretizations/galerkin.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>

namespace equipoise
{
namespace
{
template <int dim>
class GalerkinCell
{
public:
  GalerkinCell(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
               const BoundaryConditions<dim> &boundary)
      : sampler(dofs), matrix(dofs.get_fe().n_dofs_per_cell()), load(matrix.m()),
        equation(equation), boundary(boundary), unit_mass(matrix.m())
  {
    // The geometry plays no part in integrals over the unit cube.
    const LineRule gauss = sampler.basis().tabulate(QGauss<1>(sampler.basis().size()));
    SampleGrid<dim> grid;
    grid.rules.fill(&gauss);
    const std::vector<double> ones(matrix.m(), 1.);
    grid.integrate(ones, unit_load);
    grid.add_matrix(ones, no_derivative, no_derivative, unit_mass);
    for (unsigned int a = 0; a < dim; ++a)
      for (unsigned int b = 0; b < dim; ++b)
      {
        unit_stiffness[a][b].reinit(matrix.m(), matrix.m());
        grid.add_matrix(ones, a, b, unit_stiffness[a][b]);
      }
  }

  /// The sampler has to be on `cell`.
  void compute(const typename CellSampler<dim>::Cell &cell)
  {
    coefficients.reinit(sampler, equation);
    matrix = 0;
    add_diffusion();
    if (!coefficients.reaction.is_uniform())
      sampler.grid().add_matrix(coefficients.reaction.values, no_derivative, no_derivative, matrix);
    else if (coefficients.reaction[0] != 0)
      matrix.add(coefficients.reaction[0], unit_mass);
    set_load();
    for (unsigned int face = 0; face < 2 * dim; ++face)
      if (cell->at_boundary(face) && boundary.is_neumann(cell, face))
        add_neumann_face(face);
  }

  CellSampler<dim> sampler;
  FullMatrix<double> matrix;
  Vector<double> load;

private:
  void add_diffusion()
  {
    const auto &diffusion = coefficients.diffusion;
    for (unsigned int a = 0; a < dim; ++a)
      for (unsigned int b = 0; b < dim; ++b)
      {
        samples.resize(diffusion.values.size());
        for (std::size_t q = 0; q < samples.size(); ++q)
          samples[q] = diffusion.values[q][a][b];
        if (std::ranges::all_of(samples, [](const double value) { return value == 0; }))
          continue;
        if (diffusion.is_uniform())
          matrix.add(samples[0], unit_stiffness[a][b]);
        else
          sampler.grid().add_matrix(samples, a, b, matrix);
      }
  }

  void set_load()
  {
    sample_density(sampler, equation.source, source);
    if (!source.is_uniform())
      sampler.grid().integrate(source.values, moments);
    for (unsigned int i = 0; i < load.size(); ++i)
      load[i] = source.is_uniform() ? source[0] * unit_load[i] : moments[i];
  }

  void add_neumann_face(const unsigned int face)
  {
    const SampleGrid<dim> &grid = sampler.face_grid(face);
    const auto density = [&](const ScalarField<dim> &field) -> const std::vector<double> &
    {
      samples.resize(grid.size());
      for (std::size_t q = 0; q < grid.size(); ++q)
        samples[q] = field(grid.points[q], sampler.tags(face)) * grid.surface(q, face / 2);
      return samples;
    };
    if (!boundary.robin_coefficient.is_zero())
      grid.add_matrix(density(boundary.robin_coefficient), no_derivative, no_derivative, matrix);
    grid.integrate(density(boundary.neumann_flux), moments);
    for (unsigned int i = 0; i < load.size(); ++i)
      load[i] += moments[i];
  }

  const Equation<dim> &equation;
  const BoundaryConditions<dim> &boundary;
  std::array<std::array<FullMatrix<double>, dim>, dim> unit_stiffness;
  FullMatrix<double> unit_mass;
  std::vector<double> unit_load;

  CellCoefficients<dim> coefficients;
  Samples<double> source;
  std::vector<double> samples;
  std::vector<double> moments;
};
} // namespace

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
