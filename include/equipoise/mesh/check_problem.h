// The faults of a problem that show only on a mesh.

#pragma once

#include <equipoise/problem/problem.h>

#include <deal.II/grid/tria.h>

namespace equipoise
{
/// Evaluates every formula all over the mesh, and checks that the solution is unique and that the
/// goal lies in the domain. Throws InputError on all ranks.
template <int dim>
void check_problem(const Problem<dim> &problem, const Triangulation<dim> &mesh);
} // namespace equipoise
