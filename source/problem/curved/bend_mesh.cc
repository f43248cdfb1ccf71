#include <equipoise/base/errors.h>
#include <equipoise/problem/curved/bend_mesh.h>
#include <equipoise/problem/curved/choose_surfaces.h>
#include <equipoise/problem/curved/corners.h>
#include <equipoise/problem/curved/untangling.h>

#include <fmt/format.h>

#include <Eigen/Geometry>

namespace equipoise::curved
{
namespace
{
/// A face is proven to be this near its surface, in last places of its coordinates.
constexpr double proven_last_places = 450;

template <int dim>
std::vector<Place> as_places(const std::vector<Point<dim>> &points)
{
  std::vector<Place> places(points.size(), Place::Zero());
  for (std::size_t v = 0; v < points.size(); ++v)
    std::copy_n(points[v].begin_raw(), dim, places[v].data());
  return places;
}

template <int dim>
class Bender
{
public:
  Bender(ImportedMesh<dim> &mesh, std::vector<Surface> given)
      : mesh(mesh), surfaces(std::move(given)), blending(dim, as_places(mesh.vertices)),
        skin(mesh.cells, mesh.boundary_ids, blending)
  {
    follow_nodes();
    assign_surfaces(surfaces, skin);
    for (std::string &remark : recognise_surfaces(surfaces, skin))
      mesh.remarks.push_back(std::move(remark));
    const std::optional<std::string> warning = polygon_warning(skin, surfaces);
    if (warning)
      mesh.warnings.push_back(*warning);

    follow_surfaces();
    keep_corners();
    if (!surfaces.empty() || !mesh.inner_nodes.empty())
      untangle(mesh.cells, skin, blending);
    for (std::size_t v = 0; v < mesh.vertices.size(); ++v)
      std::copy_n(blending.vertices[v].data(), dim, &mesh.vertices[v][0]);
    bend_cells();
    if (!surfaces.empty())
      result.kind = DomainKind::exact_surfaces;
    if (std::ranges::any_of(skin.faces,
                            [](const SkinFace &face) { return face.is_curved && !face.surface; }))
      result.kind = DomainKind::curved_cells;
    // As that of a round patch on a flat wall.
    for (const auto &[edge, sides] : skin.outlines)
      if (dim == 3 && !skin.faces[sides[0]].surface && !skin.faces[sides[1]].surface &&
          blending.has_mode(Entity::of({edge[0], edge[1]})))
        result.kind = DomainKind::curved_cells;
    if (warning && result.kind != DomainKind::polygon)
      result.kind = DomainKind::partly_polygon;
  }

  BentMesh result;

private:
  /// The points of an edge or face: its vertices, and the nodes on it.
  std::vector<Place> points_of(const Entity &entity) const
  {
    std::vector<Place> points;
    for (const unsigned int v : entity.vertices)
      points.push_back(blending.vertices[v]);
    for (const Entity &part : entity.parts(dim))
      if (const auto nodes = mesh.inner_nodes.find(part.key()); nodes != mesh.inner_nodes.end())
        std::ranges::copy(as_places(nodes->second.points), std::back_inserter(points));
    return points;
  }

  /// Nodes that only slide along a line or a plane do not change the domain.
  bool is_level(const Entity &entity) const
  {
    const std::vector<Place> p = points_of(entity);
    const Place along = p[1] - p[0];
    const double slack = 1e-9 * along.norm() + 64 * last_place * blending.scale(entity);
    const bool is_edge = entity.shape == ElementShape::line;
    const Place unit = (is_edge ? along : along.cross(p[2] - p[0])).normalized();
    return std::ranges::all_of(p,
                               [&](const Place &x) {
                                 return (is_edge ? unit.cross(x - p[0]).norm()
                                                 : std::abs(unit.dot(x - p[0]))) <= slack;
                               });
  }

  void follow_nodes()
  {
    if (mesh.inner_nodes.empty())
      return;
    for (const bool are_edges : {true, false})
      for (const auto &[key, nodes] : mesh.inner_nodes)
        if ((nodes.corners.size() == 2) == are_edges && !is_level(Entity::of(nodes.corners)))
          blending.interpolate(nodes.corners, as_places(nodes.points));
    for (SkinFace &face : skin.faces)
      if (blending.is_bent(face.entity) && !is_level(face.entity))
      {
        face.is_curved = true;
        face.points = points_of(face.entity);
      }
  }

