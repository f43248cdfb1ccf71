#include <equipoise/input/mesh_cursor.h>
#include <equipoise/input/text.h>

#include <fmt/format.h>

#include <map>

namespace equipoise
{
namespace
{
struct GmshType
{
  int code;
  ElementShape shape;
  unsigned int n_nodes;
};

GmshType gmsh_type(const std::int64_t code, const MeshCursor &cursor)
{
  using Shape = ElementShape;
  static const std::vector<std::pair<Shape, std::vector<std::pair<int, unsigned int>>>> types{
      {Shape::point, {{15, 1}}},
      {Shape::line, {{1, 2}, {8, 3}, {26, 4}, {27, 5}}},
      {Shape::triangle, {{2, 3}, {9, 6}, {20, 9}, {21, 10}, {22, 12}, {23, 15}}},
      {Shape::quadrilateral, {{3, 4}, {10, 9}, {16, 8}, {36, 16}, {37, 25}}},
      {Shape::tetrahedron, {{4, 4}, {11, 10}, {29, 20}, {30, 35}}},
      {Shape::hexahedron, {{5, 8}, {12, 27}, {17, 20}, {92, 64}, {93, 125}}},
      {Shape::prism, {{6, 6}, {13, 18}, {18, 15}}},
      {Shape::pyramid, {{7, 5}, {14, 14}, {19, 13}}}};
  for (const auto &[shape, orders] : types)
    for (const auto &[known, n_nodes] : orders)
      if (known == code)
        return {known, shape, n_nodes};
  cursor.refuse(
      fmt::format("Gmsh's element type {} is not read; use elements of order 1 or 2", code));
}

class GmshReader
{
public:
  explicit GmshReader(MeshCursor &cursor) : cursor(cursor)
  {
    while (!cursor.is_at_end())
    {
      const std::string section(cursor.word());
      if (!section.starts_with('$'))
        cursor.refuse("expected a section, which starts with $");
      cursor.rest_of_line();
      const std::string end = fmt::format("$End{}", section.substr(1));
      read_section(section) ? cursor.expect(end) : cursor.skip_past(end);
    }
    if (!has_elements)
      cursor.refuse("there is no section $Elements; the file is truncated, or holds no mesh");
  }

  MeshFile mesh;

private:
  std::int64_t integer() { return cursor.number<std::int32_t>(); }
  std::int64_t long_integer()
  {
    return size_bytes == 8 ? cursor.number<std::int64_t>() : integer();
  }
  std::size_t size() { return cursor.count(long_integer()); }
  std::array<double, 3> point()
  {
    return {cursor.number<double>(), cursor.number<double>(), cursor.number<double>()};
  }

  /// The counts of version 2 are text even in a binary file.
  std::size_t text_count()
  {
    const std::size_t count = cursor.count(cursor.integer_text());
    cursor.rest_of_line();
    return count;
  }

  bool read_section(const std::string &section)
  {
    if (section == "$MeshFormat")
      read_format();
    else if (version == 0 && section != "$Comments")
      cursor.refuse("the section $MeshFormat has to come first");
    else if (section == "$PhysicalNames")
      read_names();
    else if (section == "$Entities" && version == 4)
      read_entities();
    else if (section == "$PartitionedEntities")
      cursor.refuse("the mesh is partitioned; save it whole");
    else if (section == "$Nodes")
      version == 4 ? read_node_blocks() : read_node_list();
    else if (section == "$Elements")
      version == 4 ? read_element_blocks() : read_element_list();
    else
      return false;
    has_elements = has_elements || section == "$Elements";
    return true;
  }

  void read_format()
  {
    const double number = cursor.real_text();
    version = number >= 2 && number < 3 ? 2 : number == 4.1 ? 4 : 0;
    if (version == 0)
      cursor.refuse(
          fmt::format("Gmsh's format {} is not read; save the mesh as version 2.2 or 4.1", number));
    const bool is_binary = cursor.integer_text() != 0;
    size_bytes = cursor.integer_text();
    cursor.rest_of_line();
    if (!is_binary)
      return;
    if (size_bytes != 8 && (size_bytes != 4 || version == 2))
      cursor.refuse(fmt::format("numbers of {} bytes are not read", size_bytes));
    cursor.set_binary(std::endian::little);
    if (integer() != 1)
      cursor.set_binary(std::endian::big);
  }

  void read_names()
  {
    for (std::size_t left = text_count(); left > 0; --left)
    {
      PhysicalName &entry = mesh.names.emplace_back();
      entry.dimension = cursor.tag(cursor.real_text());
      entry.tag = cursor.tag(std::abs(cursor.real_text()));
      entry.name = trim(decode_text(cursor.rest_of_line()));
      std::erase(entry.name, '"');
    }
  }

