// With no Dirichlet part, reaction or Robin term, a constant can be added to the solution, and
// there is one only if the data balance:
//
//   the integral of f  +  that of g_N  =  0.
//
// The solution of mean 0 is then taken. An imbalance too small to be refused is taken off f evenly.

#pragma once

#include <equipoise/problem/problem.h>

#include <deal.II/grid/tria.h>

namespace equipoise
{
/// Sets BoundaryConditions::zero_mean if the problem is of that kind. It comes before
/// check_problem(), in a program that heeds it.
///
/// Throws InputError if the imbalance is proven to exceed 1e-9 of the data's size.
template <int dim>
void allow_zero_mean(Problem<dim> &problem, const dealii::Triangulation<dim> &mesh);
} // namespace equipoise
