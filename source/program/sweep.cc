#include <equipoise/input/formula.h>
#include <equipoise/input/text.h>
#include <equipoise/output/result_directory.h>
#include <equipoise/output/sweep_files.h>
#include <equipoise/program/process.h>
#include <equipoise/program/sweep.h>

#include <fmt/format.h>

namespace equipoise
{
namespace
{
/// Numbered, so that values which differ only in other signs stay apart.
std::string folder_name(const std::size_t number, const std::string &value)
{
  std::string plain = value.substr(0, 40);
  std::ranges::replace_if(
      plain, [](const unsigned char c) { return std::isalnum(c) == 0 && c != '.' && c != '-'; },
      '_');
  return fmt::format("run-{}-{}", number, plain);
}

std::optional<double> number_of(const std::string &value)
{
  try
  {
    return evaluate_constant(value, {}, {});
  }
  catch (const InputError &)
  {
    return std::nullopt;
  }
}
} // namespace

int sweep(const CommandLine &command, const Parameters &parameters, Terminal &terminal,
          const SweepStep &step)
{
  const auto &[name, values] = command.sweep.value();
  const bool is_key = name.find('/') != std::string::npos;
  if (!is_key)
    with_constant(parameters.text("Equation/Constants"), name, "0", "--sweep");
  if (std::ranges::count(command.constants, name, &Assignment::key) > 0)
    throw InputError(fmt::format("--sweep: {} is fixed by --constant as well", name));
  const ResultDirectory directory(parameters.text("Output/Directory"),
                                  parameters.origin("Output/Directory"), MPI_COMM_WORLD);
  directory.check();

  std::vector<SweepRun> runs;
  std::array<std::size_t, 3> by_status{};
  while (runs.size() < values.size() && !is_interrupted(MPI_COMM_WORLD))
  {
    const std::string &value = values[runs.size()];
    SweepRun &run =
        runs.emplace_back(SweepRun{value, number_of(value), folder_name(runs.size() + 1, value)});
    CommandLine one = command;
    (is_key ? one.overrides : one.constants).push_back({name, value, "--sweep"});
    one.overrides.push_back(
        {"Output/Directory", (directory.path() / run.folder).string(), "--sweep"});
    terminal.say(fmt::format("{} = {}", name, value));
    try
    {
      ++by_status.at(step(one, run.results));
    }
    catch (const InputError &error)
    {
      terminal.warn(fmt::format("{} = {}: {}", name, value, error.what()));
      run.results = {.status = Status::failed, .reason = error.what()};
      run.folder.clear();
      ++by_status[2];
    }
    // An earlier sweep's files stay until this one has a result.
    if (command.action == CommandLine::Action::solve && by_status[2] < runs.size())
    {
      directory.create();
      directory.write_text("sweep.csv", sweep_csv(name, runs));
      directory.write_text("sweep.svg", sweep_svg(name, runs));
    }
  }
  if (by_status[2] == values.size())
    return 2;
  if (command.action == CommandLine::Action::solve)
    terminal.say(fmt::format("sweep: {} of {} runs succeeded; results in {}", by_status[0],
                             values.size(), directory.path().string()));
  return by_status[0] == values.size() ? 0 : command.action == CommandLine::Action::check ? 2 : 1;
}
} // namespace equipoise