  /// A flat face beside a surface stays in its plane.
  Constraints constraints_of(const std::vector<const SkinFace *> &faces) const
  {
    Constraints constraints;
    for (const SkinFace *const face : faces)
      if (const Surface *const own = face->surface ? &surfaces[*face->surface] : nullptr)
      {
        if (std::ranges::count(constraints.surfaces, own) == 0)
          constraints.surfaces.push_back(own);
      }
      else if (!face->is_curved && face->warp() < 1e-5 * face->diameter)
      {
        std::vector<Place> p;
        for (const unsigned int v : face->entity.vertices)
          p.push_back(blending.vertices[v]);
        const Place normal = (p[1] - p[0])
                                 .cross(dim == 2 ? Place(Place::UnitZ()) : Place(p.back() - p[0]))
                                 .normalized();
        constraints.planes.push_back({-normal.dot(p[0]), normal});
      }
    return constraints;
  }

  [[noreturn]] void refuse_surface(const Surface &surface, const Place &place) const
  {
    throw InputError(fmt::format(
        "the face near {} cannot be bent onto {} = 0. Either the mesh is too coarse there, or the "
        "formula is not smooth, as at a tip, a kink or a root; each smooth piece needs its own",
        place_text(place, dim), surface.text));
  }

  void follow_surfaces()
  {
    if (surfaces.empty())
      return;
    std::map<unsigned int, std::vector<const SkinFace *>> at_vertices;
    std::map<FaceKey, std::vector<const SkinFace *>> at_edges;
    for (const SkinFace &face : skin.faces)
    {
      for (const unsigned int v : face.entity.vertices)
        at_vertices[v].push_back(&face);
      for (const Entity &part : face.entity.parts(dim))
        at_edges[part.key()].push_back(&face);
    }

    std::vector<Place> moved = blending.vertices;
    double largest_move = 0;
    for (const auto &[v, faces] : at_vertices)
      if (const Constraints constraints = constraints_of(faces); !constraints.surfaces.empty())
      {
        const Place place = constraints.project(moved[v], faces[0]->diameter);
        const double move = (place - moved[v]).norm();
        if (!(move < 0.1 * faces[0]->diameter))
          refuse_surface(*constraints.surfaces[0], moved[v]);
        largest_move = std::max(largest_move, move);
        for (unsigned int c = 0; c < dim; ++c)
          if (std::abs(place[c] - moved[v][c]) > 2 * last_place * place.norm())
            moved[v][c] = place[c];
      }
    blending.vertices = std::move(moved);
    if (largest_move > 1e-9 * skin.extent)
      mesh.remarks.push_back(
          fmt::format("vertices are moved onto the surfaces, by up to {:.2g}", largest_move));

    // A face comes last among its parts.
    for (const SkinFace &face : skin.faces)
      for (const Entity &part : face.surface ? face.entity.parts(dim) : std::vector<Entity>())
        if (const auto beside = at_edges.extract(part.key()))
        {
          const Constraints constraints = constraints_of(beside.mapped());
          if (!blending.fit(
                  part, [&](const Place &x) { return constraints.project(x, face.diameter); },
                  rounding_at(face)))
            refuse_surface(surfaces[*face.surface], face.centre);
        }
  }

  double rounding_at(const SkinFace &face) const
  {
    return std::max(last_place * blending.scale(face.entity),
                    surfaces[face.surface.value()].resolution(face.centre, face.diameter));
  }

  void keep_corners()
  {
    const std::size_t gained = split_flat_corners(skin, blending, mesh);
    if (gained == 0)
      return;
    mesh.remarks.push_back(fmt::format(
        "cells whose corners a curved surface would flatten are split, which adds {}", gained));
    const Skin old = std::exchange(skin, Skin(mesh.cells, mesh.boundary_ids, blending));
    for (SkinFace &face : skin.faces)
      if (const SkinFace *const same = old.find(face.entity.key()))
        std::tie(face.is_curved, face.surface) = std::pair(same->is_curved, same->surface);
  }

