#include <equipoise/base/collective.h>
#include <equipoise/discretizations/sampling/linear_element.h>
#include <equipoise/discretizations/streamline_diffusion.h>

#include <deal.II/dofs/dof_accessor.h>

namespace equipoise
{
namespace
{
template <int dim>
class StreamlineCell
{
public:
  using Cell = typename DoFHandler<dim>::active_cell_iterator;

  StreamlineCell(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
                 const BoundaryConditions<dim> &boundary, const Stabilization stabilization)
      : matrix(dofs.get_fe().n_dofs_per_cell()), load(matrix.m()), equation(equation),
        boundary(boundary), stabilization(stabilization), rules(dofs.get_triangulation())
  {
    AssertThrow(dofs.get_fe().degree == 1, ExcMessage("Streamline diffusion needs degree 1."));
  }

  void compute(const Cell &cell)
  {
    matrix = 0;
    load = 0;
    element.reinit(*cell);
    add_interior({cell->material_id()});
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face) && boundary.is_neumann(cell, face))
        add_neumann_face(cell, face);
  }

  FullMatrix<double> matrix;
  Vector<double> load;

private:
  double parameter(const Tags tags)
  {
    const Point<dim> centroid = element.at(element.reference_centre()).point;
    const Tensor<1, dim> velocity = equation.velocity(centroid, tags);
    const double speed = velocity.norm();
    if (stabilization == Stabilization::none || speed == 0)
      return 0;
    const Tensor<1, dim> direction = velocity / speed;
    return streamline_parameter(stabilization == Stabilization::diameter
                                    ? element.diameter()
                                    : element.length_along(direction),
                                speed, direction * (equation.diffusion(centroid, tags) * direction),
                                equation.reaction(centroid, tags));
  }

  void add_interior(const Tags tags)
  {
    const double delta = parameter(tags);
    const unsigned int n = element.n_vertices();
    const Quadrature<dim> &rule = rules.cells.for_equation(equation, element.diameter());
    for (unsigned int q = 0; q < rule.size(); ++q)
    {
      const ElementPoint<dim> &x = element.at(rule.point(q));
      const double dx = rule.weight(q) * x.volume;
      const SymmetricTensor<2, dim> diffusion = equation.diffusion(x.point, tags);
      const Tensor<1, dim> velocity = equation.velocity(x.point, tags);
      const double reaction = equation.reaction(x.point, tags);
      const double source = equation.source(x.point, tags);

      VertexValues<dim> transport{};
      for (unsigned int j = 0; j < n; ++j)
        transport[j] = velocity * x.shape_gradients[j];
      for (unsigned int i = 0; i < n; ++i)
      {
        const double test = dx * (x.shapes[i] + delta * transport[i]);
        const Tensor<1, dim> test_flux = dx * (diffusion * x.shape_gradients[i]);
        for (unsigned int j = 0; j < n; ++j)
          matrix(i, j) +=
              test_flux * x.shape_gradients[j] + test * (transport[j] + reaction * x.shapes[j]);
        load[i] += test * source;
      }
    }
  }

  void add_neumann_face(const Cell &cell, const unsigned int f)
  {
    const auto face = cell->face(f);
    const Tags tags{cell->material_id(), face->boundary_id()};
    face_points<dim>(*face, rules.faces.for_diameter(face->diameter()), cell->center(), points);
    for (const FacePoint<dim> &sample : points)
    {
      const VertexValues<dim> &shapes = element.at(element.to_reference(sample.point)).shapes;
      const double robin = boundary.robin_coefficient(sample.point, tags);
      const double flux = boundary.neumann_flux(sample.point, tags);
      for (unsigned int i = 0; i < element.n_vertices(); ++i)
      {
        for (unsigned int j = 0; j < element.n_vertices(); ++j)
          matrix(i, j) += sample.weight * robin * shapes[i] * shapes[j];
        load[i] += sample.weight * flux * shapes[i];
      }
    }
  }

  const Equation<dim> &equation;
  const BoundaryConditions<dim> &boundary;
  Stabilization stabilization;
  MeshQuadrature<dim> rules;
  LinearElement<dim> element;
  std::vector<FacePoint<dim>> points;
};
} // namespace

double streamline_parameter(const double h, const double speed, const double diffusion,
                            const double reaction)
{
  if (speed * h <= 2 * diffusion)
    return 0;
  const double delta = (h / 2 - diffusion / speed) / speed;
  return delta * reaction > 1 ? 1 / reaction : delta;
}

template <int dim>
LinearSystem assemble_streamline_diffusion(const NodalSpace<dim> &space,
                                           const Equation<dim> &equation,
                                           const BoundaryConditions<dim> &boundary,
                                           const Stabilization stabilization)
{
  const DoFHandler<dim> &dofs = space.dof_handler();
  LinearSystem system = space.zero_system();
  StreamlineCell<dim> local(dofs, equation, boundary, stabilization);
  std::vector<types::global_dof_index> indices(local.load.size());
  for_each_owned_cell(dofs,
                      [&](const auto &cell)
                      {
                        local.compute(cell);
                        cell->get_dof_indices(indices);
                        space.constraints().distribute_local_to_global(
                            local.matrix, local.load, indices, system.matrix, system.rhs);
                      });
  system.matrix.compress(VectorOperation::add);
  system.rhs.compress(VectorOperation::add);
  space.fix_level(system);
  return system;
}

template <int dim>
ResidualAdder<dim> streamline_residual(const VectorView &solution, const Problem<dim> &problem,
                                       const Stabilization stabilization)
{
  return [solution, &problem, stabilization](const DirichletNodes<dim> &nodes,
                                             DistributedVector &residual)
  {
    StreamlineCell<dim> local(nodes.dof_handler(), problem.equation, problem.boundary,
                              stabilization);
    std::vector<types::global_dof_index> indices(local.load.size());
    std::vector<double> nodal(indices.size());
    for_each_owned_cell(nodes.dof_handler(),
                        [&](const auto &cell)
                        {
                          cell->get_dof_indices(indices);
                          if (!nodes.reaches(indices))
                            return;
                          local.compute(cell);
                          solution.read(indices, nodal);
                          for (unsigned int i = 0; i < nodal.size(); ++i)
                            residual(indices[i]) +=
                                local.load[i] - std::inner_product(nodal.begin(), nodal.end(),
                                                                   &local.matrix(i, 0), 0.);
                        });
  };
}

template ResidualAdder<2> streamline_residual(const VectorView &, const Problem<2> &,
                                              Stabilization);
template ResidualAdder<3> streamline_residual(const VectorView &, const Problem<3> &,
                                              Stabilization);

template LinearSystem assemble_streamline_diffusion(const NodalSpace<2> &, const Equation<2> &,
                                                    const BoundaryConditions<2> &, Stabilization);
template LinearSystem assemble_streamline_diffusion(const NodalSpace<3> &, const Equation<3> &,
                                                    const BoundaryConditions<3> &, Stabilization);
} // namespace equipoise
