#include <equipoise/discretizations/dg/penalty_face.h>
#include <equipoise/mesh/periodic_faces.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>

namespace equipoise
{
template <int dim>
Tensor<1, dim> trace_constants(const Samples<SymmetricTensor<2, dim>> &diffusion,
                               const unsigned int degree)
{
  double skew = 0;
  std::array<double, dim> least{};
  least.fill(HUGE_VAL);
  for (const SymmetricTensor<2, dim> &s : diffusion.values)
    for (unsigned int d = 0; d < dim; ++d)
    {
      least[d] = std::min(least[d], s[d][d]);
      double correlations = 0;
      for (unsigned int e = 0; e < dim; ++e)
        if (e != d && s[d][e] != 0)
          correlations += std::abs(s[d][e]) / std::sqrt(s[d][d]) / std::sqrt(s[e][e]);
      skew = std::max(skew, correlations);
    }

  // A polynomial of degree k on [0, 1] has q(0)^2 + q(1)^2 <= (k + 1) (k + 2) ||q||^2. The flux has
  // degree p - 1 along the normal, or p if tangential derivatives take part.
  const double constant = (1 + skew) * (degree + 1) * (degree + 2 * std::min(1., 2 * skew));
  Tensor<1, dim> constants;
  for (unsigned int d = 0; d < dim; ++d)
    constants[d] = constant / least[d];
  return constants;
}

template <int dim>
PenaltyFace<dim>::PenaltyFace(const DoFHandler<dim> &dofs, const Problem<dim> &problem,
                              const Penalty penalty, const Sampling::Rule rule,
                              const std::vector<Tensor<1, dim>> &constants)
    : problem(problem), penalty(penalty), constants(constants),
      has_varying_coefficients(problem.equation.diffusion.depends_on_position() ||
                               problem.equation.velocity.depends_on_position()),
      has_varying_boundary_data(problem.boundary.dirichlet_value.depends_on_position() ||
                                problem.boundary.neumann_flux.depends_on_position() ||
                                problem.boundary.robin_coefficient.depends_on_position()),
      samplers(dofs, {rule})
{
  for (const Goal<dim> *const goal : problem.goals())
    if (goal->needs_trace() &&
        (goal->weight.depends_on_position() || goal->where.value_or(true).depends_on_position()))
      has_varying_boundary_data = true;
}

template <int dim>
void PenaltyFace<dim>::choose_points(const std::span<const FaceSide<dim>> face)
{
  const FaceSide<dim> &richer =
      face.back().cell->get_fe().degree > face[0].cell->get_fe().degree ? face.back() : face[0];
  const CellSampler<dim> &sampler = samplers.at(richer.cell);
  const bool is_composite = has_varying_coefficients || (n_sides == 1 && has_varying_boundary_data);
  points.assign(1, {});
  weights.assign(1, 1);
  for (unsigned int t = 0; t + 1 < dim; ++t)
  {
    const unsigned int n_intervals =
        is_composite
            ? sampler.n_intervals(richer.directions[t], std::abs(richer.ends[t] - richer.starts[t]))
            : 1;
    const auto [entry, is_new] =
        composite_rules.try_emplace({sampler.line_rule().size(), n_intervals});
    if (is_new)
      entry->second = QIterated<1>(sampler.line_rule(), n_intervals);
    rules[t] = &entry->second;

    const std::size_t n_before = points.size();
    points.resize(n_before * rules[t]->size());
    weights.resize(points.size());
    for (std::size_t q = points.size(); q-- > 0;)
    {
      points[q] = points[q % n_before];
      points[q][t] = rules[t]->point(q / n_before)[0];
      weights[q] = weights[q % n_before] * rules[t]->weight(q / n_before);
    }
  }
}

template <int dim>
typename PenaltyFace<dim>::Trace PenaltyFace<dim>::trace(const FaceSide<dim> &side,
                                                         const unsigned int s,
                                                         const Point<dim - 1> &on_face) const
{
  const unsigned int d = side.normal_direction();
  const Point<dim> reference = side.reference_point(on_face);
  const Tensor<2, dim> jacobian = geometries[s].jacobian(reference);
  const Tensor<2, dim> inverse = invert(jacobian);
  const Tensor<1, dim> area =
      (s == 0 ? 1 : -1) * side.sign() * side.share() * determinant(jacobian) * inverse[d];

  // A formula may jump on this very face, so each side reads it a little way inside its cell.
  Point<dim> point = geometries[s].point(reference);
  const Tensor<1, dim> across = transpose(jacobian)[d];
  point -=
      side.sign() * across *
      std::max(1e-13, 8 * std::numeric_limits<double>::epsilon() * point.norm() / across.norm());
  const Tags tags{side.cell->material_id()};
  const SymmetricTensor<2, dim> diffusion = problem.equation.diffusion(point, tags);
  const Tensor<1, dim> normal = area / area.norm();
  return {inverse * (diffusion * area), normal * (diffusion * normal),
          problem.equation.velocity(point, tags) * area};
}

template <int dim>
void PenaltyFace<dim>::reinit(const std::span<const FaceSide<dim>> face)
{
  n_sides = face.size();
  is_neumann = n_sides == 1 && problem.boundary.is_neumann(face[0].cell, face[0].face_number);
  choose_points(face);
  bool is_uniform = !has_varying_coefficients;
  for (unsigned int s = 0; s < n_sides; ++s)
  {
    geometries[s].reinit(*face[s].cell);
    is_uniform = is_uniform && geometries[s].is_affine();
    sides[s].basis.reinit(face[s], rules);
    sides[s].flux.setZero(points.size(), 2 * sides[s].basis.values.cols());
    sides[s].damping.setZero(points.size());
  }

  first_shares.setZero(points.size());
  outflows.setZero(points.size());
  dirichlet.setZero(points.size());
  std::array<Trace, 2> traces{};
  for (unsigned int q = 0; q < points.size() && !is_neumann; ++q)
  {
    for (unsigned int s = 0; s < n_sides && (q == 0 || !is_uniform); ++s)
      traces[s] = trace(face[s], s, points[q]);
    double sigma = 0;
    double outflow = 0;
    for (unsigned int s = 0; s < n_sides; ++s)
    {
      // The softer side counts for more, which makes the penalty a harmonic mean.
      const double omega = n_sides == 1
                               ? 1
                               : traces[1 - s].normal_diffusion /
                                     (traces[0].normal_diffusion + traces[1].normal_diffusion);
      const Tensor<1, dim> conormal = omega * traces[s].conormal;
      const unsigned int d = face[s].normal_direction();
      sigma += (n_sides == 1 ? penalty.boundary : penalty.interior) * conormal[d] *
               (conormal[d] * constants[face[s].cell->active_cell_index()][d]) / face[s].share();
      outflow += omega * traces[s].outflow;
      first_shares[q] = s == 0 ? omega : first_shares[q];

      const FaceBasis<dim> &basis = sides[s].basis;
      const Eigen::Index m = basis.values.cols();
      sides[s].flux.row(q).tail(m) = weights[q] * conormal[d] * basis.values.row(q);
      for (unsigned int t = 0; t + 1 < dim; ++t)
        sides[s].flux.row(q).head(m) +=
            weights[q] * conormal[face[s].directions[t]] * basis.derivatives[t].row(q);
    }
    outflows[q] = weights[q] * outflow;
    for (unsigned int s = 0; s < n_sides; ++s)
      sides[s].damping[q] = weights[q] * (sigma + std::max(0., s == 0 ? -outflow : outflow));
  }
  if (n_sides == 1)
    sample_boundary(face[0]);
  else if (problem.boundary.periodic.any() && face[0].cell->at_boundary(face[0].face_number))
    sample_offset(face[0]);
}

template <int dim>
void PenaltyFace<dim>::sample_offset(const FaceSide<dim> &side)
{
  const CellSampler<dim> &sampler = samplers.at(side.cell);
  const Tensor<1, dim> shift = periodic_shift(*side.cell, side.face_number);
  for (unsigned int q = 0; q < points.size(); ++q)
  {
    const Point<dim> point = sampler.boundary_point(side.reference_point(points[q]));
    dirichlet[q] =
        problem.boundary.periodic_offset(point) - problem.boundary.periodic_offset(point + shift);
  }
}

// With the jump j = [u] - g, the flux out of the first side is (penalty + outflow) j - {flux u}.
template <int dim>
typename PenaltyFace<dim>::Outside PenaltyFace<dim>::outside(const FaceSide<dim> &side,
                                                             const unsigned int number)
{
  const CellSampler<dim> &sampler = samplers.at(side.cell);
  const auto n = static_cast<Eigen::Index>(points.size());
  Outside result{{}, sampler.tags(side.face_number), DenseVector(n), DenseVector(n)};
  for (Eigen::Index q = 0; q < n; ++q)
  {
    const Point<dim> reference = side.reference_point(points[q]);
    const Tensor<2, dim> jacobian = geometries[number].jacobian(reference);
    const Tensor<1, dim> normal = side.sign() * side.share() * weights[q] * determinant(jacobian) *
                                  invert(jacobian)[side.normal_direction()];
    result.places.push_back(sampler.boundary_point(reference));
    result.areas[q] = normal.norm();
    result.flows[q] = problem.equation.velocity(result.places.back(), sampler.tags()) * normal;
  }

  const double sign = number == 0 ? 1 : -1;
  const DenseVector damping = sign * (sides[number].damping + sign * outflows);
  const DenseVector pull =
      number == 0 ? DenseVector(-first_shares) : DenseVector(1 - first_shares.array());
  result.flux.constant =
      is_neumann ? DenseVector(-load) : DenseVector(-damping.cwiseProduct(dirichlet));
  result.value.constant = -pull.cwiseProduct(dirichlet);
  for (unsigned int s = 0; s < n_sides; ++s)
  {
    const DenseMatrix &values = sides[s].basis.values;
    const double in_jump = s == 0 ? 1 : -1;
    result.flux.of_sides[s] = -sign * sides[s].flux;
    result.flux.of_sides[s].leftCols(values.cols()) += (in_jump * damping).asDiagonal() * values;
    result.value.of_sides[s].setZero(n, 2 * values.cols());
    result.value.of_sides[s].leftCols(values.cols()) =
        (in_jump * pull.array() + (s == number ? 1 : 0)).matrix().asDiagonal() * values;
  }
  return result;
}

template <int dim>
void PenaltyFace<dim>::sample_boundary(const FaceSide<dim> &side)
{
  const CellSampler<dim> &sampler = samplers.at(side.cell);
  const Tags tags = sampler.tags(side.face_number);
  const BoundaryConditions<dim> &boundary = problem.boundary;
  load.resize(points.size());
  for (unsigned int q = 0; q < points.size(); ++q)
  {
    const Point<dim> reference = side.reference_point(points[q]);
    const Point<dim> point = sampler.boundary_point(reference);
    if (is_neumann)
    {
      const Tensor<2, dim> jacobian = geometries[0].jacobian(reference);
      const double surface =
          weights[q] * determinant(jacobian) * invert(jacobian)[side.normal_direction()].norm();
      sides[0].damping[q] = surface * boundary.robin_coefficient(point, tags);
      load[q] = surface * boundary.neumann_flux(point, tags);
    }
    else
      dirichlet[q] = boundary.dirichlet_value(point, tags);
  }
}

template <int dim>
DenseMatrix PenaltyFace<dim>::matrix(const unsigned int test, const unsigned int trial) const
{
  const Side &v = sides[test];
  const Side &u = sides[trial];
  const double v_sign = test == 0 ? 1 : -1;
  const double u_sign = trial == 0 ? 1 : -1;
  const Eigen::Index rows = v.basis.values.cols();
  const Eigen::Index columns = u.basis.values.cols();

  DenseMatrix against_values = -v_sign * u.flux;
  against_values.leftCols(columns) += (v_sign * u_sign * v.damping).asDiagonal() * u.basis.values;
  DenseMatrix result = DenseMatrix::Zero(2 * rows, 2 * columns);
  result.topRows(rows).noalias() = v.basis.values.transpose() * against_values;
  result.leftCols(columns).noalias() -= u_sign * v.flux.transpose() * u.basis.values;
  return result;
}

template <int dim>
DenseVector PenaltyFace<dim>::right_hand_side(const unsigned int side) const
{
  const Side &own = sides[side];
  DenseVector moments = -(own.flux.transpose() * dirichlet);
  moments.head(moments.size() / 2) +=
      own.basis.values.transpose() *
      (is_neumann ? load
                  : DenseVector((side == 0 ? 1. : -1.) * own.damping.cwiseProduct(dirichlet)));
  return moments;
}

template <int dim>
typename PenaltyFace<dim>::Residual
PenaltyFace<dim>::residual(const std::span<const DenseVector> u,
                           const std::span<const DenseVector> z) const
{
  const auto signed_trace = [&](const unsigned int s, const DenseVector &modes) -> DenseVector
  { return (s == 0 ? 1. : -1.) * (sides[s].basis.values * modes.head(modes.size() / 2)); };
  DenseVector u_jump = signed_trace(0, u[0]) - dirichlet;
  if (n_sides == 2)
    u_jump += signed_trace(1, u[1]);
  DenseVector u_flux = sides[0].flux * u[0];
  if (n_sides == 2)
    u_flux += sides[1].flux * u[1];

  Residual result{0, is_neumann ? 0 : u_jump.lpNorm<Eigen::Infinity>()};
  for (unsigned int s = 0; s < n_sides; ++s)
  {
    const DenseVector z_trace = signed_trace(s, z[s]);
    result.value += z_trace.dot(u_flux - sides[s].damping.cwiseProduct(u_jump)) +
                    u_jump.dot(sides[s].flux * z[s]) + (is_neumann ? load.dot(z_trace) : 0);
  }
  return result;
}

template Tensor<1, 2> trace_constants(const Samples<SymmetricTensor<2, 2>> &, unsigned int);
template Tensor<1, 3> trace_constants(const Samples<SymmetricTensor<2, 3>> &, unsigned int);
template class PenaltyFace<2>;
template class PenaltyFace<3>;
} // namespace equipoise
