#include <equipoise/problem/field_algebra.h>
#include <equipoise/problem/keys/periodicity.h>

#include <deal.II/numerics/rtree.h>

namespace equipoise
{
namespace
{
std::bitset<3> periodic_directions(const Parameters &parameters, const unsigned int dim)
{
  const std::string key = "Boundary/Periodic";
  std::bitset<3> directions;
  if (const std::string text = comparable(parameters.text(key)); text.empty() || text == "none")
    return directions;
  Choices<unsigned int> offered{{"x", 0}, {"y", 1}, {"z", 2}};
  offered.resize(dim);
  for (const unsigned int d : parameters.choices(key, offered))
    directions.set(d);
  return directions;
}
} // namespace

template <int dim>
void read_periodicity(const Parameters &parameters, const FieldReader<dim> &read,
                      BoundaryConditions<dim> &boundary)
{
  boundary.periodic = periodic_directions(parameters, dim);
  if (boundary.periodic.any())
    boundary.periodic_offset = read.scalar("Boundary/Periodic offset", Support::space);
}

template <int dim>
void align_periodic_sides(const Parameters &parameters, ImportedMesh<dim> &mesh)
{
  const std::bitset<3> directions = periodic_directions(parameters, dim);
  for (unsigned int d = 0; d < dim && !mesh.vertices.empty(); ++d)
  {
    if (!directions[d])
      continue;
    const BoundingBox<dim> box(mesh.vertices);
    // Six digits, as the poorest files have.
    const double slack = 2e-6 * box.vertex(0).distance(box.vertex((1U << dim) - 1));
    std::vector<Point<dim>> lower_side;
    for (Point<dim> &vertex : mesh.vertices)
      if (vertex[d] - box.lower_bound(d) < 1e-6 * slack)
      {
        vertex[d] = box.lower_bound(d);
        lower_side.push_back(vertex);
      }
    const auto tree = pack_rtree(lower_side);
    for (Point<dim> &vertex : mesh.vertices)
      if (box.upper_bound(d) - vertex[d] < 1e-6 * slack)
      {
        Point<dim> moved = vertex;
        moved[d] = box.lower_bound(d);
        if (const Point<dim> twin = *tree.qbegin(boost::geometry::index::nearest(moved, 1));
            twin.distance(moved) < slack)
          vertex = twin;
        vertex[d] = box.upper_bound(d);
      }
  }
}

template <int dim>
void free_periodic_sides(const BoundingBox<dim> &box, BoundaryConditions<dim> &boundary)
{
  for (unsigned int d = 0; d < dim; ++d)
  {
    if (!boundary.periodic[d])
      continue;
    const auto sides = [&](const double slack)
    {
      Expression e;
      const Term below{&e, e.compare(Operation::not_positive, e.variable(d),
                                     e.constant(box.lower_bound(d) + slack))};
      const Term above{&e, e.compare(Operation::not_negative, e.variable(d),
                                     e.constant(box.upper_bound(d) - slack))};
      const Term either = below.select(below.number(1), above);
      return field_of<dim, bool>({&either, 1});
    };
    // The centre of a face is exactly in its plane, and a quadrature point only nearly.
    const Region<dim> nearly =
        sides(1e-15 * (std::abs(box.lower_bound(d)) + std::abs(box.upper_bound(d))));
    boundary.neumann_where = choose<dim, bool>(sides(0), true, boundary.neumann_where);
    boundary.neumann_flux = choose<dim, double>(nearly, 0., boundary.neumann_flux);
    boundary.robin_coefficient = choose<dim, double>(nearly, 0., boundary.robin_coefficient);
  }
}

template void read_periodicity(const Parameters &, const FieldReader<1> &, BoundaryConditions<1> &);
template void align_periodic_sides(const Parameters &, ImportedMesh<1> &);
template void free_periodic_sides(const BoundingBox<1> &, BoundaryConditions<1> &);
template void read_periodicity(const Parameters &, const FieldReader<2> &, BoundaryConditions<2> &);
template void align_periodic_sides(const Parameters &, ImportedMesh<2> &);
template void free_periodic_sides(const BoundingBox<2> &, BoundaryConditions<2> &);
template void read_periodicity(const Parameters &, const FieldReader<3> &, BoundaryConditions<3> &);
template void align_periodic_sides(const Parameters &, ImportedMesh<3> &);
template void free_periodic_sides(const BoundingBox<3> &, BoundaryConditions<3> &);
} // namespace equipoise
