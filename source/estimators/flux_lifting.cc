#include <equipoise/base/collective.h>
#include <equipoise/discretizations/moments.h>
#include <equipoise/estimators/data_jumps.h>
#include <equipoise/estimators/flux_lifting.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>

#include <bit>
#include <set>

namespace equipoise
{
namespace
{
/// A face or an edge of a cell on the Dirichlet boundary.
struct LiftedPart
{
  /// Hanging edges, other edges, faces.
  unsigned int stage;
  /// A bit for each direction in which it does not extend, and those of them in which it lies at 1.
  unsigned int normals;
  unsigned int sides;
  Tags tags;
};

/// Piecewise polynomials on [0, 1], on an even number of intervals.
struct PiecewiseLine
{
  PiecewiseLine(const LineBasis &cell_basis, const unsigned int n_intervals)
  {
    const unsigned int degree = cell_basis.size() + 1;
    const QGaussLobatto<1> lobatto(degree + 1);
    std::vector<double> unit_nodes;
    for (const Point<1> &node : lobatto.get_points())
      unit_nodes.push_back(node[0]);
    const LineRule piece = LineBasis(unit_nodes).tabulate(QGauss<1>(degree + 1));
    const unsigned int n_points = piece.points.size();
    rule.value.reinit(n_intervals * n_points, n_intervals * degree + 1);
    rule.derivative = rule.value;
    nodes.push_back(0);
    for (unsigned int k = 0; k < n_intervals; ++k)
    {
      for (unsigned int i = 1; i <= degree; ++i)
        nodes.push_back((k + unit_nodes[i]) / n_intervals);
      for (unsigned int q = 0; q < n_points; ++q)
      {
        rule.points.push_back((k + piece.points[q]) / n_intervals);
        rule.weights.push_back(piece.weights[q] / n_intervals);
      }
      rule.value.fill(piece.value, k * n_points, k * degree);
      rule.derivative.add(piece.derivative, n_intervals, k * n_points, k * degree, 0, 0);
    }
    const std::vector<Point<1>> places(nodes.begin(), nodes.end());
    from_cell =
        cell_basis.tabulate(Quadrature<1>(places, std::vector<double>(places.size()))).value;
  }

  std::vector<double> nodes;
  /// Only its points, weights, values and derivatives are set.
  LineRule rule;
  /// The values of the cell's own basis at the nodes.
  FullMatrix<double> from_cell;
};

template <int dim>
class BoundaryLifter
{
public:
  using Cell = typename CellSampler<dim>::Cell;

  BoundaryLifter(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
                 const BoundaryConditions<dim> &boundary, const std::vector<double> &nodal_values)
      : equation(equation), boundary(boundary), sampler(dofs), degree(dofs.get_fe().degree)
  {
    MPI_Comm communicator = dofs.get_communicator();
    if constexpr (dim == 3)
      collectively(communicator, [&] { find_edges(dofs); });
    const std::size_t n = dofs.get_fe().n_dofs_per_cell();
    sampler.for_each_owned_cell(
        [&](const Cell &cell) {
          lift(cell, {&nodal_values[n * result.energies.size()], n});
        });

    const double least = Utilities::MPI::min(data_range.least, communicator);
    if (is_serious_jump(largest_jump.size, least,
                        Utilities::MPI::max(data_range.greatest, communicator)))
      result.caveat = "the Dirichlet values jump near " + to_string(largest_jump.place);
    result.caveat = first_of_any_rank(result.caveat, communicator);
  }

  BoundaryLifting result;

private:
  bool is_dirichlet(const Cell &cell, const unsigned int face) const
  {
    return cell->at_boundary(face) && !boundary.is_neumann(cell, face);
  }

  /// A cell may touch the boundary with an edge alone, or with half or double of another's edge.
  void find_edges(const DoFHandler<dim> &dofs)
  {
    for (const Cell &cell : dofs.active_cell_iterators())
      for (unsigned int face = 0; face < 2 * dim && !cell->is_artificial(); ++face)
        if (is_dirichlet(cell, face))
          for (unsigned int l = 0; l < 4; ++l)
            edge_tags[cell->face(face)->line(l)->index()] = {cell->material_id(),
                                                             cell->face(face)->boundary_id()};
    for (const Cell &cell : dofs.active_cell_iterators())
      for (unsigned int l = 0; l < 12 && !cell->is_artificial(); ++l)
        if (const auto line = cell->line(l); line->has_children())
        {
          const std::array family{line->index(), line->child_index(0), line->child_index(1)};
          const auto known = std::ranges::find_if(family, [this](const int index)
                                                  { return edge_tags.contains(index); });
          if (known == family.end())
            continue;
          for (const int index : family)
            edge_tags.try_emplace(index, edge_tags[*known]);
          hanging_edges.insert({family[1], family[2]});
        }
  }

