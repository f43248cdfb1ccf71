// The command line that all programs share.

#pragma once

#include <equipoise/input/parameter_file.h>

#include <optional>

namespace equipoise
{
struct CommandLine
{
  enum class Action
  {
    solve,
    check,
    print_parameters,
    help,
    version
  };

  Action action = Action::solve;
  std::optional<std::filesystem::path> file;
  /// From --set and --output, in order; the last one for a key holds.
  std::vector<Assignment> overrides;
  bool quiet = false;
  /// From --constant, in order. The keys are the constants' names.
  std::vector<Assignment> constants;

  struct Sweep
  {
    /// Of a constant, or with a "/" of a key.
    std::string name;
    std::vector<std::string> values;
  };
  std::optional<Sweep> sweep;
};

/// Reads the arguments after the program's name. Throws InputError.
CommandLine parse_command_line(const std::vector<std::string> &arguments);

/// The list of options for --help.
std::string describe_options();
} // namespace equipoise
