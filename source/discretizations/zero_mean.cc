#include <equipoise/base/collective.h>
#include <equipoise/discretizations/enclosures/continuity.h>
#include <equipoise/discretizations/sampling/composite_quadrature.h>
#include <equipoise/discretizations/zero_mean.h>
#include <equipoise/mesh/check_problem.h>

#include <fmt/format.h>

namespace equipoise
{
template <int dim>
void allow_zero_mean(Problem<dim> &problem, const Triangulation<dim> &mesh)
{
  if (!problem.equation.velocity.is_zero() || !is_floating(problem, mesh))
    return;

  // A mesh of few cells can afford a rule of high order on each.
  const auto n_cells = static_cast<double>(mesh.n_global_active_cells());
  const unsigned int n_points = n_cells < 2000 ? 6 : 3;
  DensityEncloser densities({n_points, 2 * n_points, spread_for(n_cells), sample_spacing(mesh)},
                            n_points - 1, 0);
  enum Sum
  {
    sources,
    inflow,
    error,
    size,
    dirichlet_patches
  };
  std::vector<double> sums(5);
  const auto add = [&](const Sum sum, const Piece &piece, const Datum &datum)
  {
    const EnclosedDensity density = densities.enclose(piece, datum);
    const std::vector<double> modes = densities.project(density, piece.n_directions).modes;
    sums[sum] += modes[0];
    sums[error] += density.error.of_one();
    sums[size] += std::sqrt(std::inner_product(modes.begin(), modes.end(), modes.begin(), 0.));
  };
  const Datum source(problem.equation.source);
  const Datum flux(problem.boundary.neumann_flux);
  const Datum where = as_datum(problem.boundary.neumann_where);
  for_each_owned_cell(
      mesh,
      [&](const auto &cell)
      {
        if (!problem.equation.source.is_zero())
          add(sources, make_piece(*cell, {cell->material_id()}), source);
        for (const auto &face : cell->face_iterators())
          if (face->at_boundary())
          {
            const Piece piece = make_piece(*face, {cell->material_id(), face->boundary_id()});
            sums[dirichlet_patches] += find_minority(piece, where, true) ? 1 : 0;
            add(inflow, piece, flux);
          }
      });
  Utilities::MPI::sum(sums, communicator_of(mesh), sums);
  if (sums[dirichlet_patches] > 0)
    return;

  for (const PointSource<dim> &point : problem.point_sources)
  {
    sums[sources] += point.radius == 0 ? point.strength : 0;
    sums[size] += std::abs(point.strength);
  }
  if (const double imbalance = sums[sources] + sums[inflow];
      std::abs(imbalance) > sums[error] + 1e-9 * sums[size])
    problem.origins.refuse("Boundary/Neumann where",
                           fmt::format("with no Dirichlet face, reaction or Robin term the data "
                                       "must balance, but the sources give {:.6g} "
                                       "and the Neumann flux brings {:.6g}: an imbalance of {:.6g}",
                                       sums[sources], sums[inflow], imbalance));
  problem.boundary.zero_mean = problem.domain.density;
  problem.origins.remark("nothing fixes the level of the solution, so that of mean 0 is taken");
}

template void allow_zero_mean(Problem<2> &, const Triangulation<2> &);
template void allow_zero_mean(Problem<3> &, const Triangulation<3> &);
} // namespace equipoise
