#include <equipoise/output/terminal.h>

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <iostream>

namespace equipoise
{
namespace
{
std::string error_text(const double estimate, const bool is_guaranteed,
                       const std::optional<double> goal)
{
  if (!is_guaranteed)
    return fmt::format(" with an estimated error of {:.2e}", estimate);
  // A bound is rounded up.
  const double unit = std::pow(10., std::floor(std::log10(estimate)) - 2);
  return fmt::format(" with an error of at most {:.2e}{}",
                     unit > 0 ? unit * std::ceil(estimate / unit) : 0,
                     goal ? ", so it lies in " + interval_text(*goal, estimate) : "");
}
} // namespace

std::vector<std::string> goal_texts(const Results &results)
{
  std::vector<std::string> texts;
  if (!results.cycles.empty() && results.cycles.back().goals.size() > 1)
    for (const GoalResult &goal : results.cycles.back().goals)
      texts.push_back(
          fmt::format("{} {:.10g}{}", goal.name.empty() ? "goal" : goal.name, goal.value,
                      goal.estimate ? error_text(*goal.estimate, goal.guaranteed, goal.value)
                                    : ", with no estimate of its own"));
  return texts;
}

std::vector<TableColumn> table_columns(const std::size_t number, const Cycle &cycle)
{
  const auto brief = [](const double value) { return fmt::format("{:.2e}", value); };
  std::vector<TableColumn> columns{{"cycle", 5, fmt::to_string(number)},
                                   {"cells", 8, fmt::to_string(cycle.cells)},
                                   {"dofs", 8, fmt::to_string(cycle.dofs)},
                                   {"its", 4, fmt::to_string(cycle.solver.iterations)},
                                   {"estimate", 9, brief(cycle.estimate)},
                                   {"discret.", 9, brief(cycle.discretization_estimate)},
                                   {"algebraic", 9, brief(cycle.solver.algebraic_estimate)}};
  if (cycle.error)
  {
    const std::optional<double> effectivity = cycle.effectivity();
    columns.push_back({"error", 9, brief(*cycle.error)});
    columns.push_back({"effect.", 7, effectivity ? fmt::format("{:#.3g}", *effectivity) : "-"});
  }
  const auto add_goal = [&](const std::string &name, const double value)
  {
    columns.push_back({name.empty() ? "goal" : name, std::max<std::size_t>(16, name.size()),
                       fmt::format("{:#.10g}", value)});
  };
  if (cycle.goal)
    add_goal(cycle.goals.empty() ? "" : cycle.goals[0].name, *cycle.goal);
  if (cycle.goal_error && cycle.goal_error != cycle.error)
    columns.push_back({"goal error", 10, brief(*cycle.goal_error)});
  for (std::size_t k = 1; k < cycle.goals.size(); ++k)
  {
    add_goal(cycle.goals[k].name, cycle.goals[k].value);
    if (const std::optional<double> estimate = cycle.goals[k].estimate)
      columns.push_back({"estimate", 9, brief(*estimate)});
  }
  for (const auto &[name, value] : cycle.extras)
    columns.push_back({name, std::max<std::size_t>(10, name.size()), fmt::format("{:.4g}", value)});
  columns.push_back({"seconds", 7, fmt::format("{:.2f}", cycle.seconds)});
  return columns;
}

std::string answer_text(const Results &results)
{
  if (results.cycles.empty())
    return "no cycle was finished";
  const Cycle &last = results.cycles.back();
  const std::string name =
      last.goals.empty() || last.goals[0].name.empty() ? "goal" : last.goals[0].name;
  std::string answer = last.goal ? fmt::format("{} {:.10g}", name, *last.goal) : "";
  const bool is_goal = results.measure == ErrorMeasure::goal;
  if (!is_goal)
    answer += fmt::format("{}{} {:.8g}", last.goal ? ", " : "", to_string(results.measure),
                          last.solution_norm);
  answer += error_text(
      last.estimate, is_goal && !last.goals.empty() ? last.goals[0].guaranteed : results.guaranteed,
      is_goal ? last.goal : std::nullopt);
  constexpr std::array domains{"on the polygon", "on the mesh's curved cells",
                               "on the exact surfaces", "in part on the polygon"};
  return fmt::format("{}; {}", answer, domains.at(static_cast<std::size_t>(results.domain)));
}

Terminal::Terminal(const Voice voice) : voice(voice) {}

void Terminal::clear_progress()
{
  if (has_progress)
    std::cout << "\r\033[K" << std::flush;
  has_progress = false;
}

void Terminal::say(const std::string_view line)
{
  clear_progress();
  if (voice == Voice::normal)
    std::cout << line << std::endl;
}

void Terminal::warn(const std::string_view line)
{
  clear_progress();
  if (voice != Voice::silent)
    std::cerr << std::string(line) + '\n';
}

void Terminal::show_progress(const std::string_view text)
{
  using namespace std::chrono_literals;
  if (voice != Voice::normal || isatty(STDOUT_FILENO) == 0 ||
      std::chrono::steady_clock::now() - start < 300ms)
    return;
  std::cout << "\r\033[K  " << text << " ..." << std::flush;
  has_progress = true;
}

void Terminal::show_cycle(const Results &results)
{
  std::string heading;
  std::string row;
  for (const TableColumn &column : table_columns(results.cycles.size() - 1, results.cycles.back()))
  {
    heading += fmt::format(" {:>{}}", column.heading, column.width);
    row += fmt::format(" {:>{}}", column.text, column.width);
  }
  if (results.cycles.size() == 1)
    say(heading);
  say(row);
}

void Terminal::show_answer(const Results &results, const std::filesystem::path &directory)
{
  if (!results.reason.empty())
    warn(fmt::format("{}: {}: {}", results.program, to_string(results.status), results.reason));

  if (!results.caveat.empty())
    warn(fmt::format("{}: the estimate is not guaranteed: {}", results.program, results.caveat));

  for (const std::string &text : goal_texts(results))
    say("  " + text);
  say(fmt::format("{}: {}; results in {}", to_string(results.status), answer_text(results),
                  directory.string()));
}
} // namespace equipoise
