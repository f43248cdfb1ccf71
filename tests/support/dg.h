// Meshes, problems and vectors for the tests of the discontinuous method.

#pragma once

#include <equipoise/discretizations/interior_penalty.h>

#include "support/problems.h"

namespace equipoise::test
{
/// Every term of the equation and every kind of boundary. The velocity is not free of divergence.
/// The exact solution is linear, so that each degree reproduces it on any mesh.
Settings linear_with_every_term(unsigned int dim);

/// A distorted mesh with hanging faces, which in 2D are anisotropic too, and degrees that vary.
template <int dim>
DiscontinuousSpace<dim> random_space(Triangulation<dim> &mesh, unsigned int highest_degree,
                                     std::mt19937 &random);

DistributedVector random_like(const DistributedVector &vector, std::mt19937 &random);

struct PrimalDualSolution
{
  DistributedVector x;
  DistributedVector y;
};

PrimalDualSolution solve_exactly(const PrimalDualSystem &system, unsigned int dim);

/// By deal.II's own FEValues, which knows nothing of our kernels.
template <int dim>
double l2_error(const DiscontinuousSpace<dim> &space, const DistributedVector &u,
                const ScalarField<dim> &exact);
} // namespace equipoise::test
