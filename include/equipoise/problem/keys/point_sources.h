// The keys Equation/Point sources and Point source radius.

#pragma once

#include <equipoise/problem/field_reader.h>
#include <equipoise/problem/problem.h>

namespace equipoise
{
/// Lists them in the problem, and adds those with a radius to its source. In a solid of revolution
/// a source off the axis is a ring, and its strength is that of the whole.
template <int dim>
void read_point_sources(const Parameters &parameters, const FieldReader<dim> &read,
                        bool is_axisymmetric, Problem<dim> &problem);
} // namespace equipoise
