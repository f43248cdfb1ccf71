// What a named goal asks for, in place of the run's tolerance.

#pragma once

#include <optional>

namespace equipoise
{
/// At most one is set.
struct OwnTolerance
{
  std::optional<double> absolute;
  std::optional<double> relative;
};
} // namespace equipoise
