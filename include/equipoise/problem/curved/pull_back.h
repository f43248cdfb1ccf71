// A problem on a curved domain, as the same problem on the straight mesh.
//
// With the map F, its derivative J and the normal n of a straight face, u(F(x)) solves the problem
// whose data are taken at F(x) and changed like this:
//
//   S  ->  det(J) J^-1 S J^-T          c, f, a goal's weight  ->  times det(J)
//   b  ->  det(J) J^-1 b               g_N, a                 ->  times det(J) |J^-T n|
//
// Energies and goals keep their values. So whatever takes a varying tensor solves on the true
// domain, and a bound for it is a bound there.

#pragma once

#include <equipoise/problem/problem.h>

namespace equipoise::curved
{
class Bending;

/// Throws InputError if a goal's or a source's point is outside the true domain.
template <int dim>
void pull_back(const std::shared_ptr<const Bending> &bending, Problem<dim> &problem);

/// As for b.
template <int dim>
VectorField<dim> pull_back_flux(const std::shared_ptr<const Bending> &bending,
                                const VectorField<dim> &flux);
} // namespace equipoise::curved
