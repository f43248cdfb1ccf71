// The faults of a problem that show only on a mesh.

#pragma once

#include <equipoise/problem/problem.h>

#include <deal.II/grid/tria.h>

namespace equipoise
{
/// Evaluates every formula all over the mesh, and checks that the solution is unique and that the
/// goals and point sources lie in the domain. Throws InputError on all ranks.
template <int dim>
void check_problem(const Problem<dim> &problem, const Triangulation<dim> &mesh);

/// Whether the domain is in one piece, and has no Dirichlet face, no reaction and no Robin term.
template <int dim>
bool is_floating(const Problem<dim> &problem, const dealii::Triangulation<dim> &mesh);
} // namespace equipoise
