#pragma once

#include <string>

namespace equipoise
{
/// A number that only some programs report.
struct Quantity
{
  /// In snake_case: the key in summary.json and the column in a CSV file.
  std::string name;
  double value;
};
} // namespace equipoise
