#include <equipoise/problem/field_algebra.h>
#include <equipoise/problem/keys/point_sources.h>

#include <fmt/format.h>

#include <numbers>

namespace equipoise
{
namespace
{
/// Of what a ball at the distance x from the axis sweeps, less its part beyond the axis.
double revolved_volume(const unsigned int dim, const double x, const double radius)
{
  constexpr double pi = std::numbers::pi;
  const double back = std::min(x / radius, 1.);
  if (dim == 1)
    return pi * radius * (1 + back) * (2 * x + radius * (1 - back));
  const double half_chord = std::sqrt(1 - back * back);
  const double area = pi / 2 + std::asin(back) + back * half_chord;
  return 2 * pi * radius * radius * (x * area + 2. / 3 * radius * std::pow(half_chord, 3));
}

/// A ball that leaves through a periodic side comes in at the other.
template <int dim>
std::vector<Point<dim>> with_periodic_images(const PointSource<dim> &source,
                                             const Problem<dim> &problem)
{
  const BoundingBox<dim> &box = problem.domain.box;
  std::vector<Point<dim>> centres{source.place};
  for (unsigned int d = 0; d < dim; ++d)
  {
    if (!problem.boundary.periodic[d])
      continue;
    if (source.radius > box.side_length(d))
      problem.origins.refuse("Equation/Point source radius", "it exceeds the period");
    for (const Point<dim> &centre : std::vector(centres))
      for (const double sign : {-1, 1})
        if (Point<dim> image = centre;
            std::abs((image[d] += sign * box.side_length(d)) - box.center()[d]) <
            box.side_length(d) / 2 + source.radius)
          centres.push_back(image);
  }
  return centres;
}
} // namespace

template <int dim>
void read_point_sources(const Parameters &parameters, const FieldReader<dim> &read,
                        const bool is_axisymmetric, Problem<dim> &problem)
{
  const std::string key = "Equation/Point sources";
  const std::string radius_key = "Equation/Point source radius";
  if (parameters.text(key).empty())
    return;
  const double radius = read.number(radius_key);
  const auto &[lower, upper] = problem.domain.box.get_boundary_points();
  if (const double least = 1e-10 * std::max(lower.norm(), upper.norm());
      radius != 0 && radius < least)
    parameters.refuse(
        radius_key,
        fmt::format("it must be 0, or at least {:.3g} for a mesh to resolve it", least));

  Expression e;
  Term density{&e, e.constant(0)};
  for (const std::string &item : split_list(parameters.text(key), ';'))
  {
    const std::size_t colon = item.find(':');
    if (item.empty())
      continue;
    if (colon == std::string::npos)
      parameters.refuse(
          key,
          fmt::format(
              "expected a place, a colon and a strength, as in \"0.3, 0.4: 2\", but found \"{}\"",
              item));
    const PointSource<dim> &source = problem.point_sources.emplace_back(PointSource<dim>{
        read.point(item.substr(0, colon), key), read.number(item.substr(colon + 1), key), radius});
    if (radius == 0)
      continue;

    const double volume =
        is_axisymmetric ? revolved_volume(dim, std::abs(source.place[0]), radius)
                        : std::array{2., std::numbers::pi, 4 * std::numbers::pi / 3}[dim - 1] *
                              std::pow(radius, dim);
    for (const Point<dim> &centre : with_periodic_images(source, problem))
    {
      Term distance = density.number(0);
      for (unsigned int d = 0; d < dim; ++d)
        distance = distance +
                   (Term{&e, e.variable(d)} - density.number(centre[d])).with(Operation::square);
      const Term is_inside{
          &e, e.compare(Operation::negative, distance.index, e.constant(radius * radius))};
      density =
          density + is_inside.select(density.number(source.strength / volume), density.number(0));
    }
  }
  problem.equation.source =
      plus(problem.equation.source, read.derived(formulas_of({&density, 1}), key));
}

template void read_point_sources(const Parameters &, const FieldReader<1> &, bool, Problem<1> &);
template void read_point_sources(const Parameters &, const FieldReader<2> &, bool, Problem<2> &);
template void read_point_sources(const Parameters &, const FieldReader<3> &, bool, Problem<3> &);
} // namespace equipoise
