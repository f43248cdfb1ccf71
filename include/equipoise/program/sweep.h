// The option --sweep: one run for each value, each in a folder of its own.

#pragma once

#include <equipoise/input/command_line.h>
#include <equipoise/input/parameters.h>
#include <equipoise/output/terminal.h>

namespace equipoise
{
/// Makes one run, and returns its exit status. It may throw InputError.
using SweepStep = std::function<int(const CommandLine &, Results &)>;

/// `parameters` are those of the command without its sweep. The files are written after each run.
/// Returns 0 if all runs do, 2 if the input of all is refused, and else 1.
int sweep(const CommandLine &command, const Parameters &parameters, Terminal &terminal,
          const SweepStep &step);
} // namespace equipoise
