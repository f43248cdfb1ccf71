// Runs the built programs as a user does.

#pragma once

#include "support/problems.h"

#include <nlohmann/json.hpp>

#include <filesystem>

namespace equipoise::test
{
std::filesystem::path source_directory();
std::string read_text(const std::filesystem::path &path);

struct Outcome
{
  int exit_status = 0;
  std::string out;
  std::string err;
  /// Empty if there is no summary.json.
  std::string status;
  nlohmann::json summary;

  /// One number of every cycle.
  std::vector<double> column(const std::string &name) const;
  double last(const std::string &name) const { return column(name).back(); }
  double total(const std::string &name) const;

  /// The least-squares slope of log(values) against -log(dofs), over the cycles with enough dofs.
  double rate(const std::vector<double> &values, double least_dofs) const;
};

std::size_t occurrences(const std::string &text, const std::string &word);

/// Expects a run that has met its tolerance, with the true goal within the estimate.
void expect_goal(const Outcome &outcome, double truth);

/// Expects a run that was refused as bad input, with a message that has all these parts.
void expect_refusal(const Outcome &outcome, const std::vector<std::string> &parts);

/// The rows of a CSV file of numbers, each by column name. Empty fields are left out.
std::vector<std::map<std::string, double>> read_csv(const std::filesystem::path &path);

/// A program, and a scratch directory in which it runs and writes to out/.
class Step
{
public:
  explicit Step(std::string name);
  Step(const Step &) = delete;
  Step &operator=(const Step &) = delete;
  ~Step();

  /// The path of one of the program's shipped parameter files.
  std::string example(const std::string &file) const;

  std::filesystem::path path(const std::string &file) const { return directory / file; }
  void write(const std::string &file, const std::string &text) const;

  /// Solves a problem that has the defaults but for `settings`.
  Outcome solve(const Settings &settings, unsigned int n_ranks = 1) const;

  Outcome solve(const std::string &file, const Settings &settings, unsigned int n_ranks = 1) const;

  /// Passes the arguments as they are.
  Outcome run(const std::vector<std::string> &arguments, unsigned int n_ranks = 1) const;

  /// Sends a signal this many milliseconds after the first cycle is saved.
  Outcome interrupt(const std::vector<std::string> &arguments, int signal,
                    unsigned int milliseconds = 0) const;
  /// The same once `meanwhile` has returned.
  Outcome interrupt(const std::vector<std::string> &arguments, int signal,
                    const std::function<void()> &meanwhile) const;

  /// These hold for the runs that follow. The memory is counted beyond what this process has
  /// mapped, which has the same libraries.
  void leave_memory(double bytes);
  void set_environment(const std::string &variable, const std::string &value)
  {
    environment[variable] = value;
  }

private:
  int start(const std::vector<std::string> &arguments, unsigned int n_ranks) const;
  Outcome finish(int process) const;

  std::string name;
  std::filesystem::path directory;
  std::optional<std::size_t> address_space;
  std::map<std::string, std::string> environment;
};
} // namespace equipoise::test
