#include <equipoise/discretizations/composite_quadrature.h>
#include <equipoise/discretizations/moments.h>
#include <equipoise/estimators/data_jumps.h>
#include <equipoise/estimators/finite_volume_lifting.h>

#include <bit>

namespace equipoise
{
namespace
{
/// w on one cell, as a function of the barycentric coordinates.
template <int dim>
struct CellLifting
{
  using Barycentric = std::array<double, dim + 1>;

  /// An edge or a face of the cell on the Dirichlet boundary. Edges come first.
  struct Support
  {
    /// A bit for each of the cell's vertices.
    unsigned int vertices;
    Tags tags;
  };

  double operator()(const Barycentric &lambda) const
  {
    double sum = 0;
    for (const Support &support : supports)
      sum += lifted(support, lambda);
    return sum;
  }

  double lifted(const Support &support, Barycentric lambda) const
  {
    double height = 0;
    for (unsigned int v = 0; v <= dim; ++v)
      height += lambda[v] *= support.vertices >> v & 1U;
    if (height <= 0)
      return 0;

    // From the first vertex, so that the point stays exactly in an axis-parallel face.
    const Point<dim> &origin = simplex.vertices[std::countr_zero(support.vertices)];
    Point<dim> point = origin;
    for (unsigned int v = 0; v <= dim; ++v)
      point += (lambda[v] /= height) * (simplex.vertices[v] - origin);

    double rest = data(point, support.tags);
    for (unsigned int v = 0; v <= dim; ++v)
      for (unsigned int w = v; w <= dim; ++w)
        rest -= nodes[v][w] * lambda[v] * (v == w ? 2 * lambda[v] - 1 : 4 * lambda[w]);
    for (const Support &edge : supports)
      if (edge.vertices != support.vertices && (edge.vertices & ~support.vertices) == 0)
        rest -= lifted(edge, lambda);
    return height * rest;
  }

  /// By central differences along the edges from vertex 0.
  double norm(const SymmetricTensor<2, dim> &diffusion, const Quadrature<dim> &rule) const
  {
    const auto gradients = simplex.gradients();
    double squared = 0;
    for (unsigned int q = 0; q < rule.size(); ++q)
    {
      Barycentric lambda{1};
      for (unsigned int d = 0; d < dim; ++d)
        lambda[0] -= lambda[d + 1] = rule.point(q)[d];
      const double step = 0.05 * std::ranges::min(lambda);
      Tensor<1, dim> gradient;
      for (unsigned int v = 1; v <= dim; ++v)
        for (const double shift : {step, -step})
        {
          Barycentric shifted = lambda;
          shifted[0] -= shift;
          shifted[v] += shift;
          gradient += (*this)(shifted) / (2 * shift) * gradients[v];
        }
      squared += rule.weight(q) * (gradient * (diffusion * gradient));
    }
    return std::sqrt(squared * simplex.volume() / Simplex<dim>::unit().volume());
  }

  const ScalarField<dim> &data;
  Simplex<dim> simplex;
  std::array<std::array<double, dim + 1>, dim + 1> nodes{};
  std::vector<Support> supports;
};

template <int dim>
class LiftingBuilder
{
public:
  explicit LiftingBuilder(const ControlVolumes<dim> &volumes)
      : volumes(volumes), data(volumes.boundary.dirichlet_value)
  {
    for (const auto &entry : volumes.boundary_data)
      if (volumes.faces[entry.first].kind == FaceKind::dirichlet)
        add_face(entry.first);
    if (is_serious_jump(largest_jump.size, values.least, values.greatest))
      result.caveat = "the Dirichlet values jump near " + to_string(largest_jump.place);
    if (data.depends_on_position())
      lift_into_cells();
  }

  DirichletLifting result;

private:
  void note(const Jump<dim> &jump)
  {
    if (jump.size > largest_jump.size)
      largest_jump = jump;
  }

