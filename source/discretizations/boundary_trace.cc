#include <equipoise/base/collective.h>
#include <equipoise/discretizations/boundary_trace.h>

namespace equipoise
{
template <int dim>
BoundaryTrace<dim>::BoundaryTrace(const Problem<dim> &problem)
    : problem(problem), goals(problem.goals()), integrals(goals.size()), areas(goals.size())
{
}

template <int dim>
void BoundaryTrace<dim>::add(const Sample &sample)
{
  std::array<double, 2> &outflow = outflows[sample.tags.boundary];
  outflow = {outflow[0] + sample.flux, outflow[1] + sample.flow * sample.value};
  for (std::size_t k = 0; k < goals.size(); ++k)
    if (const Goal<dim> &goal = *goals[k];
        goal.needs_trace() && (!goal.where || (*goal.where)(sample.place, sample.tags)))
    {
      integrals[k] += goal.weight(sample.place, sample.tags) *
                      (goal.type == GoalType::flux ? sample.flux : sample.area * sample.value);
      areas[k] += sample.area * goal.density(sample.place, sample.tags);
    }
}

template <int dim>
void BoundaryTrace<dim>::finish(const double sources, const double absorbed, MPI_Comm communicator)
{
  Utilities::MPI::sum(integrals, communicator, integrals);
  Utilities::MPI::sum(areas, communicator, areas);
  balance = {sources, absorbed};
  for (const PointSource<dim> &source : problem.point_sources)
    balance.sources += source.radius == 0 ? source.strength : 0;

  std::vector<double> own;
  for (const auto &[id, outflow] : outflows)
    own.insert(own.end(), {1. * id, outflow[0], outflow[1]});
  std::map<unsigned int, std::vector<double>> to_all;
  for (unsigned int rank = 0; rank < Utilities::MPI::n_mpi_processes(communicator); ++rank)
    to_all[rank] = own;
  const auto &known = problem.domain.boundary_names;
  // Numbers come before names, and in their order.
  std::map<std::pair<std::size_t, std::string>, Balance::Outflow> groups;
  const std::vector<double> all = exchange_values(to_all, communicator);
  for (std::size_t k = 0; k < all.size(); k += 3)
  {
    const auto add_to = [&](Balance::Outflow &sum, const std::string &name) {
      sum = {name, sum.flux + all[k + 1], sum.carried + all[k + 2]};
    };
    add_to(balance.total, {});
    const auto id = static_cast<types::boundary_id>(all[k]);
    for (const std::string &name :
         known.contains(id) ? known.at(id) : std::vector{std::to_string(id)})
      add_to(groups[{std::isdigit(name[0]) != 0 ? name.size() : 100, name}], name);
  }
  for (const auto &entry : groups)
    balance.boundaries.push_back(entry.second);
}

template <int dim>
double BoundaryTrace<dim>::goal_value(const std::size_t goal) const
{
  if (goals[goal]->type != GoalType::boundary_mean)
    return integrals[goal];
  if (areas[goal] == 0)
    goals[goal]->refuse_as_missed();
  return integrals[goal] / areas[goal];
}

template class BoundaryTrace<1>;
template class BoundaryTrace<2>;
template class BoundaryTrace<3>;
} // namespace equipoise
