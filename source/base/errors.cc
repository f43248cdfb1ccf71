#include <equipoise/base/errors.h>

namespace equipoise
{
std::string_view to_string(const Status status)
{
  switch (status)
  {
  case Status::running:
    return "running";
  case Status::converged:
    return "converged";
  case Status::completed:
    return "completed";
  case Status::limit_reached:
    return "limit reached";
  case Status::interrupted:
    return "interrupted";
  case Status::failed:
    break;
  }
  return "failed";
}
} // namespace equipoise
