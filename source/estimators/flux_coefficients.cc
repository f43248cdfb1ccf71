#include <equipoise/base/collective.h>
#include <equipoise/estimators/flux_coefficients.h>

#include <deal.II/dofs/dof_accessor.h>

#include <numeric>

namespace equipoise
{
namespace
{
template <int dim, typename Value>
Value grid_mean(CellSampler<dim> &sampler, const Samples<Value> &samples)
{
  if (samples.is_uniform())
    return samples[0];
  const std::vector<double> &weights = sampler.grid().weights;
  return std::inner_product(weights.begin(), weights.end(), samples.values.begin(), Value());
}

/// Two rules agree on the mean of a smooth function, at this spacing, to far more digits.
bool rules_disagree(const double first, const double second)
{
  return std::abs(first - second) > 1e-5 * std::max(first, second);
}

template <int dim>
class CoefficientSurvey
{
public:
  using Cell = typename CellSampler<dim>::Cell;

  CoefficientSurvey(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
                    const BoundaryConditions<dim> &boundary)
      : equation(equation), boundary(boundary), sampler(dofs),
        checker(dofs, {Sampling::Rule::near_lobatto})
  {
    sampler.for_each_owned_cell([this](const Cell &cell) { visit(cell); });
    result.caveat = first_of_any_rank(result.caveat, dofs.get_communicator());
  }

  SurveyedCoefficients<dim> result;

private:
  void object(const std::string &what, const Cell &cell)
  {
    if (!result.caveat)
      result.caveat = what + " near " + to_string(cell->center());
  }

  void visit(const Cell &cell)
  {
    coefficients.reinit(sampler, equation);
    FluxCoefficients<dim> own{grid_mean(sampler, coefficients.diffusion), HUGE_VAL,
                              std::ranges::min(coefficients.reaction.values),
                              coefficients.diffusion.is_uniform() &&
                                  coefficients.reaction.is_uniform()};
    for (const SymmetricTensor<2, dim> &diffusion : coefficients.diffusion.values)
      own.least_diffusion = std::min(own.least_diffusion, least_eigenvalue(diffusion));

    if (equation.diffusion.depends_on_position() || equation.reaction.depends_on_position())
    {
      const double reaction = grid_mean(sampler, coefficients.reaction);
      checker.reinit(cell);
      coefficients.reinit(checker, equation);
      if (rules_disagree(trace(own.diffusion), trace(grid_mean(checker, coefficients.diffusion))))
        object("the diffusion jumps inside a cell", cell);
      if (rules_disagree(reaction, grid_mean(checker, coefficients.reaction)))
        object("the reaction jumps inside a cell", cell);
    }
    for (unsigned int face = 0; face < 2 * dim && !boundary.neumann_where.is_zero(); ++face)
      if (cell->at_boundary(face))
        visit_face(cell, face);
    result.cells.push_back(cell);
    result.of_cells.push_back(own);
  }

  void visit_face(const Cell &cell, const unsigned int face)
  {
    const bool is_neumann = boundary.is_neumann(cell, face);
    checker.reinit(cell);
    for (const Point<dim> &point : checker.face_grid(face).points)
      if (boundary.neumann_where(point, checker.tags(face)) != is_neumann)
        object("the kind of boundary condition changes inside a face", cell);
    if (!is_neumann)
      return;
    const auto mean_robin = [&](CellSampler<dim> &on)
    {
      const SampleGrid<dim> &grid =
          sample_face_density(on, face, boundary.robin_coefficient, robin);
      return std::inner_product(robin.begin(), robin.end(), grid.weights.begin(), 0.);
    };
    const double checked = mean_robin(checker);
    if (rules_disagree(checked, mean_robin(sampler)))
      object("the Robin coefficient jumps inside a face", cell);
    result.neumann_faces[2 * dim * result.cells.size() + face] = std::ranges::min(robin);
  }

  const Equation<dim> &equation;
  const BoundaryConditions<dim> &boundary;
  FluxSampler<dim> sampler;
  FluxSampler<dim> checker;
  CellCoefficients<dim> coefficients;
  std::vector<double> robin;
};
} // namespace

template <int dim>
const SampleGrid<dim> &sample_face_density(CellSampler<dim> &sampler, const unsigned int face,
                                           const ScalarField<dim> &field,
                                           std::vector<double> &density)
{
  const SampleGrid<dim> &grid = sampler.face_grid(face);
  const Tags tags = sampler.tags(face);
  density.resize(grid.size());
  for (std::size_t q = 0; q < grid.size(); ++q)
    density[q] = field(grid.points[q], tags) * grid.surface(q, face / 2);
  return grid;
}

template <int dim>
SurveyedCoefficients<dim> survey_coefficients(const DoFHandler<dim> &dofs,
                                              const Equation<dim> &equation,
                                              const BoundaryConditions<dim> &boundary)
{
  return std::move(CoefficientSurvey<dim>(dofs, equation, boundary).result);
}

template const SampleGrid<2> &sample_face_density(CellSampler<2> &, unsigned int,
                                                  const ScalarField<2> &, std::vector<double> &);
template const SampleGrid<3> &sample_face_density(CellSampler<3> &, unsigned int,
                                                  const ScalarField<3> &, std::vector<double> &);
template SurveyedCoefficients<2> survey_coefficients(const DoFHandler<2> &, const Equation<2> &,
                                                     const BoundaryConditions<2> &);
template SurveyedCoefficients<3> survey_coefficients(const DoFHandler<3> &, const Equation<3> &,
                                                     const BoundaryConditions<3> &);
} // namespace equipoise
