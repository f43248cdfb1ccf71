#include <equipoise/base/collective.h>
#include <equipoise/base/versions.h>
#include <equipoise/estimators/convection_diffusion.h>
#include <equipoise/estimators/transport/bubble_problem.h>
#include <equipoise/estimators/weights/corner_weights.h>
#include <equipoise/estimators/weights/cross_points.h>

#include <deal.II/dofs/dof_accessor.h>

namespace equipoise
{
namespace
{
/// The weights of singular points, for the H1 seminorm. The error that a stiff cell causes at a
/// cross point lies in the soft material, where the same energy means a steeper gradient. That the
/// weight counts twice for it is fitted, on Kellogg's problem.
template <int dim>
std::vector<double> gradient_weights(const Triangulation<dim> &mesh, const Problem<dim> &problem)
{
  std::vector<double> weights =
      corner_weights(mesh, problem.equation, problem.boundary,
                     mesh.all_reference_cells_are_hyper_cube() ? 1 : 2. / 3);
  const std::vector<double> cross_points = cross_point_weights(mesh, problem);
  for (std::size_t cell = 0; cell < weights.size(); ++cell)
    if (const double weight = cross_points[cell]; weight > 1)
      weights[cell] *= weight * weight;
  return weights;
}

/// `squared_indicator(cell, residuals)` gives the main part.
template <int dim, typename CellEstimator>
SplitIndicators estimate_cells(const DoFHandler<dim> &dofs, const VectorView &solution,
                               const Equation<dim> &equation,
                               const BoundaryConditions<dim> &boundary,
                               const CellEstimator &squared_indicator)
{
  AssertThrow(dofs.get_fe_collection().size() == 1 &&
                  !dofs.get_triangulation().get_anisotropic_refinement_flag(),
              ExcMessage("These estimators need one element, and isotropic refinement."));
  ElementResiduals<dim> residuals(dofs, solution, equation, boundary);
  std::vector<double> main(dofs.get_triangulation().n_active_cells());
  std::vector<double> data(main.size());
  const std::vector<double> weights =
      gradient_weights<dim>(dofs.get_triangulation(), {.equation = equation, .boundary = boundary});
  double rounding = 0;
  for_each_owned_cell(dofs,
                      [&](const auto &cell)
                      {
                        residuals.reinit(cell);
                        main[cell->active_cell_index()] =
                            weights[cell->active_cell_index()] * squared_indicator(cell, residuals);
                        data[cell->active_cell_index()] = residuals.data;
                        rounding += residuals.rounding;
                      });
  MPI_Comm communicator = communicator_of(dofs);
  SplitIndicators indicators{from_squares(main, communicator), from_squares(data, communicator)};
  indicators.main.rounding = std::sqrt(Utilities::MPI::sum(rounding, communicator));
  return indicators;
}

template <int dim>
Point<dim> reference_vertex(const LinearElement<dim> &element, const unsigned int v)
{
  if (!element.is_simplex())
    return GeometryInfo<dim>::unit_cell_vertex(v);
  return v == 0 ? Point<dim>() : Point<dim>::unit_vector(v - 1);
}

/// By vertex, the mean of the cells' gradients there, weighted by their volumes. A rank has all
/// cells around the vertices of its own, so this needs no communication.
template <int dim>
std::vector<Tensor<1, dim>> averaged_gradients(const DoFHandler<dim> &dofs,
                                               const VectorView &solution)
{
  std::vector<Tensor<1, dim>> gradients(dofs.get_triangulation().n_vertices());
  std::vector<double> weights(gradients.size());
  LinearElement<dim> element;
  for (const auto &cell : dofs.active_cell_iterators())
    if (!cell->is_artificial())
    {
      element.reinit(*cell);
      const VertexValues<dim> nodal = vertex_values<dim>(cell, solution);
      for (const unsigned int v : cell->vertex_indices())
      {
        const ElementPoint<dim> &x = element.at(reference_vertex(element, v));
        gradients[cell->vertex_index(v)] += x.volume * x.gradient(nodal);
        weights[cell->vertex_index(v)] += x.volume;
      }
    }
  for (std::size_t vertex = 0; vertex < gradients.size(); ++vertex)
    if (weights[vertex] > 0)
      gradients[vertex] /= weights[vertex];
  return gradients;
}
} // namespace

template <int dim>
SplitIndicators kay_silvester_indicators(const DoFHandler<dim> &dofs, const VectorView &solution,
                                         const Equation<dim> &equation,
                                         const BoundaryConditions<dim> &boundary,
                                         const DirichletBubbles bubbles)
{
  BubbleProblem<dim> local(dofs.get_fe().reference_cell().is_simplex(), bubbles);
  return estimate_cells(dofs, solution, equation, boundary,
                        [&](const auto &, ElementResiduals<dim> &residuals)
                        { return local.solve(residuals); });
}

template <int dim>
SplitIndicators transport_residual_indicators(const DoFHandler<dim> &dofs,
                                              const VectorView &solution,
                                              const Equation<dim> &equation,
                                              const BoundaryConditions<dim> &boundary)
{
  const auto squared_indicator = [](const auto &, const ElementResiduals<dim> &cell)
  {
    // The 12 and the 6 are those of plain/residual_estimator.h. The 3 makes the cell term ||R0||^2
    // / (4 eps c), which is the most that a residual can do against a reaction.
    const double side = cell.element.diameter() / std::sqrt(dim);
    const double h = std::min(side, std::sqrt(3 * cell.epsilon / cell.reaction));
    double sum = h * h / 12 * cell.volume * cell.mean_residual * cell.mean_residual;
    for (const FaceResidual<dim> &sample : cell.face_residuals)
      sum += h / 6 * sample.weight * sample.value * sample.value;
    return sum / (cell.epsilon * cell.epsilon);
  };
  return estimate_cells(dofs, solution, equation, boundary, squared_indicator);
}

template <int dim>
SplitIndicators recovery_indicators(const DoFHandler<dim> &dofs, const VectorView &solution,
                                    const Equation<dim> &equation,
                                    const BoundaryConditions<dim> &boundary)
{
  const std::vector<Tensor<1, dim>> averages = averaged_gradients(dofs, solution);
  const Quadrature<dim> rule = MeshQuadrature<dim>(dofs.get_triangulation()).cells.plain();
  const auto squared_indicator = [&](const auto &cell, ElementResiduals<dim> &residuals)
  {
    double sum = 0;
    for (unsigned int q = 0; q < rule.size(); ++q)
    {
      const ElementPoint<dim> &x = residuals.element.at(rule.point(q));
      Tensor<1, dim> difference = x.gradient(residuals.nodal);
      for (const unsigned int v : cell->vertex_indices())
        difference -= x.shapes[v] * averages[cell->vertex_index(v)];
      sum += rule.weight(q) * x.volume * difference.norm_square();
    }
    return sum;
  };
  return estimate_cells(dofs, solution, equation, boundary, squared_indicator);
}

template <int dim>
double estimator_norm(const DoFHandler<dim> &dofs, const VectorView &change,
                      const Equation<dim> &equation)
{
  // What the local problem makes of a constant residual R: about this times h ||R|| / eps. Fitted.
  constexpr double response = 0.25;
  const Quadrature<dim> rule = MeshQuadrature<dim>(dofs.get_triangulation()).cells.plain();
  LinearElement<dim> element;
  double sum = 0;
  const auto add_cell = [&](const auto &cell)
  {
    element.reinit(*cell);
    const VertexValues<dim> nodal = vertex_values<dim>(cell, change);
    const Point<dim> centre = element.at(element.reference_centre()).point;
    const Tags tags{cell->material_id()};
    const Tensor<1, dim> drift = response * element.diameter() * dim /
                                 trace(equation.diffusion(centre, tags)) *
                                 equation.velocity(centre, tags);
    for (unsigned int q = 0; q < rule.size(); ++q)
    {
      const ElementPoint<dim> &x = element.at(rule.point(q));
      const Tensor<1, dim> gradient = x.gradient(nodal);
      sum += rule.weight(q) * x.volume *
             (gradient.norm_square() + Utilities::fixed_power<2>(drift * gradient));
    }
  };
  for_each_owned_cell(dofs, add_cell);
  return std::sqrt(Utilities::MPI::sum(sum, communicator_of(dofs)));
}

#define EQUIPOISE_INSTANTIATE(dim)                                                                 \
  template SplitIndicators kay_silvester_indicators(                                               \
      const DoFHandler<dim> &, const VectorView &, const Equation<dim> &,                          \
      const BoundaryConditions<dim> &, DirichletBubbles);                                          \
  template SplitIndicators transport_residual_indicators(                                          \
      const DoFHandler<dim> &, const VectorView &, const Equation<dim> &,                          \
      const BoundaryConditions<dim> &);                                                            \
  template SplitIndicators recovery_indicators(const DoFHandler<dim> &, const VectorView &,        \
                                               const Equation<dim> &,                              \
                                               const BoundaryConditions<dim> &);                   \
  template double estimator_norm(const DoFHandler<dim> &, const VectorView &,                      \
                                 const Equation<dim> &);
EQUIPOISE_INSTANTIATE(2)
EQUIPOISE_INSTANTIATE(3)
#undef EQUIPOISE_INSTANTIATE

double revolve(Indicators &indicators, const Triangulation<2> &mesh, const Domain<2> &domain)
{
  if (!domain.circumference.depends_on_position() || indicators.total == 0)
    return 1;
  std::vector<double> squares(indicators.cells.size());
  for_each_owned_cell(mesh,
                      [&](const auto &cell)
                      {
                        const unsigned int index = cell->active_cell_index();
                        squares[index] =
                            Utilities::fixed_power<2>(indicators.cells[index]) *
                            domain.circumference(cell->center(), {cell->material_id()});
                      });
  const Indicators plain = std::exchange(indicators, from_squares(squares, communicator_of(mesh)));
  indicators.rounding = plain.rounding * indicators.total / plain.total;
  return indicators.total / plain.total;
}
} // namespace equipoise
