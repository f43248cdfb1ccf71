#include <equipoise/base/tensors.h>
#include <equipoise/discretizations/control_volumes.h>
#include <equipoise/discretizations/corner_probes.h>
#include <equipoise/discretizations/linear_element.h>
#include <equipoise/discretizations/moments.h>

#include <fmt/format.h>

#include <numbers>

namespace equipoise
{
namespace
{
template <int dim>
class VolumeAverager
{
public:
  using MeshCell = typename Triangulation<dim>::active_cell_iterator;
  using Cell = typename ControlVolumes<dim>::Cell;

  VolumeAverager(ControlVolumes<dim> &volumes, const Equation<dim> &equation)
      : volumes(volumes), equation(equation), rules(volumes.mesh)
  {
  }

  void add(const MeshCell &mesh_cell)
  {
    simplex = Simplex<dim>::of(mesh_cell);
    Cell cell{.volume = simplex.volume()};
    for (unsigned int v = 0; v <= dim; ++v)
      cell.vertices[v] = mesh_cell->vertex_index(v);
    average_diffusion(cell, {mesh_cell->material_id()});
    average_source(cell, mesh_cell);
    for (unsigned int f = 0; f <= dim; ++f)
      add_face(cell, mesh_cell, f);
    // Both oscillations multiply ||grad v|| on this cell.
    if (cell.oscillation > 0)
      cell.oscillation /= std::sqrt(least_eigenvalue(cell.diffusion));
    volumes.cells.push_back(cell);
  }

private:
  void note_caveat(const std::string_view text, const Point<dim> &place)
  {
    if (!volumes.caveat)
      volumes.caveat = fmt::format("{} at {}", text, to_string(place));
  }

  void average_diffusion(Cell &cell, const Tags tags)
  {
    const Point<dim> centroid = simplex.centroid();
    cell.diffusion = equation.diffusion(centroid, tags);
    cell.resistance = scaled_inverse(cell.diffusion);
    if (!equation.diffusion.depends_on_position())
      return;

    // A straight interface that misses all quadrature points still cuts off a vertex.
    const Quadrature<dim> &rule = rules.cells.for_diameter(simplex.diameter());
    const double inset = 1e-9 + 4e-15 * centroid.norm() / simplex.diameter();
    tensors.clear();
    for (const Point<dim> &reference : rule.get_points())
      tensors.emplace_back(0, equation.diffusion(simplex.point(reference), tags));
    for (const Point<dim> &vertex : simplex.vertices)
      tensors.emplace_back(0, equation.diffusion(vertex + inset * (centroid - vertex), tags));
    const auto is_same = [&](const auto &sample)
    { return (sample.second - cell.diffusion).norm() <= 1e-14 * cell.diffusion.norm(); };
    if (std::ranges::all_of(tensors, is_same))
      return;

    note_caveat("the diffusion varies inside the cell", centroid);
    constexpr double vertex_weight = 0.02;
    cell.diffusion = {};
    for (unsigned int q = 0; q < tensors.size(); ++q)
    {
      const double weight =
          q < rule.size() ? rule.weight(q) / Simplex<dim>::unit().volume() : vertex_weight;
      tensors[q].first = weight / (1 + (dim + 1) * vertex_weight);
      cell.diffusion += tensors[q].first * tensors[q].second;
    }
    cell.resistance = scaled_inverse(cell.diffusion);
    double squared = 0;
    for (const auto &[weight, tensor] : tensors)
    {
      const Tensor<2, dim> difference(tensor - cell.diffusion);
      squared += weight * trace(difference * Tensor<2, dim>(scaled_inverse(tensor)) * difference *
                                Tensor<2, dim>(cell.resistance));
    }
    cell.variation = std::sqrt(std::max(0., squared / dim));
  }

  /// The oscillation is (h / pi) ||f - f_K||, by Poincaré's inequality (5.1).
  void average_source(Cell &cell, const MeshCell &mesh_cell)
  {
    const Tags tags{mesh_cell->material_id()};
    if (!equation.source.depends_on_position())
    {
      cell.source = cell.volume * equation.source({}, tags);
      return;
    }
    const double h = simplex.diameter();
    const Quadrature<dim> &rule = rules.cells.for_diameter(h);
    Moments source;
    for (unsigned int q = 0; q < rule.size(); ++q)
      source.add(rule.weight(q) * cell.volume / Simplex<dim>::unit().volume(),
                 equation.source(simplex.point(rule.point(q)), tags));
    cell.source = source.integral();
    const HiddenSource<dim> hidden =
        probe_corners(equation.source, *mesh_cell, source.least, source.greatest, rules.spacing);
    if (hidden.too_singular_at)
      note_caveat("the source is not square-integrable", *hidden.too_singular_at);
    cell.oscillation =
        h / std::numbers::pi * std::sqrt(source.oscillation() + cell.volume * hidden.mean_square);
  }

