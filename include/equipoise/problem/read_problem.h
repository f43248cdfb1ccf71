// The sections Mesh, Equation, Boundary and Goal, which mean the same in every program.

#pragma once

#include <equipoise/input/parameters.h>
#include <equipoise/problem/problem.h>

#include <set>

namespace equipoise
{
void declare_problem(Parameters &parameters);

/// What takes more of a program than fields, and is refused unless it offers that.
enum class Feature
{
  /// Problem::point_sources of radius 0.
  point_sources,
  /// Faces with a periodic neighbour.
  periodicity
};

/// Throws InputError for every fault that shows without a mesh.
template <int dim>
Problem<dim> read_problem(const Parameters &parameters, const std::set<Feature> &offered = {});
} // namespace equipoise
