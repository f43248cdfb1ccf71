// The keys with which step 4 chooses its mesh, scheme, bound and solver.

#pragma once

#include <equipoise/criteria/finite_volume_control.h>
#include <equipoise/estimators/finite_volume_bound.h>
#include <equipoise/mesh/tetrahedral_mesh.h>
#include <equipoise/mesh/triangle_mesh.h>
#include <equipoise/program/run.h>
#include <equipoise/program/solver_settings.h>

#include <variant>

namespace equipoise
{
enum class FluxScheme
{
  two_point,
  multipoint
};

enum class FiniteVolumePreconditioner
{
  incomplete_cholesky,
  algebraic_multigrid,
  /// The first for small systems.
  automatic
};

struct FiniteVolumeSettings
{
  FluxScheme scheme = FluxScheme::multipoint;
  FaceAverage face_average = FaceAverage::weighted_harmonic;
  OswaldWeights weights = OswaldWeights::automatic;
  /// Empty for CG's estimate, which is no bound.
  std::optional<AlgebraicBound> algebraic_bound;

  SolverMethod method = SolverMethod::cg;
  FiniteVolumePreconditioner preconditioner = FiniteVolumePreconditioner::automatic;
  bool warm_start = true;
  std::variant<FiniteVolumeControl::Settings, ResidualControl::Settings> criterion;
  /// If set, every iteration is recorded, and CG's estimate (7.11) has this fixed delay.
  std::optional<unsigned int> record_delay;

  bool uses_cholesky(const unsigned int n_unknowns) const
  {
    using enum FiniteVolumePreconditioner;
    return preconditioner == incomplete_cholesky ||
           (preconditioner == automatic && n_unknowns <= 20'000);
  }

  /// An obstacle to the two-point scheme may show only on a later mesh, as a small patch of tensor
  /// diffusion does. The run then goes on with the multipoint scheme.
  template <int dim>
  FluxStencils<dim> stencils(const ControlVolumes<dim> &volumes, Run &run)
  {
    if (scheme == FluxScheme::two_point)
    {
      const std::optional<std::string> obstacle = two_point_obstacle(volumes);
      if (!obstacle)
        return two_point_stencils(volumes, face_average);
      run.warn("going on with the multipoint scheme, since " + *obstacle);
      scheme = FluxScheme::multipoint;
    }
    return multipoint_stencils(volumes);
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
