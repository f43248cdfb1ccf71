// The sections Mesh, Equation, Boundary and Goal, which mean the same in every program.

#pragma once

#include <equipoise/input/parameters.h>
#include <equipoise/problem/problem.h>

namespace equipoise
{
void declare_problem(Parameters &parameters);

/// Throws InputError for every fault that shows without a mesh.
template <int dim>
Problem<dim> read_problem(const Parameters &parameters);
} // namespace equipoise
