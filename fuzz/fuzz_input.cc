// Whatever the bytes, a reader has to return or to throw an InputError. Start it through
// scripts/fuzz.

#include <equipoise/base/errors.h>
#include <equipoise/input/parameter_file.h>
#include <equipoise/input/table_file.h>
#include <equipoise/input/text.h>
#include <equipoise/problem/curved/bend_mesh.h>

namespace
{
template <typename Action>
void unless_refused(const Action &action)
{
  try
  {
    action();
  }
  catch (const equipoise::InputError &)
  {
  }
}

template <int dim>
void bend(equipoise::ImportedMesh<dim> mesh)
{
  equipoise::curved::bend_mesh(mesh, {});
}
} // namespace

extern "C" int LLVMFuzzerTestOneInput(const char *const data, const std::size_t size)
{
  using namespace equipoise;
  const std::string_view bytes(data, size);
  unless_refused([&] { parse_table(bytes, "table")({0.5, 0.5}); });
  unless_refused(
      [&]
      {
        const MeshFile file = parse_mesh_file(bytes, "mesh");
        unless_refused([&] { import_mesh<1>(file); });
        unless_refused([&] { bend(import_mesh<2>(file)); });
        unless_refused([&] { bend(import_mesh<3>(file)); });
      });
  unless_refused(
      [&]
      {
        // An include would have the fuzzer read files of the machine.
        if (comparable(decode_text(bytes)).find("include") != std::string::npos)
          return;
        for (const Assignment &assignment : scan_parameter_text(bytes, "input.prm"))
        {
          unless_refused(
              [&] {
                Formula(assignment.value, {3, true, true}, "formula")({0.1, 0.2, 0.3}, 1, 2);
              });
          unless_refused([&] { parse_constants(assignment.value, "constants"); });
        }
      });
  return 0;
}
