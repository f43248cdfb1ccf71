#include <equipoise/estimators/flux/level.h>

namespace equipoise
{
template <int dim>
FloatingLevel<dim>::FloatingLevel(const FluxMethod<dim> &method, const ScalarField<dim> &density,
                                  MPI_Comm communicator)
    : method(method), communicator(communicator), ones(method.node_indices.size(), 1),
      integral(method.enclose({.volume = {.weight = density}}, "the volume element")),
      volume(total(method.apply_load(*integral, ones)))
{
  // On each cell the density is its mean, which is drained, and a rest of mean 0.
  std::vector<double> means;
  double rests = 0;
  double stiffest = 0;
  for (std::size_t i = 0; i < method.cells.size(); ++i)
  {
    const auto &[mean, part] = integral->cells[i];
    means.push_back(mean + (part ? part->modes[0] + part->mean_error + part->error.of_one() : 0));
    stiffest = std::max(stiffest, method.cells[i].least_diffusion);
    if (!part)
      continue;
    const double higher =
        std::inner_product(part->modes.begin() + 1, part->modes.end(), part->modes.begin() + 1, 0.);
    rests += Utilities::fixed_power<2>(std::sqrt(higher) + part->oscillation + part->distance) /
             (9 * method.cells[i].least_diffusion);
  }
  cell_norm = 1 / (3 * std::sqrt(Utilities::MPI::max(stiffest, communicator)));
  const ResidualData drained = method.drain_sources(means);
  const std::vector<double> squares = method.misfit_products(drained, drained);
  const double energy =
      Utilities::MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), communicator);
  mean_norm = (std::sqrt(std::max(energy, 0.)) +
               std::sqrt(Utilities::MPI::sum(rests, communicator)) + volume.upper() * cell_norm) /
              std::abs(volume.lower());
}

template <int dim>
Interval FloatingLevel<dim>::total(const Pairing &pairing) const
{
  const double error =
      std::accumulate(pairing.errors.begin(), pairing.errors.end(), pairing.rounding);
  return Utilities::MPI::sum(static_cast<double>(pairing.value), communicator) +
         within(Utilities::MPI::sum(error, communicator));
}

template <int dim>
void FloatingLevel<dim>::balance(EnclosedLoad &load) const
{
  load.add(-median(total(method.apply_load(load, ones))) / median(volume), *integral);
  Pairing rest = method.apply_load(load, ones);
  rest.errors.clear();
  load.imbalance = norm(total(rest));
  if (!(volume.lower() > 0) && !load.caveat)
    load.caveat = "the volume of the domain cannot be enclosed on this mesh";
}

template <int dim>
double FloatingLevel<dim>::mean_size(const std::vector<double> &nodal_values) const
{
  return norm(total(method.apply_load(*integral, nodal_values))) / std::abs(volume.lower());
}

template class FloatingLevel<2>;
template class FloatingLevel<3>;
} // namespace equipoise
