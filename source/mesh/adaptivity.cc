#include <equipoise/base/errors.h>
#include <equipoise/mesh/adaptivity.h>

#include <fmt/format.h>

#include <cmath>

namespace equipoise
{
std::optional<double> Adaptivity::tolerance_for(const double solution_size) const
{
  if (cycles)
    return std::nullopt;
  return tolerance.value_or(relative_tolerance * solution_size);
}

double Adaptivity::max_cells(const unsigned int dim, const unsigned int degree) const
{
  return static_cast<double>(max_dofs) / std::pow(degree, dim);
}

void Adaptivity::enforce_max_dofs(const double dofs) const
{
  if (dofs > static_cast<double>(max_dofs))
    throw RunStopped(Status::limit_reached,
                     fmt::format("the next mesh would exceed Adaptivity/Max DoFs = {}", max_dofs));
}

} // namespace equipoise
