#include <equipoise/base/errors.h>
#include <equipoise/input/tables/data_table.h>
#include <equipoise/problem/field_algebra.h>
#include <equipoise/problem/user_meshes/face_normals.h>

#include <fmt/format.h>

namespace equipoise
{
namespace
{
template <int dim>
Tensor<1, dim> outward_normal(const ImportedMesh<dim> &mesh, const MeshElement &cell,
                              const std::vector<unsigned int> &face)
{
  const auto edge = [&](const std::size_t k)
  { return mesh.vertices[face[k]] - mesh.vertices[face[0]]; };
  Tensor<1, dim> normal;
  if constexpr (dim == 2)
    normal = cross_product_2d(edge(1));
  else
    normal = cross_product_3d(edge(1), edge(face.size() - 1));
  normal /= normal.norm();
  if (face.size() == 4 && std::abs(normal * edge(2)) > 1e-10 * edge(2).norm())
    throw InputError(
        fmt::format("g_N needs the normal, but a boundary face of element {} is not planar; "
                    "mesh with tetrahedra, or give the data yourself",
                    cell.number));
  return normal;
}
} // namespace

template <int dim>
NormalsById<dim> separate_normals(ImportedMesh<dim> &mesh)
{
  // A face that comes twice is inside.
  std::map<FaceKey, std::pair<const MeshElement *, unsigned int>> outer;
  for (const MeshElement &cell : mesh.cells)
    for (unsigned int f = 0; f < faces_of(cell.shape).size(); ++f)
      if (const auto [entry, is_new] = outer.try_emplace(face_key(mesh.face(cell, f)), &cell, f);
          !is_new)
        outer.erase(entry);

  auto &groups = mesh.tags.boundaries.by_id;
  NormalsById<dim> normals;
  std::map<std::pair<unsigned int, std::array<double, dim>>, unsigned int> known;
  for (const auto &[key, face] : outer)
  {
    const Tensor<1, dim> normal =
        outward_normal(mesh, *face.first, mesh.face(*face.first, face.second));
    std::array<double, dim> rounded{};
    for (unsigned int d = 0; d < dim; ++d)
      rounded[d] = std::round(1e13 * normal[d]);
    unsigned int &id = mesh.boundary_ids[key];
    const auto [entry, is_new] = known.try_emplace({id, rounded}, id);
    if (is_new && normals.contains(id))
    {
      entry->second = groups.rbegin()->first + 1;
      groups[entry->second] = groups.at(id);
    }
    normals.emplace(id = entry->second, normal);
  }
  return normals;
}

template <int dim>
NormalsById<dim> box_normals()
{
  NormalsById<dim> normals;
  for (unsigned int side = 0; side < 2 * dim; ++side)
    normals[side][side / 2] = side % 2 == 0 ? -1 : 1;
  return normals;
}

template <int dim>
VectorField<dim> normal_field(const NormalsById<dim> &normals)
{
  Expression e;
  std::vector<Term> components;
  for (unsigned int d = 0; d < dim; ++d)
  {
    // Where a formula is evaluated with no face, the id is 0.
    std::vector<double> ids{-1};
    std::vector<double> values{0};
    for (const auto &[id, normal] : normals)
    {
      ids.push_back(id);
      values.push_back(normal[d]);
    }
    const auto table = std::make_shared<const DataTable>(std::array{ids, std::vector<double>()},
                                                         values, "the normals");
    components.push_back({&e, e.look_up(table, e.variable(4), e.variable(4))});
  }
  return field_of<dim, Tensor<1, dim>>(components);
}

template NormalsById<2> separate_normals(ImportedMesh<2> &);
template NormalsById<3> separate_normals(ImportedMesh<3> &);
template NormalsById<1> box_normals();
template VectorField<1> normal_field(const NormalsById<1> &);
template NormalsById<2> box_normals();
template VectorField<2> normal_field(const NormalsById<2> &);
template NormalsById<3> box_normals();
template VectorField<3> normal_field(const NormalsById<3> &);
} // namespace equipoise
