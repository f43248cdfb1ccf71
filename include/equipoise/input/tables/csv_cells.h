// The cells of a CSV file, whatever its separator and its decimal mark.

#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace equipoise
{
/// Blank lines, lines that start with "#", empty first columns, and empty cells at the end of a
/// line are left out.
class CsvCells
{
public:
  struct Row
  {
    std::size_t line;
    std::size_t first;
    std::size_t size;
  };

  /// `origin` starts the messages.
  CsvCells(std::string_view bytes, std::string origin);
  CsvCells(const CsvCells &) = delete;
  CsvCells &operator=(const CsvCells &) = delete;

  const std::vector<Row> &rows() const { return all_rows; }

  /// Empty beyond the end of the row.
  std::string_view text(const Row &row, std::size_t column) const;
  std::optional<double> number(const Row &row, std::size_t column) const;

  [[noreturn]] void refuse(const Row &row, const std::string &cause) const;

private:
  void add_row(std::string_view line, std::size_t number, char separator);
  void drop_empty_columns();
  void find_decimal_mark(char separator);

  std::string contents;
  std::string origin;
  std::vector<std::string_view> cells;
  std::vector<Row> all_rows;
  char decimal_mark = '.';
  /// Whether the other mark sets off thousands.
  bool has_groups = false;
};
} // namespace equipoise
