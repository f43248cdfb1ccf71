#include <equipoise/input/mesh_cursor.h>
#include <equipoise/input/text.h>

#include <fmt/format.h>

#include <map>
#include <set>

namespace equipoise
{
namespace
{
class VtkReader
{
public:
  explicit VtkReader(MeshCursor &cursor) : cursor(cursor)
  {
    cursor.rest_of_line();
    cursor.rest_of_line();
    if (keyword() == "binary")
      cursor.set_binary(std::endian::big);
    if (keyword() != "dataset" || keyword() != "unstructured grid")
      cursor.refuse(cursor.is_at_end() ? "the file is truncated"
                                       : "only a DATASET UNSTRUCTURED_GRID is read");
    while (!cursor.is_at_end())
      read_section(keyword());
    if (types.empty() || types.size() + 1 != starts.size())
      cursor.refuse("CELLS and CELL_TYPES do not match; the file is truncated, or holds no cells");
    for (std::size_t cell = 0; cell < types.size(); ++cell)
      add_element(cell);
  }

  MeshFile mesh;

private:
  std::string keyword() { return comparable(cursor.word()); }
  std::size_t count() { return cursor.count(cursor.integer_text()); }

  /// The values begin on the next line.
  std::vector<double> values(const std::size_t number, const std::string &type)
  {
    cursor.rest_of_line();
    std::vector<double> result;
    for (std::size_t left = number; left > 0; --left)
      result.push_back(value(type));
    return result;
  }

  double value(const std::string &type)
  {
    if (!cursor.is_binary || type == "double")
      return cursor.number<double>();
    if (type == "float")
      return cursor.number<float>();
    if (type.ends_with("long") || type.ends_with("int64"))
      return static_cast<double>(cursor.number<std::int64_t>());
    if (type.ends_with("int") || type.ends_with("int32") || type == "vtkidtype")
      return static_cast<double>(cursor.number<std::int32_t>());
    if (type.ends_with("short"))
      return static_cast<double>(cursor.number<std::int16_t>());
    if (!type.ends_with("char"))
      cursor.refuse("a binary array has a type that is not read");
    return static_cast<double>(cursor.number<std::uint8_t>());
  }

  void read_section(const std::string &section)
  {
    if (section == "points")
    {
      const std::size_t n_points = count();
      const std::vector<double> coordinates = values(3 * n_points, keyword());
      for (std::size_t k = 0; k < n_points; ++k)
        cursor.add_node(k, {coordinates[3 * k], coordinates[3 * k + 1], coordinates[3 * k + 2]},
                        mesh);
    }
    else if (section == "cells")
      read_cells();
    else if (section == "cell types")
      types = values(count(), "int");
    else if (section == "cell data" || section == "point data")
      std::tie(data_length, is_cell_data) = std::pair(count(), section == "cell data");
    else if (section == "scalars")
      read_scalars();
    else if (section == "vectors" || section == "normals" || section == "tensors")
    {
      cursor.word();
      values((section == "tensors" ? 9 : 3) * data_length, keyword());
    }
    else if (section == "field")
      read_field();
    else if (section == "metadata")
      skip_metadata();
    else
      cursor.refuse(cursor.is_at_end() ? "the file is truncated"
                                       : "expected a section of a legacy VTK file");
  }

  void skip_metadata()
  {
    cursor.rest_of_line();
    while (cursor.rest_of_line().find_first_not_of(" \r") != std::string_view::npos)
      ;
  }

  void read_cells()
  {
    const std::size_t n_cells = count();
    const std::size_t length = count();
    // Version 5 has two arrays, where the earlier ones put each cell's size before its nodes.
    if (cursor.accept("OFFSETS"))
    {
      starts = values(n_cells, keyword());
      cursor.expect("CONNECTIVITY");
      connectivity = values(length, keyword());
      return;
    }
    const std::vector<double> list = values(length, "int");
    connectivity.clear();
    starts.assign(1, 0);
    for (std::size_t place = 0; place < list.size();)
    {
      const std::size_t end = place + 1 + cursor.tag(list[place]);
      if (end > list.size())
        cursor.refuse("a cell has more nodes than CELLS announces");
      connectivity.insert(connectivity.end(), list.begin() + place + 1, list.begin() + end);
      starts.push_back(connectivity.size());
      place = end;
    }
  }

