// The two ways in which a run ends early: bad input, and a stop that is nobody's mistake.

#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace equipoise
{
/// Input that cannot be used. The message names the file, the key and the cause.
class InputError : public std::runtime_error
{
public:
  using std::runtime_error::runtime_error;
};

/// Where a run stands.
enum class Status
{
  running,
  converged,
  completed,
  limit_reached,
  interrupted,
  failed
};

/// The spelling of a status in summary.json.
std::string_view to_string(Status status);

/// Ends a run before its tolerance is met. It has to be thrown on all ranks together.
class RunStopped : public std::runtime_error
{
public:
  RunStopped(const Status status, const std::string &reason)
      : std::runtime_error(reason), status(status)
  {
  }

  Status status;
};
} // namespace equipoise
