// Joins the opposite sides of a coarse mesh of quadrilaterals or hexahedra.

#pragma once

#include <equipoise/problem/problem.h>

#include <deal.II/grid/tria.h>

namespace equipoise
{
/// Throws InputError unless the sides match face by face, and the Dirichlet values fit the offset.
template <int dim>
void join_periodic_sides(const Problem<dim> &problem, dealii::Triangulation<dim> &mesh);

/// From a periodic face to the same place on the other side.
template <int dim>
dealii::Tensor<1, dim> periodic_shift(const dealii::CellAccessor<dim> &cell,
                                      const unsigned int face)
{
  const auto own = cell.face(face);
  const auto other = cell.periodic_neighbor(face)->face(cell.periodic_neighbor_face_no(face));
  dealii::Tensor<1, dim> shift;
  for (unsigned int d = 0; d < dim; ++d)
    if (own->vertex(0)[d] == own->vertex(own->n_vertices() - 1)[d] &&
        (dim < 3 || own->vertex(0)[d] == own->vertex(1)[d]))
      shift[d] = other->vertex(0)[d] - own->vertex(0)[d];
  return shift;
}
} // namespace equipoise
