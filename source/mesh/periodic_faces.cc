#include <equipoise/mesh/periodic_faces.h>

#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/rtree.h>

#include <fmt/format.h>

namespace equipoise
{
namespace
{
template <int dim>
using CellAndFace = std::pair<typename Triangulation<dim>::cell_iterator, unsigned int>;

template <int dim>
std::vector<CellAndFace<dim>> faces_in_plane(const Triangulation<dim> &mesh, const unsigned int d,
                                             const double level)
{
  std::vector<CellAndFace<dim>> faces;
  for (const auto &cell : mesh.cell_iterators_on_level(0))
    for (const unsigned int f : cell->face_indices())
      if (const BoundingBox<dim> box = cell->face(f)->bounding_box();
          box.lower_bound(d) == level && box.upper_bound(d) == level)
        faces.emplace_back(cell, f);
  return faces;
}

/// Where a Dirichlet face meets a periodic one, u has two values unless these agree.
template <int dim>
void check_offset(const Problem<dim> &problem, const Triangulation<dim> &mesh,
                  const std::vector<std::pair<unsigned int, unsigned int>> &twins)
{
  const BoundaryConditions<dim> &boundary = problem.boundary;
  std::map<unsigned int, double> periodic_parts;
  double size = 0;
  for (const auto &cell : mesh.cell_iterators_on_level(0))
    for (const unsigned int f : cell->face_indices())
      if (const auto face = cell->face(f); face->at_boundary() && !boundary.is_neumann(cell, f))
      {
        const Tags tags{cell->material_id(), face->boundary_id()};
        for (const unsigned int v : face->vertex_indices())
        {
          const Point<dim> &x = face->vertex(v);
          periodic_parts[face->vertex_index(v)] =
              boundary.dirichlet_value(x, tags) - boundary.periodic_offset(x);
          size = std::max(
              {size, std::abs(boundary.periodic_offset(x)),
               std::abs(boundary.dirichlet_value(x, tags)),
               std::abs(boundary.dirichlet_value(x + 0.37 * (face_centre(*face) - x), tags))});
        }
      }
  for (const auto &[a, b] : twins)
    if (periodic_parts.contains(a) && periodic_parts.contains(b) &&
        std::abs(periodic_parts[a] - periodic_parts[b]) > 1e-9 * size)
      problem.origins.refuse("Boundary/Dirichlet value",
                             fmt::format("less the Periodic offset it is {:.6g} at {}, but {:.6g} "
                                         "at {}, which is the same place",
                                         periodic_parts[a], to_string(mesh.get_vertices()[a]),
                                         periodic_parts[b], to_string(mesh.get_vertices()[b])));
}
} // namespace

// deal.II's collect_periodic_faces() goes by boundary ids, which a user's sides need not have, and
// takes quadratic time.
template <int dim>
void join_periodic_sides(const Problem<dim> &problem, Triangulation<dim> &mesh)
{
  std::vector<GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>> pairs;
  std::vector<std::pair<unsigned int, unsigned int>> twins;
  for (unsigned int d = 0; d < dim; ++d)
  {
    if (!problem.boundary.periodic[d])
      continue;
    const auto refuse = [&](const std::string &cause)
    {
      problem.origins.refuse(
          "Boundary/Periodic",
          fmt::format(
              "the sides {0} = {1:.6g} and {0} = {2:.6g} do not match: "
              "{3}{4}",
              "xyz"[d], problem.domain.box.lower_bound(d), problem.domain.box.upper_bound(d), cause,
              problem.domain.imported ? "; Gmsh's Periodic command meshes them alike" : ""));
    };
    const auto lower = faces_in_plane(mesh, d, problem.domain.box.lower_bound(d));
    const auto upper = faces_in_plane(mesh, d, problem.domain.box.upper_bound(d));
    if (lower.empty() || lower.size() != upper.size())
      refuse(fmt::format("they have {} and {} faces", lower.size(), upper.size()));

    const auto flat = [d](Point<dim> point)
    {
      point[d] = 0;
      return point;
    };
    std::vector<std::pair<Point<dim>, std::size_t>> centres;
    centres.reserve(lower.size());
    for (const auto &[cell, f] : lower)
      centres.emplace_back(flat(cell->face(f)->center()), centres.size());
    const auto tree = pack_rtree(centres);
    for (const auto &[cell, f] : upper)
    {
      const auto face = cell->face(f);
      const auto &[partner, partner_f] =
          lower[tree.qbegin(boost::geometry::index::nearest(flat(face->center()), 1))->second];
      const auto other = partner->face(partner_f);
      // deal.II compares with an absolute tolerance, so the vertices have to be exactly opposite.
      for (const unsigned int v : face->vertex_indices())
      {
        unsigned int w = 0;
        while (w < other->n_vertices() &&
               flat(other->vertex(w)).distance(flat(face->vertex(v))) > 1e-7 * face->diameter())
          ++w;
        if (w == other->n_vertices())
          refuse(fmt::format("no face lies opposite that at {}", to_string(face->center())));
        for (unsigned int c = 0; c < dim; ++c)
          face->vertex(v)[c] = c == d ? face->vertex(v)[c] : other->vertex(w)[c];
        twins.emplace_back(other->vertex_index(w), face->vertex_index(v));
      }
      auto &pair = pairs.emplace_back();
      std::tie(pair.cell[0], pair.face_idx[0]) = std::pair(partner, partner_f);
      std::tie(pair.cell[1], pair.face_idx[1]) = std::pair(cell, f);
      if (face->diameter() < 1e-9 ||
          !GridTools::orthogonal_equality(pair.orientation, other, face, d))
        problem.origins.refuse("Boundary/Periodic",
                               "faces below 1e-9 cannot be joined; use a smaller unit of length");
    }
  }
  mesh.add_periodicity(pairs);
  check_offset(problem, mesh, twins);
}

template void join_periodic_sides(const Problem<2> &, Triangulation<2> &);
template void join_periodic_sides(const Problem<3> &, Triangulation<3> &);
} // namespace equipoise
