#include <equipoise/base/errors.h>
#include <equipoise/input/tables/csv_cells.h>
#include <equipoise/input/text.h>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace equipoise
{
namespace
{
constexpr std::size_t nowhere_in_text = std::string_view::npos;

std::string_view without(const std::string_view margin, std::string_view text)
{
  text.remove_prefix(std::min(text.find_first_not_of(margin), text.size()));
  return text.substr(0, text.find_last_not_of(margin) + 1);
}

/// From the last line that starts like a number, since titles may hold anything. A comma with a
/// space after it is no decimal mark.
char find_separator(std::string_view text)
{
  if (const std::size_t at = text.substr(0, 5).find("sep=");
      at != nowhere_in_text && at + 4 < text.size())
    return text[at + 4];
  std::string_view line;
  while (!text.empty() && without(" \t\",;|+-.", line).find_first_of("0123456789") != 0)
  {
    const std::size_t start = text.rfind('\n') + 1;
    line = without(" ", text.substr(start));
    text = text.substr(0, std::max<std::size_t>(start, 1) - 1);
  }
  for (const char separator : {';', '\t', '|'})
    if (line.find(separator) != nowhere_in_text)
      return separator;
  const bool has_comma = line.find(", ") != nowhere_in_text ||
                         line.find(",\"") != nowhere_in_text || line.find("\",") != nowhere_in_text;
  return has_comma || line.find(' ') == nowhere_in_text ? ',' : ' ';
}

/// Whether the mark at this place could set off thousands.
bool may_group(const std::string_view cell, const std::size_t at)
{
  const std::string_view before = without("+-", cell.substr(0, cell.find_first_of(".,")));
  return !before.empty() && before.size() <= 3 && before[0] != '0' &&
         std::min(cell.find_first_of(".,", at + 1), cell.size()) == at + 4 &&
         cell.find_first_of("eE") == nowhere_in_text;
}

/// A spreadsheet's failed cell, such as #N/A or #DIV/0!, starts with # too.
bool is_comment(const std::string_view line, const char separator)
{
  const std::string_view cell = line.substr(0, line.find(separator));
  return line.starts_with('#') &&
         !(cell.find(' ') == nowhere_in_text &&
           (cell == "#N/A" || cell == "#NV" || cell.ends_with('!') || cell.ends_with('?')));
}

/// Tabs stay, as they may separate.
std::string with_plain_signs(std::string text)
{
  if (std::ranges::none_of(text, [](const unsigned char c) { return c > 127; }))
    return text;
  std::ranges::replace(text, '\t', '\0');
  text = plain_punctuation(text);
  std::ranges::replace(text, '\0', '\t');
  return text;
}
} // namespace

CsvCells::CsvCells(const std::string_view bytes, std::string origin)
    : contents(decode_text(bytes)), origin(std::move(origin))
{
  if (contents.find('\0') != nowhere_in_text)
    throw InputError(this->origin + ": this is not a text file; save the sheet as CSV");
  contents = with_plain_signs(std::move(contents));
  const char separator = find_separator(contents);
  const std::string_view all = contents;
  for (std::size_t start = 0, number = 1; start < all.size(); ++number)
  {
    const std::size_t end = std::min(all.find('\n', start), all.size());
    if (const std::string_view line = without(" ", all.substr(start, end - start));
        !is_comment(line, separator))
      add_row(line, number, separator);
    start = end + 1;
  }
  drop_empty_columns();
  find_decimal_mark(separator);
}

void CsvCells::drop_empty_columns()
{
  const auto starts_empty = [this](const Row &row) { return cells[row.first].empty(); };
  while (!all_rows.empty() && std::ranges::all_of(all_rows, starts_empty))
    for (Row &row : all_rows)
      row = {row.line, row.first + 1, row.size - 1};
}

void CsvCells::add_row(const std::string_view line, const std::size_t number, const char separator)
{
  const std::size_t first = cells.size();
  bool is_quoted = false;
  for (std::size_t start = 0, i = 0; i <= line.size(); ++i)
    if (i == line.size() || (line[i] == separator && !is_quoted))
    {
      if (separator != ' ' || i > start)
        cells.push_back(without(" \t\"", line.substr(start, i - start)));
      start = i + 1;
    }
    else if (line[i] == '"')
      is_quoted = !is_quoted;
  while (cells.size() > first && cells.back().empty())
    cells.pop_back();
  if (cells.size() > first)
    all_rows.push_back({number, first, cells.size() - first});
}

// One mark holds for the whole file. Only a number with both shows that one sets off thousands.
void CsvCells::find_decimal_mark(const char separator)
{
  std::array<const Row *, 2> seen{};
  bool is_ambiguous = true;
  for (const Row &row : all_rows)
    for (std::size_t column = 0; column < row.size; ++column)
    {
      const std::string_view cell = text(row, column);
      const std::size_t point = cell.rfind('.');
      const std::size_t comma = cell.rfind(',');
      if (point == comma ||
          (!is_ambiguous && std::max(point, comma) == nowhere_in_text &&
           seen[point == nowhere_in_text ? 1 : 0] != nullptr) ||
          cell.find_first_not_of("0123456789+-eE.,") != nowhere_in_text)
        continue;
      if (point != nowhere_in_text && comma != nowhere_in_text)
      {
        decimal_mark = point > comma ? '.' : ',';
        has_groups = true;
        return;
      }
      // A date in a title has two of them.
      if (cell.find_first_of(".,") == std::min(point, comma))
      {
        seen[point != nowhere_in_text ? 0 : 1] = &row;
        is_ambiguous = is_ambiguous && may_group(cell, std::min(point, comma));
      }
    }
  if (seen[0] != nullptr && seen[1] != nullptr)
    refuse(*seen[1], fmt::format("a number has a comma, and one in line {} a point; save the table "
                                 "with one decimal mark, and no marks for thousands",
                                 seen[0]->line));
  // A point is taken for a decimal point, unless semicolons hint at a country with decimal commas.
  if (const Row *const row = seen[1] != nullptr || separator != ';' ? seen[1] : seen[0];
      row != nullptr && is_ambiguous)
    refuse(
        *row,
        "each point or comma has three digits after it, and so may set off decimals or thousands; "
        "save the numbers with no marks for thousands, and with another number of decimals");
  decimal_mark = seen[1] != nullptr ? ',' : '.';
}

std::string_view CsvCells::text(const Row &row, const std::size_t column) const
{
  return column < row.size ? cells[row.first + column] : std::string_view();
}

std::optional<double> CsvCells::number(const Row &row, const std::size_t column) const
{
  std::string_view cell = text(row, column);
  cell.remove_prefix(cell.starts_with('+') ? 1 : 0);
  std::array<char, 64> plain{};
  if (cell.size() > plain.size())
    return std::nullopt;
  char *end = plain.data();
  for (std::size_t i = 0; i < cell.size(); ++i)
    if (cell[i] == decimal_mark)
      *end++ = '.';
    else if (cell[i] != '.' && cell[i] != ',')
      *end++ = cell[i];
    else if (!has_groups || !may_group(cell, i))
      return std::nullopt;
  double value = 0;
  const std::from_chars_result parsed = std::from_chars(plain.data(), end, value);
  return parsed.ec == std::errc() && parsed.ptr == end && std::abs(value) <= 1e100
             ? std::optional(value)
             : std::nullopt;
}

void CsvCells::refuse(const Row &row, const std::string &cause) const
{
  throw InputError(fmt::format("{}:{}: {}", origin, row.line, cause));
}
} // namespace equipoise
