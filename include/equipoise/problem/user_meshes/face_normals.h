// The outward normal as a function of the boundary id, so that a formula can use it.

#pragma once

#include <equipoise/problem/field.h>
#include <equipoise/problem/user_meshes/imported_mesh.h>

namespace equipoise
{
template <int dim>
using NormalsById = std::map<unsigned int, dealii::Tensor<1, dim>>;

/// Gives the faces of one id a new id for each further normal that they have. The new ones follow
/// those of mesh.tags, and are in the same groups; there are fewer than 6 for each cell. Ids that
/// mesh.tags does not know have to be of one face each.
///
/// Throws an InputError with the cause if a face is not planar.
template <int dim>
NormalsById<dim> separate_normals(ImportedMesh<dim> &mesh);

/// For the ids of label_box_sides(), if no box is removed.
template <int dim>
NormalsById<dim> box_normals();

template <int dim>
VectorField<dim> normal_field(const NormalsById<dim> &normals);
} // namespace equipoise
