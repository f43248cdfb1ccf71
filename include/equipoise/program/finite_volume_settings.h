// The keys with which step 4 chooses its mesh, scheme, bound and solver.

#pragma once

#include <equipoise/criteria/bound_control.h>
#include <equipoise/estimators/finite_volume_bound.h>
#include <equipoise/mesh/tetrahedral_mesh.h>
#include <equipoise/mesh/triangle_mesh.h>
#include <equipoise/program/run.h>
#include <equipoise/solvers/solver_settings.h>

#include <variant>

namespace equipoise
{
struct FiniteVolumeSettings
{
  /// Empty for the multipoint scheme.
  std::optional<FaceAverage> two_point;
  OswaldWeights weights = OswaldWeights::automatic;
  /// Empty for CG's estimate, which is no bound.
  std::optional<AlgebraicBound> algebraic;

  SolverMethod method = SolverMethod::cg;
  /// Larger systems get algebraic multigrid.
  double largest_for_cholesky = 0;
  bool warm_start = true;
  std::variant<BoundControl::Settings, ResidualControl::Settings> criterion;
  /// If set, every iteration is recorded, and CG's estimate (7.11) has this fixed delay.
  std::optional<unsigned int> record_delay;

  /// An obstacle to the two-point scheme may show only on a later mesh, as a small patch of tensor
  /// diffusion does. The run then goes on with the multipoint scheme.
  template <int dim>
  FluxStencils<dim> stencils(const ControlVolumes<dim> &volumes, Run &run)
  {
    if (const auto obstacle = two_point ? two_point_obstacle(volumes) : std::nullopt)
    {
      run.warn("going on with the multipoint scheme, since " + *obstacle);
      two_point.reset();
    }
    return two_point ? two_point_stencils(volumes, *two_point) : multipoint_stencils(volumes);
  }
};

void declare_finite_volume_settings(Parameters &parameters);

/// Refuses the terms that the theory lacks, and names a program that has them.
template <int dim>
void require_pure_diffusion(const Problem<dim> &problem);

std::unique_ptr<TriangleMesh> make_finite_volume_mesh(const Problem<2> &problem, Run &run);
std::unique_ptr<TetrahedralMesh> make_finite_volume_mesh(const Problem<3> &problem, Run &run);

/// Takes the scheme that is valid on the first mesh and on all that will follow, and says which.
template <int dim>
FiniteVolumeSettings read_finite_volume_settings(const ControlVolumes<dim> &first, Run &run);
} // namespace equipoise
