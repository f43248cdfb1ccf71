#include <equipoise/base/errors.h>
#include <equipoise/input/parameter_file.h>
#include <equipoise/input/text.h>

#include <fmt/format.h>

#include <sstream>

namespace equipoise
{
namespace
{
constexpr unsigned int max_includes = 32;

/// The text before the first "#". A "\#" stands for the sign itself.
std::string without_comment(const std::string &line)
{
  std::string text;
  for (const char letter : line)
    if (letter != '#')
      text.push_back(letter);
    else if (text.ends_with('\\'))
      text.back() = '#';
    else
      break;
  return trim(text);
}

class Scanner
{
public:
  void scan(const std::string_view bytes, const std::filesystem::path &path)
  {
    const std::string text = plain_punctuation(decode_text(bytes));
    if (text.find('\0') != std::string::npos)
      throw InputError(fmt::format("{}: this is not a text file", path.string()));

    const std::size_t outer_sections = sections.size();
    std::istringstream lines(text);
    unsigned int number = 0;
    for (std::string line; std::getline(lines, line);)
    {
      const std::string place = fmt::format("{}:{}", path.string(), ++number);
      std::string statement = without_comment(line);
      while (statement.ends_with('\\') && std::getline(lines, line))
      {
        ++number;
        statement.pop_back();
        statement += without_comment(line);
      }
      if (!statement.empty())
        interpret(statement, place, path, outer_sections);
    }
    if (sections.size() > outer_sections)
      throw InputError(fmt::format("{}: subsection {} has no \"end\"", sections.back().place,
                                   sections.back().name));
  }

  std::vector<Assignment> assignments;

private:
  void interpret(const std::string &statement, const std::string &place,
                 const std::filesystem::path &path, const std::size_t outer_sections)
  {
    const std::size_t gap = std::min(statement.find(' '), statement.size());
    const std::string word = comparable(statement.substr(0, gap));
    const std::string rest = trim(statement.substr(gap));
    const std::size_t equals = rest.find('=');

    if (word == "set" && equals != std::string::npos)
      assignments.push_back({prefix() + trim(rest.substr(0, equals)), trim(rest.substr(equals + 1)),
                             place, path.parent_path()});
    else if (word == "subsection" && !rest.empty())
      sections.push_back({rest, place});
    else if (word == "end" && rest.empty())
    {
      if (sections.size() == outer_sections)
        throw InputError(fmt::format("{}: this \"end\" closes no subsection", place));
      sections.pop_back();
    }
    else if (word == "include" && !rest.empty())
    {
      if (++n_includes > max_includes)
        throw InputError(fmt::format("{}: more than {} includes; does a file include itself?",
                                     place, max_includes));
      const std::filesystem::path included = path.parent_path() / rest;
      scan(read_file(included, max_parameter_file_bytes), included);
    }
    else
      throw InputError(fmt::format(
          R"({}: expected "set Key = value", "subsection Name" or "end", but found "{:.80}")",
          place, statement));
  }

  std::string prefix() const
  {
    std::string path;
    for (const Section &section : sections)
      path += section.name + '/';
    return path;
  }

  struct Section
  {
    std::string name;
    std::string place;
  };
  std::vector<Section> sections;
  unsigned int n_includes = 0;
};
} // namespace

std::vector<Assignment> scan_parameter_text(const std::string_view bytes,
                                            const std::filesystem::path &path)
{
  Scanner scanner;
  scanner.scan(bytes, path);
  if (scanner.assignments.empty())
    throw InputError(fmt::format("{}: the file is empty or sets no parameter", path.string()));
  return scanner.assignments;
}

std::vector<Assignment> scan_parameter_file(const std::filesystem::path &path)
{
  return scan_parameter_text(read_file(path, max_parameter_file_bytes), path);
}
} // namespace equipoise
