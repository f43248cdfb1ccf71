#include <equipoise/mesh/coarse_mesh.h>
#include <equipoise/mesh/periodic_faces.h>
#include <equipoise/mesh/simplices/cell_splitting.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/manifold.h>

#include <fmt/format.h>

#include <numeric>

namespace equipoise
{
namespace
{
/// Places new vertices as FlatManifold does, but a coordinate that all the old ones share stays
/// exact. Else the middle of a quadrilateral leaves the plane x = 0.3 by a little more on each
/// level.
template <int dim>
class ExactFlatManifold : public FlatManifold<dim>
{
public:
  std::unique_ptr<Manifold<dim>> clone() const override
  {
    return std::make_unique<ExactFlatManifold>();
  }

  Point<dim> get_new_point(const ArrayView<const Point<dim>> &points,
                           const ArrayView<const double> &weights) const override
  {
    Tensor<1, dim> sum;
    for (std::size_t k = 1; k < points.size(); ++k)
      sum += weights[k] * (points[k] - points[0]);
    return points[0] + sum;
  }
};

/// Tetrahedra would leave gaps in which the map onto the true domain is not known.
template <int dim>
void require_planar_faces(const Problem<dim> &problem)
{
  if (problem.domain.has_warped_bent_cells)
    problem.origins.refuse(
        "Mesh/Surfaces",
        "this run splits the cells into tetrahedra, which cannot fill the curved ones whose "
        "corners span faces that are not planar; mesh with tetrahedra, or with hexahedra and "
        "prisms alone for a program that keeps hexahedra, such as step-8-certified");
}

template <int dim>
void fill_with_imported_cubes(const Problem<dim> &problem, Triangulation<dim> &mesh,
                              const double max_cells)
{
  ImportedMesh<dim> cubes = *problem.domain.imported;
  limit_initial_cells(problem, cubes.cells.size(), max_cells);
  if constexpr (dim > 1)
    if (!has_only_cubes(cubes))
    {
      if (std::ranges::count(cubes.cells, ElementShape::pyramid, &MeshElement::shape) > 0)
        require_planar_faces(problem);
      cubes = split_into_cubes(cubes);
      limit_initial_cells(problem, cubes.cells.size(), max_cells);
      problem.origins.remark(fmt::format("mesh: its {} cells are split into {} {}",
                                         problem.domain.imported->cells.size(), cubes.cells.size(),
                                         dim == 2 ? "quadrilaterals" : "hexahedra"));
    }
  fill_triangulation(cubes, mesh);
}

template <int dim>
void fill_with_imported_simplices(const Problem<dim> &problem, Triangulation<dim> &mesh,
                                  const double max_boxes)
{
  constexpr double simplices_in_a_box = dim == 2 ? 2 : 6;
  ImportedMesh<dim> simplices = *problem.domain.imported;
  limit_initial_cells(problem, simplices.cells.size(), simplices_in_a_box * max_boxes);
  if (!has_only_simplices(simplices))
  {
    require_planar_faces(problem);
    simplices = split_into_simplices(simplices);
    limit_initial_cells(problem, simplices.cells.size(), simplices_in_a_box * max_boxes);
    for (const MeshElement &cell : simplices.cells)
      if (simplices.corner_volume(cell, 0) <= 0)
        problem.origins.refuse(
            "Mesh/File",
            fmt::format("element {} is too twisted to be split into simplices", cell.number));
    problem.origins.remark(fmt::format(
        "mesh: its {} cells are split into {} {}", problem.domain.imported->cells.size(),
        simplices.cells.size(), dim == 2 ? "triangles" : "tetrahedra"));
  }
  for (unsigned int level = 0; level < problem.domain.initial_refinements; ++level)
    simplices = refine_simplices(simplices);
  fill_triangulation(simplices, mesh);
}
} // namespace

template <int dim>
void label_box_sides(Triangulation<dim> &mesh, const BoundingBox<dim> &box)
{
  for (const auto &cell : mesh.active_cell_iterators())
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary())
      {
        const Point<dim> centre = face->center();
        types::boundary_id id = 2 * dim;
        for (unsigned int d = 0; d < dim; ++d)
        {
          const double slack = 1e-2 * std::abs(cell->center()[d] - centre[d]);
          if (std::abs(centre[d] - box.lower_bound(d)) < slack)
            id = 2 * d;
          else if (std::abs(centre[d] - box.upper_bound(d)) < slack)
            id = 2 * d + 1;
        }
        face->set_boundary_id(id);
      }
}