  /// Gives a boundary face of the last cell an id of its own.
  unsigned int add_face(const Entity &cell, const Entity &face, Bending &bending)
  {
    const ShapeCoordinates &shape = ShapeCoordinates::of(cell.shape);
    unsigned int mask = 0;
    for (std::size_t v = 0; v < cell.vertices.size(); ++v)
      mask |= std::ranges::count(face.vertices, cell.vertices[v]) > 0 ? shape.masks[v] : 0;
    const Polynomial::Coefficient size = blending.displacement(face).magnitude();
    unsigned int &id = mesh.boundary_ids[face.key()];
    return id = bending.add_face(shape.barycentrics[std::countr_one(mask)].slope,
                                 {size[0] > 0, size[1] > 0, size[2] > 0}, id);
  }

  void bend_cell(MeshElement &cell, const std::shared_ptr<Bending> &bending)
  {
    const Entity entity = entity_of(cell);
    const std::string remedy =
        "; refine the mesh there, or have Gmsh mend its cells of order 2 by "
        "Mesh.HighOrderOptimize = 1. Surfaces that touch in a cusp need Mesh/Surfaces = none";
    if (cell.shape == ElementShape::pyramid)
      throw InputError(
          fmt::format("the pyramid at {} cannot be bent; keep pyramids off curved surfaces, or set "
                      "Mesh/Surfaces = none",
                      place_text(blending.vertices[cell.corners[4]], dim)));
    BentCell bent(blending, entity);
    if (const std::optional<Place> fold = bent.find_fold())
      throw InputError(
          fmt::format("the mesh is too coarse to be bent: element {} would fold near {}{}",
                      cell.number, place_text(*fold, dim), remedy));
    cell.tag = bending->add_cell(std::move(bent), cell.tag);

    for (unsigned int number = 0; number < faces_of(cell.shape).size(); ++number)
    {
      const Entity side = face_of(cell, number);
      Piece piece = piece_of(blending, side);
      piece.material = cell.tag;
      if (side.shape == ElementShape::quadrilateral)
      {
        const auto edge = [&](const unsigned int v) -> Place
        { return as_place(piece.corners[v]) - as_place(piece.corners[0]); };
        result.has_warped_faces =
            result.has_warped_faces || std::abs(edge(1).cross(edge(2)).normalized().dot(edge(3))) >
                                           64 * last_place * blending.scale(side);
      }
      const SkinFace *const face = skin.find(side.key());
      if (face != nullptr && face->is_boundary)
        piece.boundary = add_face(entity, side, *bending);
      if (face != nullptr && face->surface)
        prove(*face, piece, bending);
    }
  }

  void prove(const SkinFace &face, const Piece &piece, const std::shared_ptr<Bending> &bending)
  {
    Surface &surface = surfaces[face.surface.value()];
    if (proven.insert(&face).second)
      if (const std::optional<Place> gap =
              surface.find_gap(bending, piece, proven_last_places * rounding_at(face)))
        refuse_surface(surface, *gap);
  }

  void bend_cells()
  {
    unsigned int last_id = 0;
    for (const MeshElement &cell : mesh.cells)
      last_id = std::max(last_id, cell.tag);
    for (const auto &entry : mesh.boundary_ids)
      last_id = std::max(last_id, entry.second);
    // The room is for separate_normals().
    const auto bending = std::make_shared<Bending>(last_id + 6 * mesh.cells.size());
    for (MeshElement &cell : mesh.cells)
      if (blending.is_bent(entity_of(cell)))
        bend_cell(cell, bending);
    // No sample has shown that these differ from their surface.
    for (const SkinFace &face : skin.faces)
      if (face.surface)
        prove(face, piece_of(blending, face.entity), bending);
    bending->close();
    if (!bending->cells().empty())
      result.bending = bending;
  }

  ImportedMesh<dim> &mesh;
  std::vector<Surface> surfaces;
  Blending blending;
  Skin skin;
  std::set<const SkinFace *> proven;
};
} // namespace

template <int dim>
BentMesh bend_mesh(ImportedMesh<dim> &mesh, std::vector<Surface> surfaces)
{
  return Bender<dim>(mesh, std::move(surfaces)).result;
}

template BentMesh bend_mesh(ImportedMesh<2> &, std::vector<Surface>);
template BentMesh bend_mesh(ImportedMesh<3> &, std::vector<Surface>);
} // namespace equipoise::curved
