// The text of summary.json, convergence.csv and iterations.csv. docs/results.md describes them.

#pragma once

#include <equipoise/output/results.h>

namespace equipoise
{
/// Raised whenever a reader of the earlier format could misread the new one.
inline constexpr int results_format = 1;

std::string summary_json(const Results &results);
std::string convergence_csv(const Results &results);
std::string iterations_csv(const Results &results);
} // namespace equipoise
