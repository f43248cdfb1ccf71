// Lets compiled library code read any of deal.II's vector types.

#pragma once

#include <equipoise/base/types.h>

#include <span>

namespace equipoise
{
/// A read-only reference to a vector. Under MPI the vector must hold its ghost values, which
/// a copy of a DistributedVector does not.
class VectorView
{
public:
  using Index = types::global_dof_index;

  /// Implicit, so that a function that takes a VectorView takes any vector.
  template <typename VectorType>
  requires requires(const VectorType &v) { v.locally_owned_elements(); }
  VectorView(const VectorType &vector) : vector(&vector), reader(&read_from<VectorType>) {}

  /// values[i] = vector(indices[i]).
  void read(const std::span<const Index> indices, const std::span<double> values) const
  {
    reader(vector, indices, values);
  }

private:
  template <typename VectorType>
  static void read_from(const void *vector, const std::span<const Index> indices,
                        const std::span<double> values)
  {
    for (std::size_t i = 0; i < indices.size(); ++i)
      values[i] = (*static_cast<const VectorType *>(vector))(indices[i]);
  }

  const void *vector;
  void (*reader)(const void *, std::span<const Index>, std::span<double>);
};
} // namespace equipoise
