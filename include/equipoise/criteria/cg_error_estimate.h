// The energy norm of the algebraic error in conjugate gradients, from the method's own numbers.
//
// Step j lowers the squared error by exactly Delta_j = alpha_j (r_j, z_j), where z_j is the
// preconditioned residual. Hence, for any delay d,
//
//   ||e_n||^2 = Delta_n + ... + Delta_(n+d-1) + ||e_(n+d)||^2.
//
// The sum is a lower bound on ||e_n||^2, and a sharp one once the last term is small. See (7.10)
// and (7.11) in Jiránek, Strakoš and Vohralík, "A posteriori error estimates including algebraic
// error and stopping criteria for iterative solvers".
//
// That paper leaves the choice of d open. Here the last term is forecast from the slowest recent
// convergence, an idea of Meurant, Papež and Tichý, "Accurate error estimation in CG", and d is the
// shortest delay for which the forecast is at most a quarter of the sum. This is a heuristic: CG
// can pause and then find error that no coefficient has shown yet.

#pragma once

#include <optional>
#include <vector>

namespace equipoise
{
struct DelayedEstimate
{
  /// Of the error `delay` steps ago. The present error is smaller, as a rule by half or more.
  double error;
  unsigned int delay;
};

class CGErrorEstimate
{
public:
  /// Takes in one step's alpha_j and (r_j, z_j).
  void add_step(double step_length, double residual_product);

  /// Empty until some delay can be trusted.
  std::optional<DelayedEstimate> trusted() const { return estimate; }

  /// The trusted estimate, or else infinity.
  double trusted_error() const;

  /// How far the iterate has moved, in the energy norm: a lower bound on the initial error.
  double distance() const;

  /// The trusted estimate, or else the distance.
  double best() const;

  /// Delta_j and (r_j, z_j) of each step.
  const std::vector<double> &decreases() const { return terms; }
  const std::vector<double> &residual_products() const { return products; }

private:
  double forecast_remainder() const;

  std::vector<double> terms;
  std::vector<double> products;
  std::optional<DelayedEstimate> estimate;
};
} // namespace equipoise