  std::vector<LiftedPart> parts_of(const Cell &cell) const
  {
    std::vector<LiftedPart> parts;
    for (unsigned int l = 0; dim == 3 && l < 12; ++l)
      if (const auto edge = edge_tags.find(cell->line_index(l)); edge != edge_tags.end())
      {
        const unsigned int from = GeometryInfo<dim>::line_to_cell_vertices(l, 0);
        const unsigned int normals = 7U ^ from ^ GeometryInfo<dim>::line_to_cell_vertices(l, 1);
        parts.push_back(
            {hanging_edges.contains(edge->first) ? 0U : 1U, normals, from & normals, edge->second});
      }
    for (unsigned int face = 0; face < 2 * dim; ++face)
      if (is_dirichlet(cell, face))
        parts.push_back({2, 1U << face / 2, (face % 2) << face / 2, sampler.tags(face)});
    std::ranges::stable_sort(parts, {}, &LiftedPart::stage);
    return parts;
  }

  void lift(const Cell &cell, const std::span<const double> nodal)
  {
    result.energies.push_back(0);
    const std::vector<LiftedPart> parts = parts_of(cell);
    if (parts.empty())
      return;
    std::array<const FullMatrix<double> *, dim> factors{};
    for (unsigned int d = 0; d < dim; ++d)
    {
      const bool is_along = std::ranges::any_of(parts, [d](const LiftedPart &part)
                                                { return (part.normals >> d & 1U) == 0; });
      const unsigned int n_intervals =
          is_along ? std::clamp(sampler.n_intervals(d), 2U, dim == 2 ? 128U : 8U) : 2;
      lines[d] = &piecewise.try_emplace(n_intervals, sampler.basis(), n_intervals).first->second;
      factors[d] = &lines[d]->from_cell;
    }
    apply_tensor_product(factors, nodal, own_values);
    w.assign(own_values.size(), 0);
    for (const LiftedPart &part : parts)
      lift_part(part);
    for (const LiftedPart &part : parts)
      if (part.stage == 2)
        examine_face(2 * std::countr_zero(part.normals) + (part.sides != 0 ? 1 : 0), nodal);
    if (std::ranges::any_of(w, [](const double value) { return value != 0; }))
      result.energies.back() = energy_of_lifting(cell);
  }

  void lift_part(const LiftedPart &part)
  {
    // The other side of a hanging edge is twice as deep, and falls to zero at the same place.
    const double depth = part.stage == 0 ? 1 : 0.5;
    std::vector<std::size_t> feet(w.size());
    std::vector<double> heights(w.size(), 1);
    std::vector<double> rests(w.size());
    for (std::size_t node = 0; node < w.size(); ++node)
    {
      Point<dim> reference;
      std::size_t stride = 1;
      for (unsigned int d = 0; d < dim; stride *= lines[d++]->nodes.size())
      {
        const std::vector<double> &nodes = lines[d]->nodes;
        std::size_t index = node / stride % nodes.size();
        reference[d] = nodes[index];
        if ((part.normals >> d & 1U) != 0)
        {
          const unsigned int side = part.sides >> d & 1U;
          heights[node] *=
              std::pow(std::max(0., 1 - std::abs(nodes[index] - side) / depth), (degree + 1) / 2);
          index = side * (nodes.size() - 1);
        }
        feet[node] += index * stride;
      }
      if (feet[node] == node)
      {
        const double value = boundary.dirichlet_value(sampler.boundary_point(reference), part.tags);
        data_range.add(1, value);
        rests[node] = value - own_values[node] - w[node];
        // What is left has to vanish on the part's own boundary, where others meet it.
        unsigned int n_ends = 0;
        for (unsigned int d = 0; d < dim; ++d)
          n_ends += reference[d] == 0 || reference[d] == 1 ? 1 : 0;
        if (part.stage > 0 && static_cast<int>(n_ends) > std::popcount(part.normals))
          note({std::abs(rests[node]), sampler.boundary_point(reference)});
      }
    }
    for (std::size_t node = 0; node < w.size(); ++node)
      w[node] += heights[node] * rests[feet[node]];
  }

  void note(const Jump<dim> &jump)
  {
    if (jump.size > largest_jump.size)
      largest_jump = jump;
  }

