// What a run shows while it works: a table row for each cycle, progress, and the answer.

#pragma once

#include <equipoise/output/results.h>

#include <chrono>
#include <filesystem>

namespace equipoise
{
struct TableColumn
{
  std::string heading;
  std::size_t width;
  std::string text;
};

/// The row of the cycle with this number.
std::vector<TableColumn> table_columns(std::size_t number, const Cycle &cycle);

/// The answer of the last cycle and its error, in words.
std::string answer_text(const Results &results);

/// The same for each of several goals.
std::vector<std::string> goal_texts(const Results &results);

class Terminal
{
public:
  enum class Voice
  {
    /// For ranks other than the first.
    silent,
    /// Warnings and failures only.
    quiet,
    normal
  };

  explicit Terminal(Voice voice);

  void say(std::string_view line);
  void warn(std::string_view line);

  /// A line that the next output replaces. It appears only on a terminal, and only once a run has
  /// lasted long enough for the wait to be felt.
  void show_progress(std::string_view text);

  /// The row of the last cycle, under a heading if it is the first.
  void show_cycle(const Results &results);

  /// The last line: the answer, its error estimate, and where the files are.
  void show_answer(const Results &results, const std::filesystem::path &directory);

private:
  void clear_progress();

  Voice voice;
  bool has_progress = false;
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};
} // namespace equipoise
