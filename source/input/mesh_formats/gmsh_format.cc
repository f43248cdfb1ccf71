#include <equipoise/input/mesh_formats/higher_order.h>
#include <equipoise/input/mesh_formats/mesh_cursor.h>
#include <equipoise/input/text.h>

#include <fmt/format.h>

#include <functional>
#include <map>
#include <set>

namespace equipoise
{
namespace
{
struct GmshType
{
  ElementShape shape;
  unsigned int order;
  unsigned int n_nodes;
};

GmshType gmsh_type(const std::int64_t code, const MeshCursor &cursor)
{
  using Shape = ElementShape;
  // For each shape the code and the number of nodes: orders 1 to 4, and the incomplete 2 to 4.
  static const std::vector<std::pair<Shape, std::vector<std::pair<int, unsigned int>>>> types{
      {Shape::point, {{15, 1}}},
      {Shape::line, {{1, 2}, {8, 3}, {26, 4}, {27, 5}}},
      {Shape::triangle, {{2, 3}, {9, 6}, {21, 10}, {23, 15}, {9, 6}, {20, 9}, {22, 12}}},
      {Shape::quadrilateral, {{3, 4}, {10, 9}, {36, 16}, {37, 25}, {16, 8}, {39, 12}, {40, 16}}},
      {Shape::tetrahedron, {{4, 4}, {11, 10}, {29, 20}, {30, 35}, {11, 10}, {137, 16}, {32, 22}}},
      {Shape::hexahedron, {{5, 8}, {12, 27}, {92, 64}, {93, 125}, {17, 20}, {99, 32}, {100, 44}}},
      {Shape::prism, {{6, 6}, {13, 18}, {90, 40}, {91, 75}, {18, 15}, {111, 24}, {112, 33}}},
      {Shape::pyramid, {{7, 5}, {14, 14}, {118, 30}, {119, 55}, {19, 13}, {125, 21}, {126, 29}}}};
  for (const auto &[shape, orders] : types)
    for (unsigned int k = 0; k < orders.size(); ++k)
      if (orders[k].first == code)
        return {shape, k < 4 ? k + 1 : k - 2, orders[k].second};
  cursor.refuse(
      fmt::format("Gmsh's element type {} is not read; use elements of order 1 to 4", code));
}

/// Version 2 can hold a partition as groups named like _part{1,3}_physical{4}_dim{1}. Returns the
/// tag of the group from which such a one was cut.
std::optional<double> tag_before_partition(const std::string_view name)
{
  constexpr std::string_view marker = "}_physical{";
  const std::size_t place = name.find(marker);
  if (!name.starts_with("_part{") || place == std::string_view::npos)
    return std::nullopt;
  const std::string_view rest = name.substr(place + marker.size());
  return parse_number(rest.substr(0, rest.find("}_dim{")));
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
      sections.insert(section);
      const std::string end = fmt::format("$End{}", section.substr(1));
      read_section(section) ? cursor.expect(end) : cursor.skip_past(end);
    }
    if (!sections.contains("$Elements"))
      cursor.refuse("there is no section $Elements; the file is truncated, or holds no mesh");
    mesh.is_periodic = sections.contains("$Periodic");
    join_partition_groups();
    if (partitions.size() < n_partitions || (version == 2 && partitions.size() == 1))
      mesh.warnings.emplace_back("the file seems to hold only a part of a partitioned mesh; for "
                                 "the whole, save it without -part_split");
    if (std::ranges::all_of(mesh.elements, std::logical_not(), &MeshElement::tag))
      mesh.lost_tags = why_there_are_no_tags();
  }

  MeshFile mesh;

private:
  /// The dimension and the number of an entity or a group.
  using Key = std::array<std::int64_t, 2>;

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
      read_entities(false);
    else if (section == "$PartitionedEntities" && version == 4)
      read_partitioned_entities();
    else if (section == "$Nodes" || section == "$ParametricNodes")
      version == 4 ? read_node_blocks() : read_node_list(section != "$Nodes");
    else if (section == "$Elements")
      version == 4 ? read_element_blocks() : read_element_list();
    else
      return false;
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

