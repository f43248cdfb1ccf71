#include <equipoise/output/report/svg_chart.h>
#include <equipoise/output/result_formats.h>
#include <equipoise/output/sweep_files.h>

#include <fmt/format.h>

#include <map>

namespace equipoise
{
namespace
{
struct SweptAnswer
{
  /// For the chart, and for the columns.
  std::string name;
  std::string value_column;
  std::string estimate_column;
  double value;
  std::optional<double> estimate;
};

/// The columns are those of convergence.csv.
std::vector<SweptAnswer> answers_of(const Results &results)
{
  if (results.cycles.empty())
    return {};
  const Cycle &last = results.cycles.back();
  const bool is_goal = results.measure == ErrorMeasure::goal;
  std::vector<SweptAnswer> answers;
  if (!is_goal)
    answers.push_back({std::string(to_string(results.measure)), "solution_norm", "estimate",
                       last.solution_norm, last.estimate});
  if (last.goal && (last.goals.empty() || last.goals[0].name.empty()))
    answers.push_back({"goal", "goal", "estimate", *last.goal,
                       is_goal ? std::optional(last.estimate) : std::nullopt});
  for (const GoalResult &goal : last.goals)
    if (!goal.name.empty())
      answers.push_back({goal.name, fmt::format("goals.{}.value", goal.name),
                         fmt::format("goals.{}.estimate", goal.name), goal.value, goal.estimate});
  return answers;
}
} // namespace

std::string sweep_csv(const std::string &name, const std::vector<SweepRun> &runs)
{
  std::vector<std::string> columns;
  std::vector<std::map<std::string, std::string>> rows;
  for (const SweepRun &run : runs)
  {
    auto &row = rows.emplace_back();
    const auto add = [&](const std::string &column, const auto value)
    {
      if (std::ranges::count(columns, column) == 0)
        columns.push_back(column);
      row[column] = fmt::to_string(value);
    };
    for (const SweptAnswer &answer : answers_of(run.results))
    {
      add(answer.value_column, answer.value);
      if (answer.estimate)
        add(answer.estimate_column, *answer.estimate);
    }
    if (run.results.cycles.empty())
      continue;
    add("guaranteed", run.results.guaranteed ? 1 : 0);
    add("dofs", run.results.cycles.back().dofs);
    add("seconds", run.results.cycles.back().seconds);
  }

  std::string text = csv_text(name) + ",status";
  for (const std::string &column : columns)
    text += ',' + csv_text(column);
  text += ",folder,reason\n";
  for (std::size_t k = 0; k < runs.size(); ++k)
  {
    const SweepRun &run = runs[k];
    text += fmt::format("{},{}", run.number ? fmt::to_string(*run.number) : csv_text(run.value),
                        to_string(run.results.status));
    for (const std::string &column : columns)
      text += ',' + rows[k][column];
    text += fmt::format(",{},{}\n", csv_text(run.folder), csv_text(run.results.reason));
  }
  return text;
}

std::string sweep_svg(const std::string &name, const std::vector<SweepRun> &runs)
{
  const bool has_numbers =
      std::ranges::all_of(runs, [](const SweepRun &run) { return run.number.has_value(); });
  std::multimap<double, const SweepRun *> in_order;
  for (const SweepRun &run : runs)
    in_order.emplace(has_numbers ? *run.number : static_cast<double>(in_order.size() + 1), &run);
  const double least = in_order.begin()->first;
  const Scale scale =
      least > 0 && in_order.rbegin()->first >= 100 * least ? Scale::logarithmic : Scale::linear;

  std::map<std::string, Series> by_name;
  for (const auto &[place, run] : in_order)
    for (const SweptAnswer &answer : answers_of(run->results))
    {
      Series &series = by_name[answer.name];
      series.name = answer.name + (answer.estimate ? ", with its estimate" : "");
      series.points.push_back({place, answer.value});
      series.errors.push_back(answer.estimate.value_or(0));
    }
  std::vector<Chart> charts;
  charts.reserve(by_name.size());
  for (const auto &entry : by_name)
    charts.push_back({has_numbers ? name : name + ", by row of sweep.csv",
                      scale,
                      Scale::linear,
                      {entry.second}});
  return to_svg_file(charts);
}
} // namespace equipoise
