#include <equipoise/input/text.h>
#include <equipoise/output/result_formats.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>

namespace equipoise
{
namespace
{
template <typename Number>
std::string csv_field(const std::optional<Number> &value)
{
  return value ? fmt::to_string(*value) : "";
}

using Json = nlohmann::ordered_json;

std::vector<Quantity> quantities_of(const GoalResult &goal)
{
  std::vector<Quantity> known{{"value", goal.value}};
  for (const auto &[name, value] : {std::pair{"estimate", goal.estimate}, {"error", goal.error}})
    if (value)
      known.push_back({name, *value});
  return known;
}

std::vector<Quantity> csv_quantities(const Cycle &cycle)
{
  std::vector<Quantity> all{{"guaranteed", cycle.guaranteed ? 1. : 0.}};
  for (const GoalResult &goal : cycle.goals)
    if (!goal.name.empty())
    {
      for (const auto &[name, value] : quantities_of(goal))
        all.push_back({fmt::format("goals.{}.{}", goal.name, name), value});
      all.push_back({fmt::format("goals.{}.guaranteed", goal.name), goal.guaranteed ? 1. : 0.});
    }
  return all;
}

Json balance_json(const Balance &balance)
{
  Json boundaries = Json::object();
  for (const Balance::Outflow &part : balance.boundaries)
    boundaries[part.name] = {{"flux", part.flux}, {"carried", part.carried}};
  return {{"sources", balance.sources},
          {"absorbed", balance.absorbed},
          {"boundaries", boundaries},
          {"remainder", balance.remainder()}};
}

/// The columns for named numbers, in the order in which the names first turn up.
class NamedColumns
{
public:
  explicit NamedColumns(std::vector<std::string> always = {}) : names(std::move(always)) {}

  void include(const std::vector<Quantity> &quantities)
  {
    for (const Quantity &quantity : quantities)
      if (std::ranges::find(names, quantity.name) == names.end())
        names.push_back(quantity.name);
  }

  /// Each of these two starts with a comma, and ends the line.
  std::string heading() const
  {
    std::string text;
    for (const std::string &name : names)
      text += ',' + csv_text(name);
    return text + '\n';
  }

  std::string row(const std::vector<Quantity> &quantities) const
  {
    std::string text;
    for (const std::string &name : names)
    {
      const auto quantity = std::ranges::find(quantities, name, &Quantity::name);
      text += quantity == quantities.end() ? "," : fmt::format(",{}", quantity->value);
    }
    return text + '\n';
  }

private:
  std::vector<std::string> names;
};
} // namespace

std::string csv_text(const std::string &text)
{
  const bool is_formula = !text.empty() &&
                          std::string_view("=+-@").find(text[0]) != std::string_view::npos &&
                          !parse_number(text);
  if (!is_formula && text.find_first_of(",;\"\n") == std::string::npos)
    return text;
  std::string quoted = is_formula ? "\"'" : "\"";
  for (const char c : text)
    quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string summary_json(const Results &results, const std::set<std::string> &earlier_files)
{
  Json summary{{"format", results_format},
               {"program", results.program},
               {"status", to_string(results.status)},
               {"guaranteed", results.guaranteed},
               {"measure", to_string(results.measure)},
               {"domain", to_string(results.domain)}};
  if (!results.reason.empty())
    summary["reason"] = results.reason;
  if (!results.caveat.empty())
    summary["not_guaranteed_because"] = results.caveat;
  if (!results.notes.empty())
    summary["notes"] = results.notes;
  if (!results.warnings.empty())
    summary["warnings"] = results.warnings;
  if (!earlier_files.empty())
    summary["earlier_files"] = earlier_files;
  if (!results.cycles.empty() && results.cycles.back().balance)
    summary["balance"] = balance_json(*results.cycles.back().balance);
  summary["cycles"] = Json::array();
  for (const Cycle &cycle : results.cycles)
  {
    Json entry{
        {"cells", cycle.cells}, {"dofs", cycle.dofs}, {"iterations", cycle.solver.iterations}};
    for (const auto &[name, value] : cycle.quantities())
      entry[name] = value;
    entry["guaranteed"] = cycle.guaranteed;
    for (const GoalResult &goal : cycle.goals)
      if (!goal.name.empty())
      {
        Json &own = entry["goals"][goal.name];
        for (const auto &[name, value] : quantities_of(goal))
          own[name] = value;
        own["guaranteed"] = goal.guaranteed;
      }
    summary["cycles"].push_back(entry);
  }
  // A message may quote a file name that is not UTF-8.
  return summary.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string convergence_csv(const Results &results)
{
  NamedColumns columns({"seconds", "estimate", "discretization_estimate", "algebraic_estimate",
                        "energy", "solution_norm", "goal", "error", "effectivity", "goal_error"});
  for (const Cycle &cycle : results.cycles)
    columns.include(cycle.quantities());
  columns.include({{"guaranteed", 0}});
  if (!results.cycles.empty())
    columns.include(csv_quantities(results.cycles.back()));

  std::string text = "cycle,cells,dofs,iterations" + columns.heading();
  for (std::size_t number = 0; number < results.cycles.size(); ++number)
  {
    const Cycle &cycle = results.cycles[number];
    std::vector<Quantity> quantities = cycle.quantities();
    std::ranges::copy(csv_quantities(cycle), std::back_inserter(quantities));
    text += fmt::format("{},{},{},{}{}", number, cycle.cells, cycle.dofs, cycle.solver.iterations,
                        columns.row(quantities));
  }
  return text;
}

std::string iterations_csv(const Results &results)
{
  NamedColumns columns;
  for (const Cycle &cycle : results.cycles)
    for (const Iteration &iteration : cycle.solver.history)
      columns.include(iteration.extras);

  std::string text = "cycle,iteration,residual,algebraic_estimate,delay,discretization_estimate" +
                     columns.heading();
  for (std::size_t number = 0; number < results.cycles.size(); ++number)
    for (const Iteration &iteration : results.cycles[number].solver.history)
      text +=
          fmt::format("{},{},{},{},{},{}{}", number, iteration.step, iteration.residual,
                      csv_field(iteration.algebraic_estimate), csv_field(iteration.delay),
                      csv_field(iteration.discretization_estimate), columns.row(iteration.extras));
  return text;
}
} // namespace equipoise
