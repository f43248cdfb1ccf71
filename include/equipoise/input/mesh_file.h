// Reads mesh files: Gmsh 2.2 and 4.1, UCD, and legacy VTK, as text or binary. The content tells the
// format, not the name.
//
// Gmsh's own library is not used: it runs what it does not recognise as a script, and also the
// option file beside a mesh, and its scripts can start commands. deal.II's GridIn refuses binary
// files and tagged interior lines, and can hang on a truncated file.

#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace equipoise
{
enum class ElementShape : std::uint8_t
{
  point,
  line,
  triangle,
  quadrilateral,
  tetrahedron,
  pyramid,
  prism,
  hexahedron
};

constexpr unsigned int dimension_of(const ElementShape shape)
{
  return std::array{0U, 1U, 2U, 2U, 3U, 3U, 3U, 3U}[static_cast<std::size_t>(shape)];
}

constexpr unsigned int n_corners_of(const ElementShape shape)
{
  return std::array{1U, 2U, 3U, 4U, 4U, 5U, 6U, 8U}[static_cast<std::size_t>(shape)];
}

struct MeshElement
{
  ElementShape shape;
  /// Places in the list of nodes. A quadrilateral's go round it; a solid has its base first.
  std::array<unsigned int, 8> corners{};
  /// The material or boundary id.
  unsigned int tag = 0;
  /// As the file has it, for messages.
  std::int64_t number = 0;
};

struct PhysicalName
{
  unsigned int dimension;
  unsigned int tag;
  std::string name;
};

/// The nodes inside an edge or a face of an element of higher order, as places in the list of
/// nodes.
struct HigherNodes
{
  /// In their order round a face.
  std::vector<unsigned int> corners;
  /// Along an edge from its first corner. In a face, they are the nodes of a smaller one of the
  /// same shape: its corners, the middles of its edges, and its centre.
  std::vector<unsigned int> nodes;
};

/// An element that has several tags is listed once for each.
struct MeshFile
{
  std::vector<std::array<double, 3>> nodes;
  std::vector<MeshElement> elements;
  std::vector<PhysicalName> names;
  /// Whether some element has nodes besides its corners.
  bool is_curved = false;
  /// What a user should know of how the file was understood, and what may well be a mistake.
  std::vector<std::string> remarks;
  std::vector<std::string> warnings;
  /// If elements have the tag 0 though their author may have given them one: why, and the remedy.
  std::string lost_tags;
  /// Each is listed once for each element that has it.
  std::vector<HigherNodes> higher_nodes;
  /// Whether the file calls some of its sides periodic.
  bool is_periodic = false;
};

struct MeshFileOptions
{
  /// The cell array of a VTK file that holds the tags. If empty, it is found by its name or type.
  std::string tag_array;
};

inline constexpr std::size_t max_mesh_file_bytes = std::size_t{1} << 30U;

/// Throws an InputError that starts with `name` and the line, and gives the cause.
MeshFile parse_mesh_file(std::string_view bytes, const std::string &name,
                         const MeshFileOptions &options = {});

MeshFile read_mesh_file(const std::filesystem::path &path, const MeshFileOptions &options = {});
} // namespace equipoise
