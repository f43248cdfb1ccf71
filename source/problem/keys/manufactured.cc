#include <equipoise/problem/field_algebra.h>
#include <equipoise/problem/keys/manufactured.h>

#include <fmt/format.h>

namespace equipoise
{
namespace
{
constexpr const char *manufactured_key = "Equation/Manufactured";

/// Points that fill a box evenly, by Kronecker's sequence.
template <int dim>
std::vector<Variables> spread_points(const BoundingBox<dim> &box, const unsigned int count)
{
  constexpr std::array steps{0.8191725134, 0.6710436067, 0.5497004779};
  std::vector<Variables> points(count);
  for (unsigned int k = 0; k < count; ++k)
    for (unsigned int d = 0; d < dim; ++d)
      points[k][d] = box.lower_bound(d) + box.side_length(d) * std::fmod((k + 1) * steps[d], 1.);
  return points;
}

/// Whether a sum is rounding beside the sizes of its terms. Enclosures cannot see that, and would
/// have the mesh refined for it. A formula with room for a narrow feature never counts.
template <int dim>
bool cancels(const Term &sum, const Term &size, const BoundingBox<dim> &box)
{
  using enum Operation;
  const Expression whole = *formulas_of({&sum, 1});
  if (whole.uses_tags() ||
      std::ranges::count(whole.nodes(), table, &Expression::Node::operation) > 0)
    return false;
  const std::vector<Variables> points = spread_points(box, 500);
  const auto sizes = formulas_of({&size, 1});
  if (!std::ranges::all_of(points, [&](const Variables &x)
                           { return std::abs(whole(x)) < 1e-12 * (*sizes)(x); }))
    return false;
  for (const Expression::Node &node : whole.nodes())
  {
    const Operation operation = node.operation;
    const bool saturates = operation == exp || operation == expm1 || operation == tanh ||
                           operation == erf || operation == erfc;
    if (!saturates && operation != select)
      continue;
    const Expression argument = pruned(whole, {node.operands.data(), 1});
    const auto n = std::ranges::count_if(
        points, [&](const Variables &x)
        { return saturates ? std::abs(argument(x)) > 20 : argument(x) != 0; });
    if (saturates ? n > 0 : n == 0 || n == std::ssize(points))
      return false;
  }
  return true;
}

/// A jump of u or of its flux is a source on a surface, which no formula for f can give.
template <int dim>
void warn_of_jumps(const std::span<const Term> flux, const Term &u, const Problem<dim> &problem)
{
  const auto is_switch = [](const Expression::Node &node)
  { return node.operation == Operation::select || node.operation == Operation::floor; };
  const BoundingBox<dim> &box = problem.domain.box;
  const auto formulas = formulas_of(flux);
  // The branches of an angle are mostly there to make it continuous.
  const bool has_kink =
      std::ranges::any_of(formulas->nodes(), is_switch) &&
      std::ranges::count(formulas->nodes(), Operation::atan2, &Expression::Node::operation) == 0;
  if (has_kink || formulas->uses_tags())
    problem.origins.warn(
        manufactured_key,
        "the flux has branches, and each is differentiated alone; the exact solution solves the "
        "problem only if it and its normal flux are continuous between them");

  for (unsigned int d = 0; d < dim && !formulas->uses_tags(); ++d)
  {
    if (!problem.boundary.periodic[d])
      continue;
    const Term periodic_part = u - terms_of(problem.boundary.periodic_offset, *u.expression)[0];
    for (const auto &[part, whole] : {std::pair{periodic_part, u}, {flux[d], flux[d]}})
    {
      const auto value = formulas_of({&part, 1});
      const auto scale = formulas_of({&whole, 1});
      double size = 0;
      double gap = 0;
      for (Variables x : spread_points(box, 50))
      {
        size = std::max(size, std::abs((*scale)(x)));
        x[d] = box.lower_bound(d);
        const double lower = (*value)(x);
        x[d] = box.upper_bound(d);
        gap = std::max(gap, std::abs((*value)(x)-lower));
      }
      if (gap > 1e-8 * size)
        problem.origins.refuse(
            manufactured_key,
            fmt::format("the exact solution less the offset, or its flux, is not periodic in {}",
                        "xyz"[d]));
    }
  }
}
} // namespace

bool read_manufactured(const Parameters &parameters)
{
  if (!parameters.flag(manufactured_key))
    return false;
  if (parameters.text("Equation/Exact solution").empty())
    parameters.refuse(manufactured_key, "it needs an Equation/Exact solution");
  for (const char *const key : {"Equation/Source", "Equation/Point sources",
                                "Boundary/Dirichlet value", "Boundary/Neumann flux"})
    if (parameters.is_changed(key) && !parameters.text(key).empty())
      parameters.refuse(
          key,
          "Equation/Manufactured derives the data from the exact solution; remove one of the two");
  return true;
}

template <int dim>
VectorField<dim> manufacture(const FieldReader<dim> &read, Problem<dim> &problem)
{
  const auto slope = [&](const Term &term, const unsigned int d)
  {
    const std::optional<Term> result = derivative(term, d);
    if (!result)
      problem.origins.refuse(
          manufactured_key,
          "the exact solution and the diffusion are differentiated, which a table cannot be");
    return *result;
  };
  const auto checked = [&](const Term &term) {
    return read.derived(formulas_of({&term, 1}), manufactured_key);
  };

  Expression e;
  ExactSolution<dim> &exact = problem.exact_solution.value();
  const Term u = terms_of(exact.value, e)[0];
  const Term circumference = terms_of(problem.domain.circumference, e)[0];
  const std::vector<Term> diffusion = terms_of(problem.equation.diffusion, e);
  const std::vector<Term> velocity = terms_of(problem.equation.velocity, e);
  std::array<Term, dim> gradient;
  for (unsigned int d = 0; d < dim; ++d)
    gradient[d] = slope(u, d);

  std::array<Term, dim> flux;
  std::array<ScalarField<dim>, dim> components;
  Term source = terms_of(problem.equation.reaction, e)[0] * u;
  Term size = source.with(Operation::abs);
  for (unsigned int d = 0; d < dim; ++d)
  {
    flux[d] = diffusion.size() == 1 ? diffusion[0] * gradient[d] : u.number(0);
    for (unsigned int k = 0; k < dim && diffusion.size() > 1; ++k)
      flux[d] = flux[d] + diffusion[dim * d + k] * gradient[k];
    flux[d] = circumference * flux[d];
    components[d] = checked(flux[d]);
    const Term along = velocity[d] * gradient[d] - slope(flux[d], d);
    source = source + along;
    size = size + along.with(Operation::abs) + (velocity[d] * gradient[d]).with(Operation::abs);
  }
  warn_of_jumps<dim>(flux, u, problem);
  if (cancels(source, size, problem.domain.box))
  {
    problem.origins.remark("the terms of the manufactured source cancel, so it is 0");
    source = u.number(0);
  }

  problem.equation.source = checked(source);
  problem.boundary.dirichlet_value = checked(u);
  if (!exact.gradient)
    exact.gradient = field_of<dim, Tensor<1, dim>>(gradient);
  const auto evaluate = [components](const Point<dim> &x, const Tags tags)
  {
    Tensor<1, dim> value;
    for (unsigned int d = 0; d < dim; ++d)
      value[d] = components[d](x, tags);
    return value;
  };
  return {evaluate, Variation::with_position, formulas_of(flux)};
}

template <int dim>
void manufacture_neumann_flux(const VectorField<dim> &flux, const VectorField<dim> &normal,
                              BoundaryConditions<dim> &boundary)
{
  Expression e;
  const std::vector<Term> a = terms_of(flux, e);
  const std::vector<Term> b = terms_of(normal, e);
  Term product = a[0] * b[0];
  for (unsigned int d = 1; d < dim; ++d)
    product = product + a[d] * b[d];
  const ScalarField<dim> through_face([=](const Point<dim> &x, const Tags tags)
                                      { return flux(x, tags) * normal(x, tags); },
                                      Variation::with_position, formulas_of({&product, 1}));
  boundary.neumann_flux =
      plus(through_face, times(boundary.robin_coefficient, boundary.dirichlet_value));
}

template VectorField<1> manufacture(const FieldReader<1> &, Problem<1> &);
template void manufacture_neumann_flux(const VectorField<1> &, const VectorField<1> &,
                                       BoundaryConditions<1> &);
template VectorField<2> manufacture(const FieldReader<2> &, Problem<2> &);
template void manufacture_neumann_flux(const VectorField<2> &, const VectorField<2> &,
                                       BoundaryConditions<2> &);
template VectorField<3> manufacture(const FieldReader<3> &, Problem<3> &);
template void manufacture_neumann_flux(const VectorField<3> &, const VectorField<3> &,
                                       BoundaryConditions<3> &);
} // namespace equipoise
