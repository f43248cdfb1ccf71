#include <equipoise/input/mesh_cursor.h>
#include <equipoise/input/text.h>

#include <map>

namespace equipoise
{
MeshFile parse_ucd(MeshCursor &cursor)
{
  using Shape = ElementShape;
  static const std::map<std::string, Shape> shapes{
      {"pt", Shape::point},           {"line", Shape::line},       {"tri", Shape::triangle},
      {"quad", Shape::quadrilateral}, {"tet", Shape::tetrahedron}, {"pyr", Shape::pyramid},
      {"prism", Shape::prism},        {"hex", Shape::hexahedron}};

  while (cursor.next_word().starts_with('#'))
    cursor.rest_of_line();
  const std::size_t n_nodes = cursor.count(cursor.integer_text());
  const std::size_t n_elements = cursor.count(cursor.integer_text());
  cursor.rest_of_line();

  MeshFile mesh;
  for (std::size_t left = n_nodes; left > 0; --left)
  {
    const std::int64_t number = cursor.integer_text();
    cursor.add_node(number, {cursor.real_text(), cursor.real_text(), cursor.real_text()}, mesh);
  }
  for (std::size_t left = n_elements; left > 0; --left)
  {
    MeshElement &element = mesh.elements.emplace_back();
    element.number = cursor.integer_text();
    element.tag = cursor.tag(cursor.real_text());
    const auto shape = shapes.find(comparable(cursor.word()));
    if (shape == shapes.end())
      cursor.refuse(cursor.is_at_end()
                        ? "the file is truncated"
                        : "expected a UCD cell type: pt, line, tri, quad, tet, pyr, prism or hex");
    element.shape = shape->second;
    for (unsigned int k = 0; k < n_corners_of(element.shape); ++k)
      element.corners[k] = cursor.node(cursor.integer_text());
    // This format has the apex first.
    if (element.shape == Shape::pyramid)
      std::rotate(element.corners.begin(), element.corners.begin() + 1,
                  element.corners.begin() + 5);
  }
  return mesh;
}
} // namespace equipoise
