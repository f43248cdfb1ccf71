// The data for which a given u is the solution. They are derived as formulas, so the bounds can
// enclose them like any others.

#pragma once

#include <equipoise/problem/field_reader.h>
#include <equipoise/problem/problem.h>

namespace equipoise
{
/// Whether Equation/Manufactured is set. It then refuses the keys whose place it takes.
bool read_manufactured(const Parameters &parameters);

/// Sets f, g_D and the exact gradient, and returns S grad u. It comes after revolve_data().
template <int dim>
VectorField<dim> manufacture(const FieldReader<dim> &read, Problem<dim> &problem);

/// Sets g_N = flux . normal + a u, where both are those of the straight mesh.
template <int dim>
void manufacture_neumann_flux(const VectorField<dim> &flux, const VectorField<dim> &normal,
                              BoundaryConditions<dim> &boundary);
} // namespace equipoise
