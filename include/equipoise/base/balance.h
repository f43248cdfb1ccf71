// Where what the sources put in goes to.

#pragma once

#include <string>
#include <vector>

namespace equipoise
{
struct Balance
{
  /// What leaves through a part of the boundary.
  struct Outflow
  {
    std::string name;
    /// The integrals of -S grad u . n, and of (b . n) u.
    double flux = 0;
    double carried = 0;
  };

  /// The integrals of f, point sources included, and of c u.
  double sources = 0;
  double absorbed = 0;
  /// A face may be in several of these, and is counted once in the total.
  std::vector<Outflow> boundaries;
  Outflow total;

  /// It has what the solver and quadrature leave, and the integral of -u div b.
  double remainder() const { return sources - absorbed - total.flux - total.carried; }
};
} // namespace equipoise