  void add_face(const unsigned int index)
  {
    const TriaAccessor<dim - 1, dim, dim> face(&volumes.mesh, 0, static_cast<int>(index));
    const Tags tags{
        CellAccessor<dim>(&volumes.mesh, 0, volumes.faces[index].cells[0]).material_id(),
        face.boundary_id()};
    face_tags[index] = tags;
    for (unsigned int v = 0; v < dim; ++v)
      for (unsigned int w = v; w < dim; ++w)
      {
        const VertexPair node = ordered_pair(face.vertex_index(v), face.vertex_index(w));
        const Point<dim> middle = (face.vertex(v) + face.vertex(w)) / 2;
        const double value = data(middle, tags);
        const auto [known, is_new] = result.node_values.try_emplace(node, value);
        values.add(1, value);
        note({std::abs(known->second - value), middle});
        if (is_new && v != w && data.depends_on_position())
        {
          edge_tags[node] = tags;
          note(find_jump(data, tags, face.vertex(v), face.vertex(w), spacing));
        }
      }

    // A patch of other values may lie inside a large face.
    if constexpr (dim == 3)
      for (unsigned int line = 1, n = face.vertex(0).distance(face.vertex(1)) / spacing;
           line < n && data.depends_on_position(); ++line)
      {
        const auto towards = [&](const unsigned int v)
        { return face.vertex(0) + 1. * line / n * (face.vertex(v) - face.vertex(0)); };
        note(find_jump<dim>(data, tags, towards(1), towards(2), spacing));
      }
  }

  void lift_into_cells()
  {
    std::vector<bool> is_dirichlet(volumes.mesh.n_vertices());
    for (const auto &entry : result.node_values)
      is_dirichlet[entry.first.first] = true;
    // In 3D the finest sampling would cost far more than the solve.
    CompositeQuadrature<dim> rules(true, (dim == 3 ? 4 : 1) * spacing);
    for (unsigned int index = 0; index < volumes.cells.size(); ++index)
    {
      const auto &cell = volumes.cells[index];
      if (std::ranges::count_if(cell.vertices,
                                [&](const unsigned int v) { return is_dirichlet[v]; }) < 2)
        continue;
      const CellLifting<dim> lifting = lifting_on(index);
      if (!lifting.supports.empty())
        result.norms.emplace_back(
            index, lifting.norm(cell.diffusion, rules.for_diameter(lifting.simplex.diameter())));
    }
  }

  CellLifting<dim> lifting_on(const unsigned int index) const
  {
    const auto &cell = volumes.cells[index];
    CellLifting<dim> lifting{data, volumes.simplex(index)};
    for (unsigned int v = 0; v <= dim; ++v)
      for (unsigned int w = v; w <= dim; ++w)
      {
        const VertexPair node = ordered_pair(cell.vertices[v], cell.vertices[w]);
        if (const auto value = result.node_values.find(node); value != result.node_values.end())
        {
          lifting.nodes[v][w] = value->second;
          if (v != w)
            lifting.supports.push_back({1U << v | 1U << w, edge_tags.at(node)});
        }
      }
    for (unsigned int i = 0; dim == 3 && i <= dim; ++i)
      if (volumes.faces[cell.faces[i]].kind == FaceKind::dirichlet)
        lifting.supports.push_back({15U ^ 1U << i, face_tags.at(cell.faces[i])});
    return lifting;
  }

  const ControlVolumes<dim> &volumes;
  const ScalarField<dim> &data;
  std::map<VertexPair, Tags> edge_tags;
  std::map<unsigned int, Tags> face_tags;
  double spacing = sample_spacing(volumes.mesh);
  Moments values;
  Jump<dim> largest_jump;
};
} // namespace

template <int dim>
DirichletLifting lift_dirichlet_data(const ControlVolumes<dim> &volumes)
{
  return LiftingBuilder<dim>(volumes).result;
}

template DirichletLifting lift_dirichlet_data(const ControlVolumes<2> &);
template DirichletLifting lift_dirichlet_data(const ControlVolumes<3> &);
} // namespace equipoise
