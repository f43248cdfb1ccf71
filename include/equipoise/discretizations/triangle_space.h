// Continuous P1 on conforming triangles, for geometric multigrid. Each node has the number of its
// vertex.

#pragma once

#include <equipoise/discretizations/simplex_space.h>

namespace equipoise
{
class TriangleSpace : public SimplexSpace<2>
{
public:
  /// The mesh has to outlive the space.
  TriangleSpace(TriangleMesh &mesh, const BoundaryConditions<2> &boundary,
                const Adaptivity &limits = {});

  void refine_functions(const RefinementPlan &plan,
                        const std::vector<DistributedVector *> &functions) override;

  /// From the space before the last refinement.
  const Prolongation &prolongation() const { return last_prolongation; }

private:
  void check_numbers() const;

  Prolongation last_prolongation;
};
} // namespace equipoise
