#include <equipoise/discretizations/goal_value.h>
#include <equipoise/estimators/certified_bound.h>
#include <equipoise/estimators/flux_lower_bound.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>

#include <numeric>

namespace equipoise
{
namespace
{
/// Quadrature may account for this share of a bound before the guarantee is withdrawn.
constexpr double tolerated_doubt = 0.05;
constexpr const char *rough_load =
    "a load jumps or is singular inside a cell, so the error of integrating it is only estimated";

double square_sum(const std::vector<double> &values)
{
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.);
}

double plain_sum(const std::vector<double> &values)
{
  return std::accumulate(values.begin(), values.end(), 0.);
}
} // namespace

template <int dim>
CertifiedBound<dim>::CertifiedBound(const DoFHandler<dim> &dofs, const Equation<dim> &equation,
                                    const BoundaryConditions<dim> &boundary, FluxCache<dim> &cache)
    : equilibration(dofs, equation, boundary, cache)
{
  share_nodes();
}

template <int dim>
double CertifiedBound<dim>::sum(const double value) const
{
  return Utilities::MPI::sum(value, equilibration.dofs.get_communicator());
}

template <int dim>
Indicators CertifiedBound<dim>::by_active_cell(const std::vector<double> &squares) const
{
  std::vector<double> all(equilibration.dofs.get_triangulation().n_active_cells());
  for (std::size_t i = 0; i < squares.size(); ++i)
    all[equilibration.coefficients.cells[i]->active_cell_index()] = squares[i];
  return from_squares(all, equilibration.dofs.get_communicator());
}

// The cells around a node share its residual in proportion to their stiffness.
template <int dim>
void CertifiedBound<dim>::share_nodes()
{
  const DoFHandler<dim> &dofs = equilibration.dofs;
  const bool owns_all = Utilities::MPI::n_mpi_processes(dofs.get_communicator()) == 1;
  DistributedVector totals(dofs.locally_owned_dofs(),
                           owns_all ? dofs.locally_owned_dofs()
                                    : DoFTools::extract_locally_active_dofs(dofs),
                           dofs.get_communicator());
  CellSampler<dim> reader(dofs);
  for (std::size_t i = 0; i < equilibration.mesh.n_owned(); ++i)
  {
    const FluxCoefficients<dim> &own = equilibration.coefficients.of_cells[i];
    reader.reinit(equilibration.coefficients.cells[i]);
    for (const types::global_dof_index index : reader.dof_indices())
    {
      node_indices.push_back(index);
      totals(index) += node_shares.emplace_back(trace(own.diffusion) + own.least_reaction);
    }
  }
  totals.compress(VectorOperation::add);
  totals.update_ghost_values();
  for (std::size_t k = 0; k < node_shares.size(); ++k)
    node_shares[k] /= std::as_const(totals)(node_indices[k]);
}

template <int dim>
std::vector<double> CertifiedBound<dim>::misfit_norms(const ResidualData &residual) const
{
  std::vector<double> norms(equilibration.mesh.n_owned());
  CellMisfits<dim> misfits(equilibration);
  for (unsigned int cell = 0; cell < norms.size(); ++cell)
  {
    misfits.reinit(cell, residual);
    norms[cell] = std::sqrt(std::max(misfits * misfits, 0.));
  }
  return norms;
}

template <int dim>
double CertifiedBound<dim>::algebraic_bound(const VectorView &residual) const
{
  const FluxElement<dim> &element = equilibration.mesh.element;
  DistributedVector data = equilibration.mesh.cell_vector(element.n_data);
  std::vector<double> loads(element.n);
  for (std::size_t cell = 0; cell < equilibration.mesh.n_owned(); ++cell)
  {
    residual.read({&node_indices[cell * element.n], element.n}, loads);
    for (unsigned int i = 0; i < element.n; ++i)
      loads[i] *= node_shares[cell * element.n + i];
    add_small_product(element.from_loads, loads.data(), data.begin() + cell * element.n_data);
  }
  return std::sqrt(sum(square_sum(misfit_norms(equilibration.drained(std::move(data))))));
}

template <int dim>
EnergyCertificate CertifiedBound<dim>::certify(const Load<dim> &load, const VectorView &solution,
                                               const bool has_dirichlet_data) const
{
  EnergyCertificate result{.residual = equilibration.equilibrate(load, solution)};
  const ResidualData &residual = result.residual;
  result.misfits = misfit_norms(residual);
  result.lifting =
      lift_boundary_values(equilibration.dofs, equilibration.equation,
                           has_dirichlet_data ? equilibration.boundary : BoundaryConditions<dim>(),
                           residual.nodal_values);
  std::vector<double> squares(result.misfits.size());
  for (std::size_t i = 0; i < squares.size(); ++i)
    squares[i] = Utilities::fixed_power<2>(result.misfits[i] + residual.oscillations[i]);
  result.residual_bound = std::sqrt(sum(plain_sum(squares)));

  // The doubts of quadrature act like sources of one sign, and are charged to the cells that have
  // them.
  double margin = 0;
  if (const double doubt = sum(plain_sum(residual.quadrature_doubts)); doubt > 0)
  {
    const unsigned int n_data = equilibration.mesh.element.n_data;
    DistributedVector data = equilibration.mesh.cell_vector(n_data);
    for (std::size_t i = 0; i < squares.size(); ++i)
      data.local_element(i * n_data) = residual.quadrature_doubts[i];
    margin = std::sqrt(sum(square_sum(misfit_norms(equilibration.drained(std::move(data))))));
    for (std::size_t i = 0; i < squares.size(); ++i)
      squares[i] +=
          margin * (margin + 2 * result.residual_bound) * residual.quadrature_doubts[i] / doubt;
  }
  for (std::size_t i = 0; i < squares.size(); ++i)
    squares[i] += result.lifting.energies[i];
  result.indicators = by_active_cell(squares);
  result.indicators.rounding = residual.rounding;

  result.caveat =
      equilibration.coefficients.caveat ? equilibration.coefficients.caveat : result.lifting.caveat;
  if (!result.caveat && !equilibration.drain.is_complete())
    result.caveat =
        "the reaction or Robin term that fixes the solution covers no whole cell or face";
  if (!result.caveat &&
      margin > tolerated_doubt * result.indicators.total + 100 * residual.rounding)
    result.caveat = rough_load;
  return result;
}

