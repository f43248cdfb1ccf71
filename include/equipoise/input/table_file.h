// Reads a table of measured data from CSV, as spreadsheets save it.
//
// Rows are "x, value" or "x, y, value", in any order. Or else a first row holds the x after a
// corner that is no number, and each later row starts with its y. Rows of text may come before
// and after.

#pragma once

#include <equipoise/input/tables/data_table.h>

#include <string_view>

namespace equipoise
{
inline constexpr std::size_t max_table_file_bytes = std::size_t{1} << 29U;

/// Throws an InputError that starts with `origin`, and gives the line and the cause.
DataTable parse_table(std::string_view bytes, const std::string &origin);
} // namespace equipoise
