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
} // namespace

std::string summary_json(const Results &results)
{
  using Json = nlohmann::ordered_json;
  Json summary{{"format", results_format},
               {"program", results.program},
               {"status", to_string(results.status)},
               {"guaranteed", results.guaranteed},
               {"measure", to_string(results.measure)}};
  if (!results.reason.empty())
    summary["reason"] = results.reason;
  if (!results.warnings.empty())
    summary["warnings"] = results.warnings;
  summary["cycles"] = Json::array();
  for (const Cycle &cycle : results.cycles)
  {
    Json entry{
        {"cells", cycle.cells}, {"dofs", cycle.dofs}, {"iterations", cycle.solver.iterations}};
    for (const auto &[name, value] : cycle.quantities())
      entry[name] = value;
    summary["cycles"].push_back(entry);
  }
  // A message may quote a file name that is not UTF-8.
  return summary.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string convergence_csv(const Results &results)
{
  std::vector<std::string> columns{"seconds",
                                   "estimate",
                                   "discretization_estimate",
                                   "algebraic_estimate",
                                   "energy",
                                   "solution_norm",
                                   "goal",
                                   "error",
                                   "effectivity",
                                   "goal_error"};
  for (const Cycle &cycle : results.cycles)
    for (const Quantity &extra : cycle.extras)
      if (std::ranges::find(columns, extra.name) == columns.end())
        columns.push_back(extra.name);

  std::string text = fmt::format("cycle,cells,dofs,iterations,{}\n", fmt::join(columns, ","));
  for (std::size_t number = 0; number < results.cycles.size(); ++number)
  {
    const Cycle &cycle = results.cycles[number];
    const std::vector<Quantity> known = cycle.quantities();
    text += fmt::format("{},{},{},{}", number, cycle.cells, cycle.dofs, cycle.solver.iterations);
    for (const std::string &column : columns)
    {
      const auto quantity = std::ranges::find(known, column, &Quantity::name);
      text += quantity == known.end() ? "," : fmt::format(",{}", quantity->value);
    }
    text += '\n';
  }
  return text;
}

std::string iterations_csv(const Results &results)
{
  std::string text = "cycle,iteration,residual,algebraic_estimate,delay,discretization_estimate\n";
  for (std::size_t number = 0; number < results.cycles.size(); ++number)
    for (const Iteration &iteration : results.cycles[number].solver.history)
      text += fmt::format("{},{},{},{},{},{}\n", number, iteration.step, iteration.residual,
                          csv_field(iteration.algebraic_estimate), csv_field(iteration.delay),
                          csv_field(iteration.discretization_estimate));
  return text;
}
} // namespace equipoise