  void read_scalars()
  {
    const std::string name = keyword();
    const std::string type = keyword();
    const std::size_t n_components = comparable(cursor.next_word()) == "lookup table" ? 1 : count();
    cursor.word();
    take(name, values(cursor.count(n_components * data_length), type));
  }

  void read_field()
  {
    cursor.word();
    for (std::size_t left = count(); left > 0; --left)
    {
      std::string name = keyword();
      if (name == "metadata")
      {
        skip_metadata();
        name = keyword();
      }
      const std::size_t n_components = count();
      const std::size_t length = cursor.count(n_components * count());
      take(name, values(length, keyword()));
    }
  }

  /// These are the names that deal.II, MFEM, Gmsh and meshio give to the ids.
  void take(const std::string &name, std::vector<double> array)
  {
    static const std::set<std::string> names{"materialid", "material id", "material",
                                             "cellentityids", "gmsh:physical"};
    if (is_cell_data && tags.empty() && array.size() == types.size() && names.contains(name))
      tags = std::move(array);
  }

  void add_element(const std::size_t cell)
  {
    using Shape = ElementShape;
    static const std::map<unsigned int, Shape> shapes{
        {1, Shape::point},          {3, Shape::line},          {21, Shape::line},
        {5, Shape::triangle},       {22, Shape::triangle},     {34, Shape::triangle},
        {8, Shape::quadrilateral},  {9, Shape::quadrilateral}, {23, Shape::quadrilateral},
        {28, Shape::quadrilateral}, {10, Shape::tetrahedron},  {24, Shape::tetrahedron},
        {11, Shape::hexahedron},    {12, Shape::hexahedron},   {25, Shape::hexahedron},
        {29, Shape::hexahedron},    {13, Shape::prism},        {26, Shape::prism},
        {32, Shape::prism},         {14, Shape::pyramid},      {27, Shape::pyramid}};
    const unsigned int type = cursor.tag(types[cell]);
    if (!shapes.contains(type))
      cursor.refuse(fmt::format("cell {} has VTK's type {}, which is not read", cell, type));
    // deal.II gives -1 to the faces that have no id.
    MeshElement element{
        .shape = shapes.at(type),
        .tag = tags.size() != types.size() || tags[cell] == -1 ? 0 : cursor.tag(tags[cell]),
        .number = static_cast<std::int64_t>(cell)};
    const std::size_t start = cursor.tag(starts[cell]);
    const std::size_t end = cursor.tag(starts[cell + 1]);
    if (end > connectivity.size() || start + n_corners_of(element.shape) > end)
      cursor.refuse(fmt::format("cell {} has too few nodes for its type", cell));
    mesh.is_curved = mesh.is_curved || start + n_corners_of(element.shape) < end;
    for (unsigned int k = 0; k < n_corners_of(element.shape); ++k)
      element.corners[k] = cursor.node(cursor.tag(connectivity[start + k]));
    // A pixel and a voxel number their corners lexicographically.
    for (unsigned int k = 2; k < 8 && (type == 8 || type == 11); k += 4)
      std::swap(element.corners[k], element.corners[k + 1]);
    mesh.elements.push_back(element);
  }

  MeshCursor &cursor;
  std::vector<double> connectivity;
  std::vector<double> starts;
  std::vector<double> types;
  std::vector<double> tags;
  std::size_t data_length = 0;
  bool is_cell_data = false;
};
} // namespace

MeshFile parse_vtk(MeshCursor &cursor)
{
  return std::move(VtkReader(cursor).mesh);
}
} // namespace equipoise