  void add_face(Cell &cell, const MeshCell &mesh_cell, const unsigned int f)
  {
    // The vertex that the face lacks.
    const auto mesh_face = mesh_cell->face(f);
    unsigned int missing = 0;
    for (unsigned int v = 0; v <= dim; ++v)
      missing ^= cell.vertices[v] ^ (v < dim ? mesh_face->vertex_index(v) : 0);
    cell.faces[std::ranges::find(cell.vertices, missing) - cell.vertices.begin()] =
        mesh_face->index();

    auto &face = volumes.faces[mesh_face->index()];
    face.cells[face.cells[0] == ControlVolumes<dim>::no_cell ? 0 : 1] = volumes.cells.size();
    if (!mesh_cell->at_boundary(f))
      return;
    const bool is_neumann = volumes.boundary.is_neumann(mesh_cell, f);
    face.kind = is_neumann ? FaceKind::neumann : FaceKind::dirichlet;
    average_boundary_data(cell, *mesh_face, {mesh_cell->material_id(), mesh_face->boundary_id()},
                          is_neumann);
  }

  void average_boundary_data(Cell &cell, const TriaAccessor<dim - 1, dim, dim> &face,
                             const Tags tags, const bool is_neumann)
  {
    const BoundaryConditions<dim> &boundary = volumes.boundary;
    const double h = simplex.diameter();
    const auto gradients = simplex.gradients();
    face_points<dim>(face, rules.faces.for_diameter(h), simplex.centroid(), points);
    auto &moments = volumes.boundary_data[face.index()];
    Moments data;
    bool is_mixed = false;
    for (const FacePoint<dim> &sample : points)
    {
      const double value =
          (is_neumann ? boundary.neumann_flux : boundary.dirichlet_value)(sample.point, tags);
      data.add(sample.weight, value);
      for (unsigned int v = 0; v <= dim; ++v)
        moments[v] +=
            sample.weight * value * (1 + gradients[v] * (sample.point - simplex.vertices[v]));
      is_mixed = is_mixed || boundary.neumann_where(sample.point, tags) != is_neumann;
    }
    if (is_mixed)
    {
      // With no theory for it, this has the cell refined as if S were in doubt there.
      note_caveat("the kind of boundary condition changes inside the face", face.center());
      cell.variation = std::max(cell.variation, 0.5);
    }
    if (!is_neumann)
    {
      for (double &moment : moments)
        moment /= data.measure();
      return;
    }
    // On a simplex ||v||^2_F <= |F| / |K| (||v||^2 + 2 h / dim ||v|| ||grad v||); apply it to v -
    // v_K.
    constexpr double pi = std::numbers::pi;
    cell.oscillation += h * std::sqrt(data.measure() / cell.volume *
                                      (1 / (pi * pi) + 2 / (dim * pi)) * data.oscillation());
  }

  ControlVolumes<dim> &volumes;
  const Equation<dim> &equation;
  MeshQuadrature<dim> rules;
  Simplex<dim> simplex;
  /// Weights and values.
  std::vector<std::pair<double, SymmetricTensor<2, dim>>> tensors;
  std::vector<FacePoint<dim>> points;
};
} // namespace

template <int dim>
ControlVolumes<dim>::ControlVolumes(const Triangulation<dim> &mesh, const Equation<dim> &equation,
                                    const BoundaryConditions<dim> &boundary)
    : mesh(mesh), boundary(boundary), faces(mesh.n_raw_faces())
{
  AssertThrow(mesh.n_levels() == 1 && mesh.begin()->n_vertices() == dim + 1,
              ExcMessage("Finite volumes need a mesh of simplices on one level."));
  AssertThrow(equation.velocity.is_zero() && equation.reaction.is_zero() &&
                  boundary.robin_coefficient.is_zero(),
              ExcMessage("These finite volumes are for pure diffusion."));
  cells.reserve(mesh.n_active_cells());
  VolumeAverager<dim> averager(*this, equation);
  for (const auto &cell : mesh.active_cell_iterators())
    averager.add(cell);
}

template class ControlVolumes<2>;
template class ControlVolumes<3>;
} // namespace equipoise
