#include "support/program.h"

#include <equipoise/input/text.h>

#include "support/matchers.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <numeric>
#include <thread>

namespace equipoise::test
{
namespace fs = std::filesystem;

fs::path source_directory()
{
  return SOURCE_DIRECTORY;
}

std::string read_text(const fs::path &path)
{
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

void expect_goal(const Outcome &outcome, const double truth)
{
  ASSERT_EQ(outcome.status, "converged") << outcome.out << outcome.err;
  EXPECT_LE(std::abs(outcome.last("goal") - truth), outcome.last("estimate")) << outcome.out;
}

void expect_refusal(const Outcome &outcome, const std::vector<std::string> &parts)
{
  EXPECT_EQ(outcome.exit_status, 2) << outcome.out << outcome.err;
  for (const std::string &part : parts)
    EXPECT_THAT(outcome.err, testing::HasSubstr(part));
}

std::size_t occurrences(const std::string &text, const std::string &word)
{
  std::size_t count = 0;
  for (std::size_t at = text.find(word); at != std::string::npos; at = text.find(word, at + 1))
    ++count;
  return count;
}

std::vector<std::map<std::string, double>> read_csv(const fs::path &path)
{
  std::ifstream file(path);
  std::string line;
  std::getline(file, line);
  const std::vector<std::string> names = split_list(line, ',');
  std::vector<std::map<std::string, double>> rows;
  while (std::getline(file, line))
  {
    const std::vector<std::string> fields = split_list(line, ',');
    std::map<std::string, double> &row = rows.emplace_back();
    for (std::size_t column = 0; column < names.size(); ++column)
      if (!fields.at(column).empty())
        row[names[column]] = parse_number(fields[column]).value();
  }
  return rows;
}

std::vector<double> Outcome::column(const std::string &name) const
{
  if (status.empty() || summary.at("cycles").empty())
    throw std::runtime_error("the run finished no cycle: " + err);
  std::vector<double> values;
  for (const nlohmann::json &cycle : summary.at("cycles"))
    values.push_back(cycle.at(name));
  return values;
}

double Outcome::total(const std::string &name) const
{
  const std::vector<double> values = column(name);
  return std::accumulate(values.begin(), values.end(), 0.);
}

double Outcome::rate(const std::vector<double> &values, const double least_dofs) const
{
  const std::vector<double> dofs = column("dofs");
  double n = 0;
  double sum_x = 0;
  double sum_y = 0;
  double sum_xx = 0;
  double sum_xy = 0;
  for (std::size_t cycle = 0; cycle < dofs.size(); ++cycle)
    if (dofs[cycle] >= least_dofs)
    {
      const double x = -std::log(dofs[cycle]);
      const double y = std::log(values[cycle]);
      n += 1;
      sum_x += x;
      sum_y += y;
      sum_xx += x * x;
      sum_xy += x * y;
    }
  return (n * sum_xy - sum_x * sum_y) / (n * sum_xx - sum_x * sum_x);
}

Step::Step(std::string name) : name(std::move(name))
{
  std::string pattern = fs::temp_directory_path() / "equipoise-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr)
    throw std::runtime_error("cannot make a scratch directory");
  directory = pattern;
}

Step::~Step()
{
  std::error_code ignored;
  fs::remove_all(directory, ignored);
}

std::string Step::example(const std::string &file) const
{
  return source_directory() / "parameter_files" / name / file;
}

void Step::write(const std::string &file, const std::string &text) const
{
  std::ofstream(path(file), std::ios::binary) << text;
}

Outcome Step::solve(const Settings &settings, const unsigned int n_ranks) const
{
  write("defaults.prm", "set Dimension = 2\n");
  return solve("defaults.prm", settings, n_ranks);
}

Outcome Step::solve(const std::string &file, const Settings &settings,
                    const unsigned int n_ranks) const
{
  std::vector<std::string> arguments{file, "--output", "out"};
  for (const std::string &setting : settings)
    arguments.insert(arguments.end(), {"--set", setting});
  return run(arguments, n_ranks);
}

Outcome Step::run(const std::vector<std::string> &arguments, const unsigned int n_ranks) const
{
  return finish(start(arguments, n_ranks));
}

Outcome Step::interrupt(const std::vector<std::string> &arguments, const int signal,
                        const unsigned int milliseconds) const
{
  return interrupt(arguments, signal,
                   [&] { std::this_thread::sleep_for(std::chrono::milliseconds(milliseconds)); });
}

void Step::leave_memory(const double bytes)
{
  std::size_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  address_space = pages * sysconf(_SC_PAGESIZE) + static_cast<std::size_t>(bytes);
}

Outcome Step::interrupt(const std::vector<std::string> &arguments, const int signal,
                        const std::function<void()> &meanwhile) const
{
  const int process = start(arguments, 1);
  for (unsigned int wait = 0; wait < 12000 && !fs::exists(path("out/summary.json")); ++wait)
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  meanwhile();
  kill(process, signal);
  return finish(process);
}

int Step::start(const std::vector<std::string> &arguments, const unsigned int n_ranks) const
{
  std::vector<std::string> command;
  if (n_ranks > 1)
    command = {MPIEXEC, "-n", std::to_string(n_ranks)};
  command.push_back(fs::path(PROGRAM_DIRECTORY) / name);
  command.insert(command.end(), arguments.begin(), arguments.end());
  std::vector<char *> argv(command.size() + 1, nullptr);
  std::ranges::transform(command, argv.begin(), [](std::string &word) { return word.data(); });

  const int process = fork();
  if (process < 0)
    throw std::runtime_error("cannot start " + name);
  if (process > 0)
    return process;
  for (const auto &[variable, value] : environment)
    setenv(variable.c_str(), value.c_str(), 1);
  if (const rlimit cap{address_space.value_or(0), address_space.value_or(0)}; address_space)
    setrlimit(RLIMIT_AS, &cap);
  if (chdir(directory.c_str()) == 0 && dup2(creat("stdout", 0600), STDOUT_FILENO) >= 0 &&
      dup2(creat("stderr", 0600), STDERR_FILENO) >= 0)
    execvp(argv[0], argv.data());
  _exit(127);
}

Outcome Step::finish(const int process) const
{
  int code = 0;
  waitpid(process, &code, 0);
  Outcome outcome{WIFEXITED(code) ? WEXITSTATUS(code) : 128 + WTERMSIG(code),
                  read_text(path("stdout")), read_text(path("stderr"))};
  if (fs::exists(path("out/summary.json")))
  {
    outcome.summary = nlohmann::json::parse(read_text(path("out/summary.json")));
    outcome.status = outcome.summary.at("status");
  }
  return outcome;
}
} // namespace equipoise::test
