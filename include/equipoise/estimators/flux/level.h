// What the bounds need when the solution has the mean 0.
//
// A load that balances does not see constants, so each test function may be taken to have the mean
// 0 on one cell, the stiffest. That cell then takes whatever is drained to it at no cost. A load is
// made to balance by taking off it a multiple of M, the mean over the domain. For a goal that
// changes nothing, as M(u) = 0. What quadrature leaves of its imbalance is a multiple of M again.

#pragma once

#include <equipoise/estimators/flux/method.h>

namespace equipoise
{
template <int dim>
class FloatingLevel
{
public:
  /// `method` has to outlive this. All ranks call each function together.
  FloatingLevel(const FluxMethod<dim> &method, const ScalarField<dim> &density,
                MPI_Comm communicator);

  void balance(EnclosedLoad &load) const;

  /// A bound on the size of M for a function, from its values cell by cell.
  double mean_size(const std::vector<double> &nodal_values) const;

  /// For those test functions v: bounds on M(v), and on the mean of |v| on that cell, over |||v|||.
  double mean_norm = 0;
  double cell_norm = 0;

private:
  Interval total(const Pairing &pairing) const;

  const FluxMethod<dim> &method;
  MPI_Comm communicator;
  std::vector<double> ones;
  std::shared_ptr<const EnclosedLoad> integral;
  Interval volume;
};
} // namespace equipoise
