#include <equipoise/base/errors.h>
#include <equipoise/input/command_line.h>
#include <equipoise/input/text.h>

#include <boost/program_options.hpp>
#include <fmt/format.h>

#include <sstream>

namespace equipoise
{
namespace
{
namespace options = boost::program_options;

options::options_description named_options()
{
  options::options_description description("Options", 100);
  auto add = description.add_options();
  add("set", options::value<std::string>()->value_name("'Section/Key=value'"),
      "override one key of the file; may be repeated");
  add("constant", options::value<std::string>()->value_name("NAME=VALUE"),
      "change one of Equation/Constants; may be repeated");
  add("sweep", options::value<std::string>()->value_name("NAME=V1,V2,..."),
      "run once for each value of a constant, or of a Section/Key");
  add("output", options::value<std::string>()->value_name("DIR"), "write the results to DIR");
  add("check", "validate the input, mesh and formulas included; solve nothing");
  add("print-parameters", "print every key with its value and meaning");
  add("quiet", "print only errors and warnings");
  add("help,h", "print this text");
  add("version", "print the version");
  return description;
}

Assignment parse_assignment(const options::option &option, const std::string_view form)
{
  const std::string text = plain_punctuation(option.value.front());
  const std::string place = "--" + option.string_key;
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos)
    throw InputError(fmt::format("{}: expected '{}', but found '{}'", place, form, text));
  return {trim(text.substr(0, equals)), trim(text.substr(equals + 1)), place};
}

void add_sweep(const options::option &option, CommandLine &command)
{
  if (command.sweep)
    throw InputError("--sweep: one sweep at a time; --constant fixes the others");
  const Assignment given = parse_assignment(option, "NAME=V1,V2,...");
  const std::vector<std::string> &values =
      command.sweep.emplace(CommandLine::Sweep{given.key, split_list(given.value, ',')}).values;
  if (given.value.empty() || std::ranges::count(values, "") > 0)
    throw InputError(fmt::format("--sweep: a value of {} is empty", given.key));
  for (const std::string &value : values)
    if (std::ranges::count(values, value) > 1)
      throw InputError(
          fmt::format("--sweep: the value {} comes twice; decimals take a point", value));
}
} // namespace

CommandLine parse_command_line(const std::vector<std::string> &arguments)
{
  const options::options_description description = named_options();
  std::vector<options::option> given;
  try
  {
    using namespace options::command_line_style;
    given = options::command_line_parser(arguments)
                .options(description)
                .style(unix_style & ~allow_guessing)
                .run()
                .options;
  }
  catch (const options::error &error)
  {
    throw InputError(fmt::format("{}; see --help", error.what()));
  }

  using Action = CommandLine::Action;
  const std::map<std::string, Action> actions{{"check", Action::check},
                                              {"print-parameters", Action::print_parameters},
                                              {"help", Action::help},
                                              {"version", Action::version}};
  CommandLine command;
  for (const options::option &option : given)
    if (const auto action = actions.find(option.string_key); action != actions.end())
      command.action = std::max(command.action, action->second);
    else if (option.string_key == "quiet")
      command.quiet = true;
    else if (option.string_key == "set")
      command.overrides.push_back(parse_assignment(option, "Section/Key=value"));
    else if (option.string_key == "constant")
      command.constants.push_back(parse_assignment(option, "NAME=VALUE"));
    else if (option.string_key == "sweep")
      add_sweep(option, command);
    else if (option.string_key == "output")
      command.overrides.push_back({"Output/Directory", option.value.front(), "--output"});
    else if (command.file)
      throw InputError(fmt::format("one parameter file at a time, but found {} and {}",
                                   command.file->string(), option.value.front()));
    else
      command.file = option.value.front();
  return command;
}

std::string describe_options()
{
  std::ostringstream text;
  text << named_options();
  return text.str();
}
} // namespace equipoise