  void examine_face(const unsigned int face, const std::span<const double> nodal)
  {
    const ScalarField<dim> &data = boundary.dirichlet_value;
    const Tags tags = sampler.tags(face);
    const SampleGrid<dim> &grid = sampler.face_grid(face);
    grid.evaluate(nodal, values);
    for (std::size_t q = 0; q < grid.size(); ++q)
      values[q] = data(grid.points[q], tags) - values[q];
    auto &mismatch = result.mismatches.emplace_back(2 * dim * (result.energies.size() - 1) + face,
                                                    std::vector<double>());
    grid.project(values, mismatch.second);

    for (unsigned int along = 0; along < dim && data.depends_on_position(); ++along)
    {
      const unsigned int other = 3 - along - face / 2;
      const unsigned int n_lines = dim == 2 ? 1 : 2 * sampler.n_intervals(other % dim);
      for (unsigned int line = 0; line < n_lines && along != face / 2; ++line)
      {
        Point<dim> from;
        from[face / 2] = face % 2;
        if constexpr (dim == 3)
          from[other] = (line + 0.5) / n_lines;
        note(find_jump(data, tags, sampler.boundary_point(from),
                       sampler.boundary_point(from + Point<dim>::unit_vector(along)),
                       sampler.spacing()));
      }
    }
  }

  double energy_of_lifting(const Cell &cell)
  {
    typename SampleGrid<dim>::Rules rules{};
    for (unsigned int d = 0; d < dim; ++d)
      rules[d] = &lines[d]->rule;
    grid.reinit(sampler.geometry(), rules);
    grid.sample(equation.diffusion, sampler.tags(), diffusion);
    grid.sample(equation.reaction, sampler.tags(), reaction);
    grid.evaluate(w, values);
    for (unsigned int d = 0; d < dim; ++d)
      grid.evaluate(w, slopes[d], d);
    double energy = 0;
    for (std::size_t q = 0; q < grid.size(); ++q)
    {
      Tensor<1, dim> gradient;
      for (unsigned int d = 0; d < dim; ++d)
        gradient += slopes[d][q] * grid.inverse_jacobians[q][d];
      energy += grid.weights[q] * grid.volumes[q] *
                (gradient * (diffusion[q] * gradient) + reaction[q] * values[q] * values[q]);
    }

    for (unsigned int face = 0; face < 2 * dim && !boundary.robin_coefficient.is_zero(); ++face)
      if (cell->at_boundary(face) && boundary.is_neumann(cell, face))
      {
        LineRule end;
        end.points.assign(1, face % 2);
        end.weights.assign(1, 1);
        end.value.reinit(1, lines[face / 2]->nodes.size());
        end.value(0, face % 2 * (end.value.n() - 1)) = 1;
        auto face_rules = rules;
        face_rules[face / 2] = &end;
        grid.reinit(sampler.geometry(), face_rules);
        grid.evaluate(w, values);
        for (std::size_t q = 0; q < grid.size(); ++q)
        {
          // The rule's points are those of the reference face, exactly.
          Point<dim> reference;
          for (std::size_t d = 0, rest = q; d < dim; rest /= face_rules[d++]->points.size())
            reference[d] = face_rules[d]->points[rest % face_rules[d]->points.size()];
          energy +=
              grid.weights[q] * grid.surface(q, face / 2) * values[q] * values[q] *
              boundary.robin_coefficient(sampler.boundary_point(reference), sampler.tags(face));
        }
      }
    return energy;
  }

  const Equation<dim> &equation;
  const BoundaryConditions<dim> &boundary;
  CellSampler<dim> sampler;
  unsigned int degree;
  /// By the index of a line.
  std::map<int, Tags> edge_tags;
  std::set<int> hanging_edges;
  std::map<unsigned int, PiecewiseLine> piecewise;
  Moments data_range;
  Jump<dim> largest_jump;

  std::array<const PiecewiseLine *, dim> lines{};
  /// u_h and w at the nodes of `lines`.
  std::vector<double> own_values;
  std::vector<double> w;
  SampleGrid<dim> grid;
  Samples<SymmetricTensor<2, dim>> diffusion;
  Samples<double> reaction;
  std::vector<double> values;
  std::array<std::vector<double>, dim> slopes;
};
} // namespace

template <int dim>
BoundaryLifting lift_boundary_values(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
                                     const BoundaryConditions<dim> &boundary,
                                     const std::vector<double> &nodal_values)
{
  if (boundary.dirichlet_value.variation() == Variation::none)
    return {std::vector<double>(nodal_values.size() / dofs.get_fe().n_dofs_per_cell())};
  return BoundaryLifter<dim>(dofs, equation, boundary, nodal_values).result;
}

template BoundaryLifting lift_boundary_values(const DoFHandler<2> &, const Equation<2> &,
                                              const BoundaryConditions<2> &,
                                              const std::vector<double> &);
template BoundaryLifting lift_boundary_values(const DoFHandler<3> &, const Equation<3> &,
                                              const BoundaryConditions<3> &,
                                              const std::vector<double> &);
} // namespace equipoise