template <int dim>
EnergyCertificate CertifiedBound<dim>::primal(const VectorView &u) const
{
  return certify({.volume = {.weight = equilibration.equation.source},
                  .neumann_flux = equilibration.boundary.neumann_flux},
                 u, true);
}

template <int dim>
EnergyCertificate CertifiedBound<dim>::dual(const Goal<dim> &goal, const VectorView &z) const
{
  return certify({goal, goal_scale(equilibration.dofs, goal)}, z, false);
}

template <int dim>
double CertifiedBound<dim>::lower_bound(const EnergyCertificate &certificate) const
{
  return flux_lower_bound(equilibration, certificate.residual);
}

template <int dim>
GoalCertificate CertifiedBound<dim>::goal_interval(const Goal<dim> &goal,
                                                   const EnergyCertificate &primal,
                                                   const EnergyCertificate &dual) const
{
  const FluxElement<dim> &element = equilibration.mesh.element;
  const std::size_t n_cells = equilibration.mesh.n_owned();
  const auto largest_value = [&](const ResidualData &of, const std::size_t cell)
  {
    return Eigen::Map<const DenseVector>(&of.nodal_values[cell * element.n], element.n)
        .lpNorm<Eigen::Infinity>();
  };

  // A product of two norms is shared among the cells by the squares of both.
  const double lifting = std::sqrt(sum(plain_sum(primal.lifting.energies)));
  const double primal_factor = primal.residual_bound / 2 + lifting;
  const auto over = [](const double a, const double b) { return b > 0 ? a / b : 0; };
  std::vector<double> widths(n_cells);
  CellMisfits<dim> primal_misfits(equilibration);
  CellMisfits<dim> dual_misfits(equilibration);
  double correction = 0;
  double doubt = 0;
  for (unsigned int i = 0; i < n_cells; ++i)
  {
    primal_misfits.reinit(i, primal.residual);
    dual_misfits.reinit(i, dual.residual);
    correction += primal_misfits * dual_misfits / 2;
    const double primal_size = primal.misfits[i] + primal.residual.oscillations[i];
    const double dual_size = dual.misfits[i] + dual.residual.oscillations[i];
    if (goal.type == GoalType::point_value)
      widths[i] = (primal_size + std::sqrt(primal.lifting.energies[i])) * dual_size;
    else
      widths[i] =
          (primal_factor * over(dual_size * dual_size, dual.residual_bound) +
           dual.residual_bound * (over(primal_size * primal_size, 2 * primal.residual_bound) +
                                  over(primal.lifting.energies[i], lifting)) +
           primal_size * dual_size - primal.misfits[i] * dual.misfits[i]) /
          2;
    const double cell_doubt =
        primal.residual.quadrature_doubts[i] * largest_value(dual.residual, i) +
        dual.residual.quadrature_doubts[i] * largest_value(primal.residual, i);
    widths[i] = std::max(widths[i], 0.) + cell_doubt;
    doubt += cell_doubt;
  }
  for (const auto &[slot, modes] : primal.lifting.mismatches)
    correction -= std::inner_product(modes.begin(), modes.end(),
                                     dual.residual.face_fluxes.begin() + element.m * slot, 0.);

  GoalCertificate result{sum(correction), sum(plain_sum(widths)), by_active_cell(widths),
                         primal.caveat ? primal.caveat : dual.caveat};
  // The two rounding levels are relative to the energies of the constants, and so is their product.
  result.indicators.rounding =
      primal.residual.rounding * dual.residual.rounding / std::numeric_limits<double>::epsilon();
  if (goal.type == GoalType::point_value)
    result.caveat =
        "a point value is not bounded in the energy norm; take the mean over a small box";
  else if (!result.caveat &&
           sum(doubt) > tolerated_doubt * result.half_width + result.indicators.rounding)
    result.caveat = rough_load;
  return result;
}

EnergyBounds certify_earlier_iterate(const EnergyBounds &later, const double decrease)
{
  const auto earlier = [decrease](const double bound)
  { return std::sqrt(std::max(bound * bound + decrease, 0.)); };
  return {earlier(later.lower), earlier(later.upper), earlier(later.algebraic)};
}

template class CertifiedBound<2>;
template class CertifiedBound<3>;
} // namespace equipoise
