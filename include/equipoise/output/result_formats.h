// The text of summary.json, convergence.csv and iterations.csv. docs/results.md describes them.

#pragma once

#include <equipoise/output/results.h>

#include <set>

namespace equipoise
{
/// Raised whenever a reader of the earlier format could misread the new one.
inline constexpr int results_format = 1;

/// `earlier_files` lie beside the summary, and are of an earlier run.
std::string summary_json(const Results &results, const std::set<std::string> &earlier_files = {});
std::string convergence_csv(const Results &results);
std::string iterations_csv(const Results &results);

/// As one field of a CSV file, which a spreadsheet takes for text unless it is a number.
std::string csv_text(const std::string &text);
} // namespace equipoise
