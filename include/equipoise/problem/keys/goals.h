// The section Goal, and the sections "Goal NAME".

#pragma once

#include <equipoise/problem/field_reader.h>
#include <equipoise/problem/problem.h>

namespace equipoise
{
void declare_goals(Parameters &parameters);

/// Fills in the goals of a problem that has its domain and its equation.
template <int dim>
void read_goals(const Parameters &parameters, const FieldReader<dim> &read, const MeshTags &tags,
                Problem<dim> &problem);
} // namespace equipoise
