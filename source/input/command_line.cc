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
  add("output", options::value<std::string>()->value_name("DIR"), "write the results to DIR");
  add("check", "validate the input, mesh and formulas included; solve nothing");
  add("print-parameters", "print every key with its value and meaning");
  add("quiet", "print only errors and warnings");
  add("help,h", "print this text");
  add("version", "print the version");
  return description;
}

Assignment parse_override(const std::string &argument)
{
  const std::string text = plain_punctuation(argument);
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos)
    throw InputError(fmt::format("--set: expected 'Section/Key=value', but found '{}'", text));
  return {trim(text.substr(0, equals)), trim(text.substr(equals + 1)), "--set"};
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
      command.overrides.push_back(parse_override(option.value.front()));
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
