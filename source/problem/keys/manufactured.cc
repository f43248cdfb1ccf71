#include <equipoise/problem/field_algebra.h>
#include <equipoise/problem/keys/manufactured.h>

namespace equipoise
{
namespace
{
constexpr const char *manufactured_key = "Equation/Manufactured";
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
  for (unsigned int d = 0; d < dim; ++d)
  {
    flux[d] = diffusion.size() == 1 ? diffusion[0] * gradient[d] : u.number(0);
    for (unsigned int k = 0; k < dim && diffusion.size() > 1; ++k)
      flux[d] = flux[d] + diffusion[dim * d + k] * gradient[k];
    flux[d] = circumference * flux[d];
    components[d] = checked(flux[d]);
    source = source + velocity[d] * gradient[d] - slope(flux[d], d);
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
