#include <equipoise/estimators/residual/face_traces.h>
#include <equipoise/mesh/periodic_faces.h>

#include <deal.II/base/quadrature_lib.h>

namespace equipoise
{
namespace
{
/// The cell's number for a vertex of a face, when the face's own vertices are counted through the
/// remaining directions in ascending order.
unsigned int vertex_of_face(const unsigned int face, const unsigned int corner)
{
  const unsigned int normal = face / 2;
  const unsigned int below = corner & ((1U << normal) - 1);
  return below | face % 2 << normal | (corner - below) << 1;
}
} // namespace

template <int dim>
NeighborTrace<dim>::NeighborTrace(const unsigned int degree)
    : n(degree + 1), reoriented(Utilities::fixed_power<dim - 1>(n))
{
  const QGauss<1> gauss(n);
  for (unsigned int half = 0; half < 2; ++half)
  {
    halves[half].reinit(n, n);
    for (unsigned int q = 0; q < n; ++q)
      for (unsigned int j = 0; j < n; ++j)
        for (unsigned int k = 0; k < n; ++k)
        {
          const double x = gauss.point(q)[0];
          halves[half](j, k) +=
              gauss.weight(q) / 2 * legendre_value(j, x) * legendre_value(k, (x + half) / 2);
        }
  }
}

template <int dim>
std::span<const double>
NeighborTrace<dim>::reorient(const Cell &cell, const unsigned int face, const Cell &neighbor,
                             const unsigned int neighbor_face, const std::span<const double> trace)
{
  const auto their_corner = [&](const unsigned int our_corner)
  {
    if (cell->at_boundary(face))
    {
      const Point<dim> place =
          cell->vertex(vertex_of_face(face, our_corner)) + periodic_shift(*cell, face);
      const auto distance = [&](const unsigned int corner)
      { return place.distance_square(neighbor->vertex(vertex_of_face(neighbor_face, corner))); };
      unsigned int nearest = 0;
      for (unsigned int corner = 1; corner < 1U << (dim - 1); ++corner)
        nearest = distance(corner) < distance(nearest) ? corner : nearest;
      return nearest;
    }
    const unsigned int vertex = cell->vertex_index(vertex_of_face(face, our_corner));
    unsigned int corner = 0;
    while (corner + 1 < 1U << (dim - 1) &&
           neighbor->vertex_index(vertex_of_face(neighbor_face, corner)) != vertex)
      ++corner;
    return corner;
  };
  // Bit t of `reversed` says whether their direction t runs against ours.
  const unsigned int reversed = their_corner(0);
  const bool is_transposed = dim == 3 && (their_corner(1) ^ reversed) == 2;
  if (reversed == 0 && !is_transposed)
    return trace;

  for (unsigned int mode = 0; mode < trace.size(); ++mode)
  {
    const unsigned int first = mode % n;
    const unsigned int second = mode / n;
    const bool changes_sign = (first * (reversed & 1U) + second * (reversed >> 1)) % 2 == 1;
    reoriented[is_transposed ? second + n * first : mode] =
        changes_sign ? -trace[mode] : trace[mode];
  }
  return reoriented;
}

template <int dim>
std::span<const double> NeighborTrace<dim>::operator()(const Cell &cell, const unsigned int face,
                                                       const Cell &neighbor,
                                                       const unsigned int neighbor_face,
                                                       const std::span<const double> trace)
{
  if (neighbor->level() == cell->level())
    return reorient(cell, face, neighbor, neighbor_face, trace);

  const Cell parent = cell->parent();
  AssertThrow(parent->n_children() == 1U << dim, ExcMessage("The refinement must be isotropic."));
  unsigned int child = 0;
  while (parent->child_index(child) != cell->index())
    ++child;
  std::array<const FullMatrix<double> *, dim - 1> factors{};
  for (unsigned int t = 0; t + 1 < dim; ++t)
    factors[t] = &halves[child >> (t < face / 2 ? t : t + 1) & 1U];
  apply_tensor_product(factors, reorient(parent, face, neighbor, neighbor_face, trace), restricted);
  return restricted;
}

template class NeighborTrace<2>;
template class NeighborTrace<3>;
} // namespace equipoise
