// A solid of revolution about the axis x = 0, as a problem on its half section.
//
// Each integral gains the factor 2 pi x. So do S, b, c, f, g_N, a and the weights of the goals, but
// for a flux or an outflow, which have it from S or b. The axis is no boundary of the solid: its
// faces count as Neumann faces, where all these data vanish.

#pragma once

#include <equipoise/problem/field_reader.h>
#include <equipoise/problem/problem.h>

namespace equipoise
{
/// Whether Mesh/Coordinates asks for it. If so, this puts on the axis those vertices of a mesh that
/// are there but for rounding.
template <int dim>
bool read_axisymmetry(const Parameters &parameters, ImportedMesh<dim> &mesh);

/// All of it but the diffusion. It comes before a curved domain is pulled back.
template <int dim>
void revolve_data(const FieldReader<dim> &read, Problem<dim> &problem);

/// The rest, which comes after: the bounds need the two factors of the diffusion apart.
template <int dim>
void revolve_diffusion(Problem<dim> &problem);
} // namespace equipoise
