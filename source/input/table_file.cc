#include <equipoise/base/errors.h>
#include <equipoise/input/table_file.h>
#include <equipoise/input/tables/csv_cells.h>
#include <equipoise/input/text.h>

#include <fmt/format.h>

#include <span>

namespace equipoise
{
namespace
{
struct TableEntry
{
  DataTable::Place place;
  double value;
  const CsvCells::Row *row;
};

double required_number(const CsvCells &csv, const CsvCells::Row &row, const std::size_t column)
{
  if (const std::optional<double> number = csv.number(row, column))
    return *number;
  csv.refuse(row, csv.text(row, column).empty()
                      ? fmt::format("column {} is empty; a table must have no hole", column + 1)
                      : fmt::format("\"{:.40}\" in column {} is not a finite number; a table must "
                                    "have no hole",
                                    csv.text(row, column), column + 1));
}

/// A matrix has the x in its first row, and so numbers in all of it but the corner.
bool heads_matrix(const CsvCells &csv, const CsvCells::Row &row)
{
  return row.size > 2 && !csv.number(row, 0) && csv.number(row, 1) && csv.number(row, 2);
}

std::vector<TableEntry> entries_of(const CsvCells &csv, const std::span<const CsvCells::Row> rows)
{
  const CsvCells::Row &head = rows[0];
  const bool is_matrix = heads_matrix(csv, head);
  if (!is_matrix && head.size > 3)
    csv.refuse(head,
               fmt::format("expected x and a value, or x, y and a value, but found {} columns; "
                           "a matrix needs the x in its first row, after an empty corner",
                           head.size));
  const std::size_t width = std::max<std::size_t>(head.size, 2);
  std::vector<double> xs;
  for (std::size_t column = 1; column < width && is_matrix; ++column)
    xs.push_back(required_number(csv, head, column));

  // A corner such as x\y names the variable of the rows first.
  const std::string corner = comparable(csv.text(head, 0));
  const bool is_transposed = corner.starts_with('x') && corner.find('y') != std::string::npos &&
                             corner.find_first_of("\\/") != std::string::npos;
  std::vector<TableEntry> entries;
  for (const CsvCells::Row &row : rows.subspan(is_matrix ? 1 : 0))
  {
    if (row.size > width)
      csv.refuse(row, fmt::format("this row has {} columns, but line {} has {}", row.size,
                                  head.line, head.size));
    const double first = required_number(csv, row, 0);
    if (!is_matrix)
      entries.push_back({{first, width == 3 ? required_number(csv, row, 1) : 0},
                         required_number(csv, row, width - 1),
                         &row});
    for (std::size_t k = 0; k < xs.size(); ++k)
      entries.push_back(
          {is_transposed ? DataTable::Place{first, xs[k]} : DataTable::Place{xs[k], first},
           required_number(csv, row, k + 1), &row});
  }
  return entries;
}

std::vector<double> knots_of(const std::vector<TableEntry> &entries, const unsigned int variable)
{
  std::vector<double> knots;
  for (const TableEntry &entry : entries)
    if (knots.empty() || knots.back() != entry.place[variable])
      knots.push_back(entry.place[variable]);
  std::sort(knots.begin(), knots.end());
  knots.erase(std::unique(knots.begin(), knots.end()), knots.end());
  knots.shrink_to_fit();
  return knots;
}
} // namespace

DataTable parse_table(const std::string_view bytes, const std::string &origin)
{
  const CsvCells csv(bytes, origin);
  // A title may be a number, if it stands alone.
  const auto first = std::ranges::find_if(
      csv.rows(),
      [&](const CsvCells::Row &row)
      {
        return (row.size > 1 && (csv.number(row, 0) || csv.number(row, row.size - 1))) ||
               (&row > csv.rows().data() && csv.number(row, 0));
      });
  if (first == csv.rows().end())
    throw InputError(origin + ": it has no row of numbers");
  auto end = csv.rows().end();
  while (!csv.number(end[-1], 0) && !csv.number(end[-1], end[-1].size - 1))
    --end;
  const std::vector<TableEntry> entries = entries_of(csv, {first, end});

  std::array<std::vector<double>, 2> knots{knots_of(entries, 0)};
  if (first->size > 2)
    knots[1] = knots_of(entries, 1);
  if (knots[0].size() < 2 || (first->size > 2 && knots[1].size() < 2))
    throw InputError(origin + ": each variable needs two values or more, to interpolate between");
  const std::size_t size = knots[0].size() * std::max<std::size_t>(knots[1].size(), 1);
  if (size > 4 * entries.size())
    throw InputError(
        fmt::format("{}: its {} points do not fill a grid: they have {} different x and "
                    "{} different y",
                    origin, entries.size(), knots[0].size(), knots[1].size()));

  std::vector<double> values(size, NAN);
  for (const TableEntry &entry : entries)
  {
    const auto index = [&](const unsigned int v)
    { return std::ranges::lower_bound(knots[v], entry.place[v]) - knots[v].begin(); };
    double &value = values[index(0) + knots[0].size() * index(1)];
    if (!std::isnan(value) && value != entry.value)
      csv.refuse(*entry.row, fmt::format("this point has the value {} already; a jump needs two "
                                         "points a little apart",
                                         value));
    value = entry.value;
  }
  for (std::size_t k = 0; k < size; ++k)
    if (std::isnan(values[k]))
      throw InputError(fmt::format("{}: the table has a hole: no row gives the value at ({}, {})",
                                   origin, knots[0][k % knots[0].size()],
                                   knots[1][k / knots[0].size()]));
  return {std::move(knots), std::move(values), origin};
}
} // namespace equipoise