  /// Its sign is an orientation.
  unsigned int physical_tag() { return cursor.tag(std::abs(static_cast<double>(integer()))); }

  void read_entities()
  {
    const std::array counts{size(), size(), size(), size()};
    for (unsigned int dimension = 0; dimension < counts.size(); ++dimension)
      for (std::size_t left = counts[dimension]; left > 0; --left)
      {
        std::vector<unsigned int> &tags = physical_tags[{dimension, integer()}];
        for (unsigned int corner = 0; corner < (dimension == 0 ? 1 : 2); ++corner)
          point();
        for (std::size_t n_tags = size(); n_tags > 0; --n_tags)
          tags.push_back(physical_tag());
        // Each costs a copy of the entity's elements.
        if (tags.size() > 20)
          cursor.refuse("an entity belongs to more than 20 physical groups");
        for (std::size_t n_bounds = dimension == 0 ? 0 : size(); n_bounds > 0; --n_bounds)
          integer();
      }
  }

  void read_node_list()
  {
    for (std::size_t left = text_count(); left > 0; --left)
    {
      const std::int64_t number = integer();
      cursor.add_node(number, point(), mesh);
    }
  }

  /// The totals and the range of numbers that follow the count of blocks are of no use.
  std::size_t count_blocks()
  {
    const std::size_t n_blocks = size();
    for (unsigned int skipped = 0; skipped < 3; ++skipped)
      long_integer();
    return n_blocks;
  }

  void read_node_blocks()
  {
    for (std::size_t n_blocks = count_blocks(); n_blocks > 0; --n_blocks)
    {
      const std::int64_t dimension = integer();
      integer();
      const std::int64_t n_parameters = integer() != 0 ? dimension : 0;
      std::vector<std::int64_t> numbers;
      for (std::size_t left = size(); left > 0; --left)
        numbers.push_back(long_integer());
      for (const std::int64_t number : numbers)
      {
        cursor.add_node(number, point(), mesh);
        for (std::int64_t skipped = 0; skipped < n_parameters; ++skipped)
          cursor.number<double>();
      }
    }
  }

  void read_corners(const GmshType &type, MeshElement &element)
  {
    mesh.is_curved = mesh.is_curved || type.n_nodes > n_corners_of(type.shape);
    for (unsigned int k = 0; k < type.n_nodes; ++k)
      if (const std::int64_t number = version == 4 ? long_integer() : integer();
          k < n_corners_of(type.shape))
        element.corners[k] = cursor.node(number);
  }

  void read_element_list()
  {
    // A binary file gives type and number of tags once for a run of elements.
    std::size_t left_in_run = 0;
    std::int64_t code = 0;
    std::size_t n_tags = 0;
    for (std::size_t left = text_count(); left > 0; --left, --left_in_run)
    {
      std::int64_t number = cursor.is_binary ? 0 : integer();
      if (left_in_run == 0)
      {
        code = integer();
        left_in_run = cursor.is_binary ? std::max<std::size_t>(cursor.count(integer()), 1) : 1;
        n_tags = cursor.count(integer());
      }
      number = cursor.is_binary ? integer() : number;
      const GmshType type = gmsh_type(code, cursor);
      MeshElement element{
          .shape = type.shape, .tag = n_tags > 0 ? physical_tag() : 0, .number = number};
      for (std::size_t skipped = 1; skipped < n_tags; ++skipped)
        integer();
      read_corners(type, element);
      mesh.elements.push_back(element);
    }
  }

  void read_element_blocks()
  {
    for (std::size_t n_blocks = count_blocks(); n_blocks > 0; --n_blocks)
    {
      std::vector<unsigned int> tags = physical_tags[{integer(), integer()}];
      tags.resize(std::max<std::size_t>(tags.size(), 1));
      const GmshType type = gmsh_type(integer(), cursor);
      for (std::size_t left = size(); left > 0; --left)
      {
        MeshElement element{.shape = type.shape, .number = long_integer()};
        read_corners(type, element);
        for (const unsigned int tag : tags)
          mesh.elements.emplace_back(element).tag = tag;
      }
    }
  }

  MeshCursor &cursor;
  unsigned int version = 0;
  std::int64_t size_bytes = 8;
  bool has_elements = false;
  /// By the dimension and the number of an entity.
  std::map<std::array<std::int64_t, 2>, std::vector<unsigned int>> physical_tags;
};
} // namespace

MeshFile parse_gmsh(MeshCursor &cursor)
{
  return std::move(GmshReader(cursor).mesh);
}
} // namespace equipoise
