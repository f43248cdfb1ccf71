// Fills in the numbers of a cycle that every program reports in the same way.

#pragma once

#include <equipoise/discretizations/boundary_trace.h>
#include <equipoise/discretizations/finite_volumes/piecewise_quadratic.h>
#include <equipoise/discretizations/nodal_space.h>
#include <equipoise/output/results.h>
#include <equipoise/problem/problem.h>

#include <deal.II/dofs/dof_handler.h>

namespace equipoise
{
/// The size of the mesh, the energy, the goals, the balance, and the true errors where they are
/// known. The estimates are left to the caller.
template <int dim>
Cycle measure(const DoFHandler<dim> &dofs, const VectorView &solution, const Problem<dim> &problem,
              ErrorMeasure norm = ErrorMeasure::energy);

/// This is faster, and takes the residual of a scheme other than Galerkin's.
template <int dim>
Cycle measure(const NodalSpace<dim> &space, const VectorView &solution, const Problem<dim> &problem,
              ErrorMeasure norm = ErrorMeasure::energy,
              const ResidualAdder<dim> &add_residual = {});

template <int dim>
Cycle measure(const PiecewiseQuadratic<dim> &solution, std::uint64_t n_dofs,
              const Problem<dim> &problem);

/// The same for a program that estimates the error in a goal, whose computed value is `goal`.
template <int dim>
Cycle measure_goal(const DoFHandler<dim> &dofs, const VectorView &solution,
                   const Equation<dim> &equation, double goal, std::optional<double> exact_goal);

/// One cycle from those of measure_goal() for each of the problem's goals. The iterations add up.
/// Each has its own `guaranteed`, and its level of rounding.
template <int dim>
Cycle join_goals(std::vector<Cycle> cycles, const std::vector<double> &roundings,
                 const Problem<dim> &problem);

/// The least and the greatest nodal value.
std::vector<Quantity> extreme_values(const DistributedVector &solution);
std::vector<Quantity> extreme_values(const Vector<double> &solution);
} // namespace equipoise