  void read_entities(const bool is_partitioned)
  {
    const std::array counts{size(), size(), size(), size()};
    for (unsigned int dimension = 0; dimension < counts.size(); ++dimension)
      for (std::size_t left = counts[dimension]; left > 0; --left)
      {
        const Key entity{dimension, integer()};
        if (is_partitioned)
          read_parent(entity);
        std::vector<unsigned int> &tags = physical_tags[entity];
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

  void read_parent(const Key &entity)
  {
    // An interface between partitions has the groups of the cells that it cuts through.
    const bool is_interface = integer() != entity[0];
    if (is_interface)
      artificial_entities.insert(entity);
    integer();
    for (std::size_t left = size(); left > 0; --left)
      if (const std::int64_t partition = integer(); !is_interface)
        partitions.insert(partition);
  }

  void read_partitioned_entities()
  {
    n_partitions = long_integer();
    std::vector<std::int64_t> ghosts;
    for (std::size_t left = size(); left > 0; --left)
    {
      ghosts.push_back(integer());
      integer();
    }
    read_entities(true);
    // Ghosts are copies of cells, so they have the highest dimension.
    if (!physical_tags.empty())
      for (const std::int64_t ghost : ghosts)
        artificial_entities.insert({physical_tags.rbegin()->first[0], ghost});
  }

  void read_node_list(const bool is_parametric)
  {
    for (std::size_t left = text_count(); left > 0; --left)
    {
      const std::int64_t number = integer();
      cursor.add_node(number, point(), mesh);
      if (!is_parametric)
        continue;
      const std::int64_t dimension = integer();
      integer();
      for (std::int64_t skipped = 0; dimension < 3 && skipped < dimension; ++skipped)
        cursor.number<double>();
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

  void read_element_nodes(const GmshType &type, MeshElement &element)
  {
    element_nodes.resize(type.n_nodes);
    for (unsigned int &node : element_nodes)
      node = cursor.node(version == 4 ? long_integer() : integer());
    std::copy_n(element_nodes.begin(), n_corners_of(type.shape), element.corners.begin());
    if (type.order > 1)
      add_higher_nodes(type.shape, type.order, NodeNumbering::gmsh, element_nodes, mesh);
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
      // The entity, the number of partitions, and the partition that owns the element follow.
      for (std::size_t k = 1; k < n_tags; ++k)
        if (const std::int64_t value = integer(); k == 3 && value > 0)
          partitions.insert(value);
      read_element_nodes(type, element);
      mesh.elements.push_back(element);
    }
  }

  void read_element_blocks()
  {
    for (std::size_t n_blocks = count_blocks(); n_blocks > 0; --n_blocks)
    {
      const Key entity{integer(), integer()};
      std::vector<unsigned int> tags = physical_tags[entity];
      tags.resize(artificial_entities.contains(entity) ? 0 : std::max<std::size_t>(tags.size(), 1));
      const GmshType type = gmsh_type(integer(), cursor);
      for (std::size_t left = size(); left > 0; --left)
      {
        MeshElement element{.shape = type.shape, .number = long_integer()};
        read_element_nodes(type, element);
        for (const unsigned int tag : tags)
          mesh.elements.emplace_back(element).tag = tag;
      }
    }
  }

  void join_partition_groups()
  {
    std::map<Key, unsigned int> original_tags;
    std::set<Key> interfaces;
    for (const PhysicalName &group : mesh.names)
      if (const std::optional<double> tag = tag_before_partition(group.name))
      {
        original_tags[{group.dimension, group.tag}] = cursor.tag(std::abs(*tag));
        if (group.name.find(',') != std::string::npos)
          interfaces.insert({group.dimension, group.tag});
      }
    std::erase_if(mesh.names, [](const PhysicalName &group)
                  { return tag_before_partition(group.name).has_value(); });
    std::erase_if(mesh.elements,
                  [&](const MeshElement &element) {
                    return interfaces.contains({dimension_of(element.shape), element.tag});
                  });
    for (MeshElement &element : mesh.elements)
      if (const auto original = original_tags.find({dimension_of(element.shape), element.tag});
          original != original_tags.end())
        element.tag = original->second;
  }

  std::string why_there_are_no_tags() const
  {
    const std::string save_all = "in format 2.2, Gmsh's -save_all (Mesh.SaveAll) sets every tag to "
                                 "0, so save the mesh without it, or in format 4.1";
    if (sections.contains("$ElementData") && mesh.names.empty())
      return "no element is in a physical group, and $ElementData is not read; define physical "
             "groups, or save the mesh as legacy VTK and name the data in Mesh/Tag array";
    if (mesh.names.empty())
      return "the file has no physical groups; define them in Gmsh, as in Physical Surface(1) = "
             "{1}, and mesh again" +
             (version == 2 ? ". If you did, note that " + save_all : "");
    return "the file names physical groups, but no element is in one; " +
           (version == 2 ? save_all
                         : "its $Entities should list them, so save the mesh again from Gmsh");
  }

  MeshCursor &cursor;
  unsigned int version = 0;
  std::int64_t size_bytes = 8;
  std::set<std::string> sections;
  std::vector<unsigned int> element_nodes;
  std::map<Key, std::vector<unsigned int>> physical_tags;
  /// Those that partitioning has added.
  std::set<Key> artificial_entities;
  /// Those that own an element here, and the number in the whole mesh, if the file tells it.
  std::set<std::int64_t> partitions;
  std::size_t n_partitions = 0;
};
} // namespace

MeshFile parse_gmsh(MeshCursor &cursor)
{
  return std::move(GmshReader(cursor).mesh);
}
} // namespace equipoise