template <int dim>
void make_simplex_mesh(const Problem<dim> &problem, Triangulation<dim> &mesh,
                       const double max_boxes)
{
  if (problem.domain.imported)
  {
    fill_with_imported_simplices(problem, mesh, max_boxes);
    return;
  }
  const auto boxes = make_mesh(problem, MPI_COMM_SELF, max_boxes);
  std::vector<CellData<dim>> simplices;
  for (const auto &box : boxes->active_cell_iterators())
  {
    // Each order of the directions gives a path along edges from the lowest corner to the highest.
    std::array<unsigned int, dim> order{};
    std::iota(order.begin(), order.end(), 0);
    do
    {
      CellData<dim> &simplex = simplices.emplace_back(dim + 1);
      Tensor<2, dim> steps;
      simplex.vertices[0] = box->vertex_index(0);
      for (unsigned int d = 0, corner = 0; d < dim; ++d)
      {
        corner += 1U << order[d];
        simplex.vertices[d + 1] = box->vertex_index(corner);
        steps[d][order[d]] = 1;
      }
      if (determinant(steps) < 0)
        std::swap(simplex.vertices[1], simplex.vertices[2]);
    } while (std::next_permutation(order.begin(), order.end()));
  }
  mesh.create_triangulation(boxes->get_vertices(), simplices, {});
  label_box_sides(mesh, problem.domain.box);
}

template <int dim>
std::unique_ptr<Triangulation<dim>> make_mesh(const Problem<dim> &problem, MPI_Comm communicator,
                                              const double max_cells, const Cuts cuts)
{
  using Distributed = parallel::distributed::Triangulation<dim>;

  // p4est always keeps levels within one of each other at vertices.
  const auto smoothing = cuts == Cuts::isotropic
                             ? Triangulation<dim>::limit_level_difference_at_vertices
                             : Triangulation<dim>::allow_anisotropic_smoothing;
  std::unique_ptr<Triangulation<dim>> mesh;
  if (dim == 1 || Utilities::MPI::n_mpi_processes(communicator) == 1)
    mesh = std::make_unique<Triangulation<dim>>(smoothing);
  else if (cuts == Cuts::anisotropic)
    throw std::invalid_argument("p4est cannot cut a cell in one direction");
  else if constexpr (dim > 1)
    mesh = std::make_unique<Distributed>(communicator, smoothing,
                                         Distributed::no_automatic_repartitioning);
  if (problem.domain.imported)
    fill_with_imported_cubes(problem, *mesh, max_cells);
  else
  {
    const MeshDescription<dim> description = describe_boxes(problem, max_cells);
    mesh->create_triangulation(description.vertices, description.cells, {});
    label_box_sides(*mesh, problem.domain.box);
  }
  if (dim == 3)
  {
    mesh->set_all_manifold_ids_on_boundary(0);
    mesh->set_manifold(0, ExactFlatManifold<dim>());
  }
  unsigned int levels = problem.domain.initial_refinements;
  if constexpr (dim > 1)
    if (problem.boundary.periodic.any())
    {
      join_periodic_sides(problem, *mesh);
      // No cell may be its own neighbour.
      for (const auto &[own, other] : mesh->get_periodic_face_map())
        levels = std::max(levels, own.first == other.first.first ? 1U : 0U);
    }
  for (unsigned int level = 0; level < levels; ++level)
  {
    mesh->refine_global();
    if constexpr (dim > 1)
      if (auto *const distributed = dynamic_cast<Distributed *>(mesh.get()))
        distributed->repartition();
  }
  return mesh;
}

template void make_simplex_mesh(const Problem<2> &, Triangulation<2> &, double);
template void make_simplex_mesh(const Problem<3> &, Triangulation<3> &, double);
template void label_box_sides(Triangulation<1> &, const BoundingBox<1> &);
template void label_box_sides(Triangulation<2> &, const BoundingBox<2> &);
template void label_box_sides(Triangulation<3> &, const BoundingBox<3> &);
template std::unique_ptr<Triangulation<1>> make_mesh(const Problem<1> &, MPI_Comm, double, Cuts);
template std::unique_ptr<Triangulation<2>> make_mesh(const Problem<2> &, MPI_Comm, double, Cuts);
template std::unique_ptr<Triangulation<3>> make_mesh(const Problem<3> &, MPI_Comm, double, Cuts);
} // namespace equipoise
