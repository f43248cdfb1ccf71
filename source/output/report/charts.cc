#include <equipoise/output/report/charts.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace equipoise
{
namespace
{
constexpr std::size_t series_in_a_chart = 7;

std::string in_words(std::string name)
{
  std::ranges::replace(name, '_', ' ');
  return name;
}

Chart chart_of_cycles(const Results &results, const std::vector<std::string> &names,
                      const Scale scale)
{
  Chart chart{.x_label = "unknowns", .y_scale = scale};
  for (const std::string &name : names)
  {
    Series &series =
        chart.series.emplace_back(Series{name == "error" ? "true error" : in_words(name)});
    for (const Cycle &cycle : results.cycles)
      for (const Quantity &quantity : cycle.quantities())
        // An exact solve leaves rounding, which would squeeze the rest of the chart.
        if (quantity.name == name &&
            (name != "algebraic_estimate" || quantity.value > 1e-5 * cycle.estimate))
          series.points.push_back({static_cast<double>(cycle.dofs), quantity.value});
  }
  return chart;
}
} // namespace

std::vector<CaptionedChart> convergence_charts(const Results &results, const double optimal_rate)
{
  Chart errors = chart_of_cycles(
      results,
      {"estimate", "error", "discretization_estimate", "algebraic_estimate", "lower_bound"},
      Scale::logarithmic);
  errors.series[2].stroke = Stroke::rings;
  errors.series[3].stroke = Stroke::dots;
  const auto last = static_cast<double>(results.cycles.back().dofs);
  const double first = std::max(static_cast<double>(results.cycles.front().dofs),
                                last / std::pow(1e4, 1 / optimal_rate));
  const double level = results.cycles.back().estimate / 3;
  if (first < last)
    errors.series.push_back({fmt::format("optimal slope, N^-{:.3g}", optimal_rate),
                             {{first, level * std::pow(last / first, optimal_rate)}, {last, level}},
                             Stroke::dashes});

  Series iterations{"iterations"};
  for (const Cycle &cycle : results.cycles)
    if (cycle.solver.iterations > 0)
      iterations.points.push_back(
          {static_cast<double>(cycle.dofs), static_cast<double>(cycle.solver.iterations)});
  Chart goals{.x_label = "unknowns"};
  for (const Cycle &cycle : results.cycles)
    for (std::size_t k = 0; k < cycle.goals.size() && cycle.goals.size() > 1; ++k)
    {
      goals.series.resize(cycle.goals.size());
      goals.series[k].name = cycle.goals[k].name.empty() ? "goal" : cycle.goals[k].name;
      goals.series[k].points.push_back(
          {static_cast<double>(cycle.dofs), cycle.goals[k].estimate.value_or(NAN)});
    }

  return {{"The estimate, its parts and the true error", errors},
          {"The estimate of each goal", goals},
          {"The estimate over the true error",
           chart_of_cycles(results, {"effectivity"}, Scale::logarithmic)},
          {"The terms of the estimate, by size",
           chart_of_cycles(results,
                           {"phi", "psi", "eta_s", "eta_s_dual", "doubt", "eta_a", "eta_a_dual",
                            "primal_bound", "dual_bound", "largest_indicator", "goal_error"},
                           Scale::logarithmic)},
          {"The extreme values of the solution",
           chart_of_cycles(results, {"maximum", "minimum"}, Scale::linear)},
          {"The iterations on each mesh",
           {.x_label = "unknowns", .y_scale = Scale::linear, .series = {iterations}}}};
}

std::vector<CaptionedChart> iteration_charts(const Results &results)
{
  // Step 8 solves for a goal in two energy norms, each against its own bound. Step 5's dual solve
  // is judged by its residual, which is no error in the goal.
  const auto find = [](const std::vector<Quantity> &quantities, const std::string &name)
  {
    const auto found = std::ranges::find(quantities, name, &Quantity::name);
    return found == quantities.end() ? std::nullopt : std::optional(found->value);
  };
  const bool has_bounds = find(results.cycles.back().details, "primal_bound").has_value();
  const std::string measure(to_string(has_bounds ? ErrorMeasure::energy : results.measure));
  Series residuals{"residual", {}, Stroke::line};
  Series algebraic{"algebraic estimate"};
  Series discretization{has_bounds ? "bound" : "discretization estimate", {}, Stroke::dashes};
  Series stops{"the solver stopped", {}, Stroke::rings};
  std::map<std::string, Series> recorded;
  double start = 0;
  for (const Cycle &cycle : results.cycles)
  {
    const std::vector<Iteration> &history = cycle.solver.history;
    if (history.empty())
      continue;
    for (const Iteration &iteration : history)
    {
      const double x = start + iteration.step;
      residuals.points.push_back({x, iteration.residual});
      const bool is_dual = find(iteration.extras, "dual").value_or(0) != 0;
      if (has_bounds)
        discretization.points.push_back(
            {x, find(cycle.details, is_dual ? "dual_bound" : "primal_bound").value_or(NAN)});
      if (iteration.algebraic_estimate && (has_bounds || !is_dual))
        algebraic.points.push_back(
            {x - iteration.delay.value_or(0), *iteration.algebraic_estimate});
      for (const auto &[name, value] : iteration.extras)
        if (!name.starts_with("goal") && name != "dual")
          recorded[name].points.push_back({x, value});
    }
    const double end = start + history.back().step;
    if (!has_bounds)
      discretization.points.insert(
          discretization.points.end(),
          {{start, cycle.discretization_estimate}, {end, cycle.discretization_estimate}});
    stops.points.push_back({end, history.back().residual});
    for (Series *const series : {&residuals, &algebraic, &discretization})
      series->points.push_back({NAN, NAN});
    for (auto &entry : recorded)
      entry.second.points.push_back({NAN, NAN});
    start = end + 1;
  }

  const Chart frame{.x_label = "iterations, all cycles in a row", .x_scale = Scale::linear};
  std::vector<CaptionedChart> charts{
      {"The residual of each solve, and where it stopped", frame},
      {"The estimates during each solve, of the error in the " + measure, frame}};
  charts[0].chart.series = {residuals, stops};
  charts[1].chart.series = {algebraic, discretization};
  for (auto &[name, series] : recorded)
  {
    if (charts.size() == 2 || charts.back().chart.series.size() == series_in_a_chart)
      charts.push_back({"Recorded during the solves, by size", frame});
    series.name = in_words(name);
    charts.back().chart.series.push_back(std::move(series));
  }
  return charts;
}
} // namespace equipoise
