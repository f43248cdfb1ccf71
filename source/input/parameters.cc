#include <equipoise/base/errors.h>
#include <equipoise/input/parameters.h>
#include <equipoise/input/text.h>

#include <deal.II/base/parameter_handler.h>

#include <boost/algorithm/string/replace.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <sstream>

namespace equipoise
{
namespace
{
/// Keeps a ParameterHandler inside the subsection of a key.
class InSection
{
public:
  InSection(dealii::ParameterHandler &handler, const std::string &key)
      : handler(handler), path(split_list(key, '/'))
  {
    for (std::size_t i = 0; i + 1 < path.size(); ++i)
      handler.enter_subsection(path[i]);
  }

  ~InSection()
  {
    for (std::size_t i = 0; i + 1 < path.size(); ++i)
      handler.leave_subsection();
  }

  const std::string &name() const { return path.back(); }

private:
  dealii::ParameterHandler &handler;
  std::vector<std::string> path;
};

std::string unquoted(const std::string &text)
{
  return text.size() >= 2 && text.front() == '"' && text.back() == '"'
             ? text.substr(1, text.size() - 2)
             : text;
}

/// Commas or semicolons separate, unless they are in quotes.
std::vector<Parameters::NamedFile> split_named_files(const std::string &text,
                                                     const std::string &origin)
{
  std::vector<Parameters::NamedFile> files;
  bool is_quoted = false;
  for (std::size_t start = 0, i = 0; i <= text.size(); ++i)
  {
    is_quoted = is_quoted != (text[i] == '"');
    if (i < text.size() && (is_quoted || (text[i] != ',' && text[i] != ';')))
      continue;
    const std::string item = trim(text.substr(start, i - start));
    start = i + 1;
    if (item.empty())
      continue;
    const std::size_t equals = std::min(item.find('='), item.size() - 1);
    files.push_back({trim(item.substr(0, equals)), unquoted(trim(item.substr(equals + 1)))});
    if (files.back().name.empty() || files.back().path.empty())
      throw InputError(fmt::format(
          "{}: expected name = file, but found \"{}\"; put a path with a comma in quotes", origin,
          item));
  }
  return files;
}

std::string comparable_key(const std::string &key)
{
  std::string result;
  for (const std::string &part : split_list(key, '/'))
    result += '/' + comparable(part);
  return result;
}
} // namespace

Parameters::Parameters(std::string source)
    : source(std::move(source)), handler(std::make_unique<dealii::ParameterHandler>())
{
}

Parameters::Parameters(Parameters &&) noexcept = default;
Parameters &Parameters::operator=(Parameters &&) noexcept = default;
Parameters::~Parameters() = default;

void Parameters::declare(const std::string &key, const std::string &default_value,
                         const std::string &documentation)
{
  const InSection section(*handler, key);
  handler->declare_entry(section.name(), default_value, dealii::Patterns::Anything(),
                         documentation);
  entries[key] = {default_value, source};
}

void Parameters::declare_file(const std::string &key, const std::string &documentation)
{
  declare(key, "", documentation);
  entries[key].content = Content::file;
}

void Parameters::declare_named_files(const std::string &key, const std::string &documentation)
{
  declare(key, "", documentation);
  entries[key].content = Content::named_files;
}

void Parameters::declare_named_sections(
    const std::string &section, std::function<void(Parameters &, const std::string &)> declare)
{
  named_sections[section].declare = std::move(declare);
}

void Parameters::add_named_section(const Assignment &assignment)
{
  const std::string given = trim(assignment.key.substr(0, assignment.key.rfind('/')));
  for (auto &[section, family] : named_sections)
  {
    if (given.size() == assignment.key.size() || given.size() <= section.size() ||
        given[section.size()] != ' ' ||
        comparable(given.substr(0, section.size())) != comparable(section))
      continue;
    const std::string name = trim(given.substr(section.size()));
    if (name.size() > 60 || name.find_first_of("/#\\") != std::string::npos ||
        std::ranges::count(name, '(') != std::ranges::count(name, ')') || comparable(name).empty())
      throw InputError(fmt::format(
          "{}: {:.80}: a name has up to 60 characters, without /, \\, # or a lone parenthesis",
          assignment.place, given));
    if (const auto known = std::ranges::find(family.names, comparable(name), comparable);
        known != family.names.end())
    {
      if (*known != name && !assignment.place.starts_with("--"))
        throw InputError(fmt::format("{}: {}: names that differ only in case or spacing are the "
                                     "same, and there is {} {} already",
                                     assignment.place, given, section, *known));
      continue;
    }
    family.names.push_back(name);
    family.declare(*this, fmt::format("{} {}", section, name));
  }
}

std::vector<std::string> Parameters::section_names(const std::string &section) const
{
  return named_sections.at(section).names;
}

std::vector<Parameters::NamedFile> Parameters::named_files(const std::string &key) const
{
  return split_named_files(text(key), origin(key));
}

std::string Parameters::declared_key(const Assignment &assignment) const
{
  const auto last_part = [](const std::string &key)
  { return comparable(split_list(key, '/').back()); };

  std::vector<std::string> keys;
  std::optional<std::string> suggestion;
  for (const auto &[key, entry] : entries)
  {
    if (comparable_key(key) == comparable_key(assignment.key))
      return key;
    if (last_part(key) == last_part(assignment.key))
      suggestion = key;
    keys.push_back(key);
  }
  if (!suggestion)
    suggestion = nearest_name(assignment.key, keys);
  throw InputError(fmt::format("{}: {}: this program has no such key; {}", assignment.place,
                               assignment.key,
                               suggestion ? "did you mean " + *suggestion + '?'
                                          : std::string("--print-parameters lists them")));
}

void Parameters::assign(const std::vector<Assignment> &assignments)
{
  std::map<std::string, std::string> places;
  for (const Assignment &assignment : assignments)
  {
    add_named_section(assignment);
    const std::string key = declared_key(assignment);
    if (const auto [first, is_new] = places.emplace(key, assignment.place); !is_new)
      throw InputError(fmt::format("{}: {}: the key is set twice, first at {}", assignment.place,
                                   key, first->second));
    entries.at(key).place = assignment.place;
    if (assignment.value.find_first_of("\r\n") != std::string::npos)
      refuse(key, "the value contains a line break");

    std::string value = assignment.value;
    const auto absolute = [&](const std::string &path)
    { return std::filesystem::absolute(assignment.directory / path).string(); };
    if (entries.at(key).content == Content::file && !unquoted(value).empty())
      value = absolute(unquoted(value));
    else if (entries.at(key).content == Content::file)
      value.clear();
    else if (entries.at(key).content == Content::named_files)
      for (const NamedFile &file : split_named_files(std::exchange(value, {}), origin(key)))
        value +=
            fmt::format("{}{} = \"{}\"", value.empty() ? "" : ", ", file.name, absolute(file.path));

    // Values are stored as they are printed, so that the printed file reads back the same.
    const InSection section(*handler, key);
    handler->set(section.name(), boost::replace_all_copy(value, "#", "\\#"));
  }
}

std::string Parameters::value_of(const std::string &key) const
{
  const InSection section(*handler, key);
  std::string value = handler->get(section.name());
  for (std::size_t at = 0; (at = value.find("\\#", at)) != std::string::npos; ++at)
    value.erase(at, 1);
  return value;
}

std::string Parameters::text(const std::string &key) const
{
  entries.at(key).was_read = true;
  return value_of(key);
}

double Parameters::number(const std::string &key, const Range range) const
{
  const std::string value = text(key);
  const std::optional<double> result = parse_number(value);
  if (!result)
    refuse(key, fmt::format("\"{}\" is not a finite number{}", value,
                            value.find(',') == std::string::npos
                                ? ""
                                : "; write a decimal point, and no comma"));
  if (range == Range::share && *result < 0)
    refuse(key, fmt::format("{} is negative", value));
  if ((range == Range::positive || range == Range::fraction) && *result <= 0)
    refuse(key, fmt::format("{} is not greater than 0", value));
  if ((range == Range::fraction || range == Range::share) && *result > 1)
    refuse(key, fmt::format("{} is greater than 1", value));
  return *result;
}

std::optional<double> Parameters::optional_number(const std::string &key, const Range range) const
{
  if (text(key).empty())
    return std::nullopt;
  return number(key, range);
}

bool Parameters::is_automatic(const std::string &key) const
{
  const std::string value = comparable(text(key));
  return value.empty() || value == "automatic";
}

std::optional<unsigned int> Parameters::automatic_integer(const std::string &key,
                                                          const unsigned int min,
                                                          const unsigned int max) const
{
  if (is_automatic(key))
    return std::nullopt;
  return integer(key, min, max);
}

unsigned int Parameters::integer(const std::string &key, const unsigned int min,
                                 const unsigned int max) const
{
  const std::optional<double> value = parse_number(text(key));
  if (!value || *value != std::floor(*value) || *value < min || *value > max)
    refuse(key, min == max ? fmt::format("this program offers only {}, not \"{}\"", min, text(key))
                           : fmt::format("\"{}\" is not a whole number from {} to {}", text(key),
                                         min, max));
  return static_cast<unsigned int>(*value);
}

bool Parameters::flag(const std::string &key) const
{
  return choice<bool>(key, {{"true", true}, {"false", false}, {"yes", true}, {"no", false}});
}

std::size_t Parameters::index_of_choice(const std::string &key, const std::string &value,
                                        const std::vector<std::string> &names) const
{
  for (std::size_t i = 0; i < names.size(); ++i)
    if (comparable(names[i]) == comparable(value))
      return i;
  refuse(key, fmt::format("\"{}\" is not among this program's choices: {}", value,
                          fmt::join(names, ", ")));
}

bool Parameters::is_changed(const std::string &key) const
{
  const std::string value = value_of(key);
  const std::string &default_value = entries.at(key).default_value;
  if (const std::optional<double> given = parse_number(value))
    return given != parse_number(default_value);
  return comparable(value) != comparable(default_value);
}

std::string Parameters::origin(const std::string &key) const
{
  return entries.at(key).place + ": " + key;
}

void Parameters::refuse(const std::string &key, const std::string &cause) const
{
  throw InputError(origin(key) + ": " + cause);
}

void Parameters::warn(const std::string &key, const std::string &cause) const
{
  const std::string text = origin(key) + ": " + cause;
  if (std::ranges::find(*shared_warnings, text) == shared_warnings->end())
    shared_warnings->push_back(text);
}

std::vector<std::string> Parameters::unread_keys() const
{
  std::vector<std::string> keys;
  for (const auto &[key, entry] : entries)
    if (!entry.was_read && is_changed(key) && !value_of(key).empty())
      keys.push_back(key);
  return keys;
}

std::string Parameters::to_prm() const
{
  using Handler = dealii::ParameterHandler;
  std::ostringstream out;
  handler->print_parameters(out, Handler::PRM | Handler::KeepDeclarationOrder);
  return out.str();
}
} // namespace equipoise
