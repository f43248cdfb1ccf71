// The keys Boundary/Periodic and Periodic offset. The sides of a direction are the two planes of
// the mesh's bounding box.

#pragma once

#include <equipoise/problem/field_reader.h>
#include <equipoise/problem/problem.h>

namespace equipoise
{
template <int dim>
void read_periodicity(const Parameters &parameters, const FieldReader<dim> &read,
                      BoundaryConditions<dim> &boundary);

/// Puts the vertices of those sides exactly into their planes, and exactly opposite each other,
/// where a file has them so but for its last digits.
template <int dim>
void align_periodic_sides(const Parameters &parameters, ImportedMesh<dim> &mesh);

/// Takes the other boundary conditions off those sides.
template <int dim>
void free_periodic_sides(const dealii::BoundingBox<dim> &box, BoundaryConditions<dim> &boundary);
} // namespace equipoise
