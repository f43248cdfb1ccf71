#include <equipoise/base/errors.h>
#include <equipoise/input/mesh_file.h>

#include "support/matchers.h"
#include "support/program.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <set>

namespace equipoise::test
{
namespace
{
using namespace std::string_literals;
using testing::AllOf;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;
using testing::IsEmpty;

std::string case_bytes(const std::string &name)
{
  return read_text(source_directory() / "tests/cases/input" / name);
}

MeshFile case_mesh(const std::string &name)
{
  return parse_mesh_file(case_bytes(name), name);
}

/// The tag and the centre of each element that has a tag, whatever the numbering.
std::multiset<std::array<long, 3>> tagged_places(const MeshFile &mesh)
{
  std::multiset<std::array<long, 3>> places;
  for (const MeshElement &element : mesh.elements)
  {
    std::array<long, 3> place{element.tag};
    for (unsigned int k = 0; k < n_corners_of(element.shape); ++k)
      for (const unsigned int d : {0, 1})
        place[d + 1] += std::lround(1e6 * mesh.nodes[element.corners[k]][d]);
    if (element.tag != 0)
      places.insert(place);
  }
  return places;
}

std::vector<unsigned int> tags_in(const MeshFile &mesh)
{
  std::vector<unsigned int> tags(mesh.elements.size());
  std::ranges::transform(mesh.elements, tags.begin(), &MeshElement::tag);
  return tags;
}

std::string reader_refusal(const std::string &bytes, const std::string &tag_array = "",
                           const std::string &name = "a")
{
  try
  {
    parse_mesh_file(bytes, name, {tag_array});
    return "";
  }
  catch (const InputError &error)
  {
    return error.what();
  }
}

/// Two lines and their cell data.
std::string vtk_lines(const std::string &data, const bool is_binary = false)
{
  const auto integers = [&](const std::vector<char> &values)
  {
    std::string text;
    for (const char value : values)
      text += is_binary ? std::string{0, 0, 0, value} : std::to_string(value) + ' ';
    return text;
  };
  return fmt::format("# vtk DataFile Version 4.2\n\n{}\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 int\n"
                     "{}\nCELLS 2 6\n{}\nCELL_TYPES 2\n{}\nCELL_DATA 2\n{}\n",
                     is_binary ? "BINARY" : "ASCII", integers({0, 0, 0, 1, 0, 0, 2, 0, 0}),
                     integers({2, 0, 1, 2, 1, 2}), integers({3, 3}), data);
}

std::string vtk_scalars(const std::string &name, const std::string &values,
                        const std::string &type = "int")
{
  return fmt::format("SCALARS {} {}\nLOOKUP_TABLE default\n{}\n", name, type, values);
}

MeshFile mesh_with_data(const std::string &data, const std::string &tag_array = "")
{
  return parse_mesh_file(vtk_lines(data), "a", {tag_array});
}

/// Every other kind of data, and then the tags 3 and 4.
std::string vtk_with_everything(const bool is_binary)
{
  std::string data;
  const auto add = [&](const std::string &heading, const std::size_t number, const std::size_t size)
  {
    data += heading + '\n';
    for (std::size_t k = 0; k < number; ++k)
      data += is_binary ? std::string(size, '\n') : "1 ";
    data += '\n';
  };
  add("COLOR_SCALARS c 3", 6, 1);
  add("scalars s double 2\nlookup_table t", 4, 8);
  add("LOOKUP_TABLE t 3", 12, 1);
  add("VECTORS v float", 6, 4);
  data += "METADATA\nCOMPONENT_NAMES\nx\n\nz\nINFORMATION 0\n\n";
  add("NORMALS n double", 6, 8);
  add("TEXTURE_COORDINATES t 2 float", 4, 4);
  add("TENSORS t short", 18, 2);
  add("TENSORS6 t float", 12, 4);
  add("GLOBAL_IDS g vtkIdType", 2, 4);
  add("PEDIGREE_IDS p vtktypeuint64", 2, 8);
  add("EDGE_FLAGS e unsigned_char", 2, 1);
  data += "FIELD f 5\nNULL_ARRAY\nv 1 2 variant\n6 1\n13 a\n";
  add("b 5 2 bit", is_binary ? 2 : 10, 1);
  data += "s 1 2 string\n" + (is_binary ? "\xC0\x81\x00"s + std::string(256, '\n') : "\na%20b");
  return vtk_lines(data + "\nzone 1 2 char\n" + (is_binary ? "\3\4" : "3 4"), is_binary);
}

const std::vector<std::string> forms_of_two_materials{"parametric.msh",
                                                      "parametric-binary.msh",
                                                      "newpart.msh",
                                                      "partitioned-2.2.msh",
                                                      "partitioned-4.1.msh",
                                                      "partitioned-4.1-binary.msh",
                                                      "ids.vtk",
                                                      "reversed.vtk",
                                                      "u8.vtk",
                                                      "lut.vtk",
                                                      "string.vtk"};
} // namespace

TEST(MeshReaders, EveryFormOfAMeshGivesTheSameTagsAndNames)
{
  const MeshFile two = case_mesh("two.msh");
  ASSERT_THAT(tags_in(two), testing::IsSupersetOf({1U, 2U, 3U, 4U}));
  for (const std::string &name : forms_of_two_materials)
  {
    SCOPED_TRACE(name);
    const MeshFile mesh = case_mesh(name);
    EXPECT_EQ(tagged_places(mesh), tagged_places(two));
    EXPECT_EQ(mesh.names.size(), name.ends_with(".msh") ? 4 : 0);
    EXPECT_THAT(mesh.remarks, IsEmpty());
    EXPECT_THAT(mesh.warnings, IsEmpty());
    EXPECT_EQ(mesh.lost_tags, "");
  }
}

TEST(MeshReaders, AGmshFileWithoutTagsTellsWhy)
{
  std::string bytes = case_bytes("saveall.msh");
  EXPECT_THAT(parse_mesh_file(bytes, "a").lost_tags,
              AllOf(HasSubstr("names physical groups"), HasSubstr("-save_all"), HasSubstr("4.1")));
  const std::size_t names = bytes.find("$PhysicalNames");
  bytes.erase(names, bytes.find("$Nodes") - names);
  EXPECT_THAT(parse_mesh_file(bytes, "a").lost_tags, HasSubstr("no physical groups"));
  EXPECT_THAT(parse_mesh_file(bytes + "$ElementData\n$EndElementData\n", "a").lost_tags,
              HasSubstr("$ElementData is not read"));
}

TEST(MeshReaders, OnePartOfAPartitionIsWarnedOfAndHasNoGhosts)
{
  for (const char *const name : {"one-part-2.2.msh", "one-part-4.1.msh"})
  {
    EXPECT_THAT(case_mesh(name).warnings, ElementsAre(HasSubstr("only a part")));
    EXPECT_EQ(case_mesh(name).elements.size(), 11);
  }
}

TEST(MeshReaders, PeriodicityIsNoted)
{
  EXPECT_TRUE(
      parse_mesh_file(case_bytes("two.msh") + "$Periodic\n1\n1 3 6\n1\n3 1\n$EndPeriodic\n", "a")
          .is_periodic);
  EXPECT_FALSE(parse_mesh_file(case_bytes("two.msh"), "a").is_periodic);
}

TEST(MeshReaders, MinusOneIsReadAsTheWriterMeantIt)
{
  const MeshFile reversed = case_mesh("reversed-group-1.vtk");
  EXPECT_EQ(std::ranges::count(reversed.elements, 1U, &MeshElement::tag), 2);
  EXPECT_THAT(reversed.warnings, ElementsAre(HasSubstr("taken for group 1")));

  const MeshFile all = case_mesh("saveall.vtk");
  EXPECT_EQ(tagged_places(all), tagged_places(case_mesh("two.msh")));
  EXPECT_THAT(all.warnings, ElementsAre(HasSubstr("taken for no group")));

  const MeshFile deal_ii = mesh_with_data(vtk_scalars("MaterialID", "-1 4"));
  EXPECT_THAT(tags_in(deal_ii), ElementsAre(0, 4));
  EXPECT_THAT(deal_ii.warnings, IsEmpty());
  EXPECT_THAT(tags_in(mesh_with_data(vtk_scalars("gmsh:physical", "-1 -4"))), ElementsAre(1, 4));
}

TEST(MeshReaders, AUsualNameIsPreferredUnlessItsArrayIsZero)
{
  for (const char *const name :
       {"MaterialIDs", "mat_id", "Material%20Id", "avsucd:material", "medit:ref", "cell_tags"})
  {
    const MeshFile mesh =
        mesh_with_data(vtk_scalars("zone", "1 2") + vtk_scalars("gmsh:physical", "0 0") +
                       vtk_scalars(name, "3 4", "double"));
    EXPECT_THAT(tags_in(mesh), ElementsAre(3, 4)) << name;
    EXPECT_THAT(mesh.remarks, ElementsAre(HasSubstr("Mesh/Tag array")));
  }
  const MeshFile fractions = mesh_with_data(vtk_scalars("material", "0.5 1", "float"));
  EXPECT_THAT(fractions.warnings, ElementsAre(HasSubstr("whole number")));
}

TEST(MeshReaders, TheOnlyIntegerArrayIsTakenButNotBookkeeping)
{
  std::string data = "GLOBAL_IDS ids int\n1 2\n" + vtk_scalars("heat", "1 2", "float");
  for (const char *const name :
       {"gmsh:geometrical", "vtkOriginalCellIds", "PartitionId", "subdomain", "ManifoldID"})
    data += vtk_scalars(name, "1 2");
  EXPECT_THAT(tags_in(mesh_with_data(data)), ElementsAre(0, 0));
  EXPECT_THAT(mesh_with_data(data).lost_tags, HasSubstr("gmsh:geometrical"));

  const MeshFile mesh = mesh_with_data(data + vtk_scalars("zone", "3 4"));
  EXPECT_THAT(tags_in(mesh), ElementsAre(3, 4));
  EXPECT_THAT(mesh.remarks, ElementsAre(HasSubstr("\"zone\"")));
}

TEST(MeshReaders, TheKeyChoosesAmongSeveralArrays)
{
  const std::string data = vtk_scalars("zone", "1 2") + vtk_scalars("rock%20type", "3 4") +
                           vtk_scalars("heat", "0.5 1", "float");
  const std::string names = R"("zone", "rock type", "heat")";
  EXPECT_THAT(mesh_with_data(data).lost_tags, AllOf(HasSubstr(names), HasSubstr("Mesh/Tag array")));
  EXPECT_THAT(tags_in(mesh_with_data(data, "rock type")), ElementsAre(3, 4));
  EXPECT_THAT(reader_refusal(vtk_lines(data), "soil"), HasSubstr(names));
  EXPECT_THAT(reader_refusal(vtk_lines(data), "heat"), HasSubstr("whole number"));
  EXPECT_THAT(reader_refusal(case_bytes("two.msh"), "zone"), HasSubstr("physical groups"));
  EXPECT_THAT(mesh_with_data("").lost_tags, HasSubstr("no cell arrays"));
  EXPECT_THAT(mesh_with_data(vtk_scalars("material", "0 1") + data).lost_tags, HasSubstr(names));
}

TEST(MeshReaders, NarrowBinaryTypesKeepTheirValuesAndSigns)
{
  const auto tags = [](const std::string &type, const std::string &bytes)
  { return tags_in(parse_mesh_file(vtk_lines(vtk_scalars("material", bytes, type), true), "a")); };
  for (const char *const type : {"char", "signed_char", "vtktypeint8"})
    EXPECT_THAT(tags(type, "\xFF\x20"), ElementsAre(0, 32));
  for (const char *const type : {"unsigned_char", "vtktypeuint8"})
    EXPECT_THAT(tags(type, "\xFF\x20"), ElementsAre(255, 32));
  for (const char *const type : {"short", "vtktypeint16"})
    EXPECT_THAT(tags(type, "\xFF\xFF\1\2"), ElementsAre(0, 258));
  for (const char *const type : {"unsigned_short", "vtktypeuint16"})
    EXPECT_THAT(tags(type, "\xFF\xFF\1\2"), ElementsAre(65535, 258));
  EXPECT_THAT(tags("bit", "\x40"), ElementsAre(0, 1));
}

TEST(MeshReaders, EveryKindOfVtkDataIsPassed)
{
  for (const bool is_binary : {false, true})
    EXPECT_THAT(tags_in(parse_mesh_file(vtk_with_everything(is_binary), "a")), ElementsAre(3, 4));
}

TEST(MeshReaders, UcdCellDataAreSaidToBeUnread)
{
  const std::string body = "1 0 0 0\n2 1 0 0\n1 0 line 1 2\n";
  EXPECT_THAT(parse_mesh_file("2 1 0 1 0\n" + body + "1 1\nzone, none\n1 3\n", "a").lost_tags,
              HasSubstr("cell data"));
  // A short heading does not make it a file of FreeFEM.
  EXPECT_THAT(parse_mesh_file("2 1 0\n" + body, "a").lost_tags, HasSubstr("material column"));
}

TEST(MeshReaders, ForeignFormatsAreRefusedByName)
{
  const std::vector<std::pair<std::string, std::string>> files{
      {"Medit", "# a comment\n MeshVersionFormatted 2\n"},
      {"binary Medit", "\1\0\0\0\2\0\0\0"s},
      {"Abaqus", "** a comment\n*Node\n"},
      {"VTU", "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\">"},
      {"Exodus", "CDF\2 num_el_blk"},
      {"Exodus", "\x89HDF\r\n\x1A\n num_el_blk"},
      {"HDF5", "\x89HDF\r\n\x1A\n"},
      {"MFEM", "MFEM mesh v1.0\n"},
      {"COMSOL", "# Major & minor version\r\n0 1 \r\n"},
      {"COMSOL", "\0\0\0\0\1\0\0\0"s},
      {"I-DEAS UNV", "    -1\n  2411\n"},
      {"FreeFEM", "3 1 0\n0 0 1\n1 0 1\n0 1 1\n1 2 3 0\n"}};
  for (const auto &[format, bytes] : files)
    EXPECT_THAT(reader_refusal(bytes), HasSubstr("in the " + format));
}

TEST(MeshReaders, ACommandQuotesTheNameAndSuppliesTheEnding)
{
  const auto message = [](const std::string &name)
  { return reader_refusal("MeshVersionFormatted 2\n", "", name); };
  EXPECT_THAT(message("-a.mesh"), EndsWith("\n  meshio convert ./-a.mesh ./-a.mesh.vtk"));
  EXPECT_THAT(message("a's $b.mesh"), EndsWith(R"( 'a'\''s $b.mesh' 'a'\''s $b.mesh.vtk')"));
  EXPECT_THAT(message("a"), EndsWith("\n  cp a a.mesh && meshio convert a.mesh a.mesh.vtk"));
}

TEST(MeshReaders, DamageGivesAMeshOrAnInputError)
{
  std::vector<std::string> files{vtk_with_everything(false), vtk_with_everything(true)};
  std::ranges::transform(forms_of_two_materials, std::back_inserter(files), case_bytes);
  std::mt19937 random(1);
  for (const std::string &whole : files)
    for (unsigned int trial = 0; trial < 200; ++trial)
    {
      std::string damaged = whole;
      const std::size_t place = random() % whole.size();
      EXPECT_NO_THROW(reader_refusal(whole.substr(0, place)));
      if (trial % 2 == 0)
        damaged[place] = static_cast<char>(random());
      else
        damaged.insert(place, "999999999");
      EXPECT_NO_THROW(reader_refusal(damaged));
    }
}
} // namespace equipoise::test
