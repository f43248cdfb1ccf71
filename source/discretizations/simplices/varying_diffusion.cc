#include <equipoise/base/tensors.h>
#include <equipoise/discretizations/simplices/varying_diffusion.h>

namespace equipoise
{
template <int dim>
DiffusionIntegrals<dim>::DiffusionIntegrals(const TensorField<dim> &diffusion,
                                            const Scrutiny &scrutiny, const unsigned int degree)
    : element(LagrangeSimplex::get(dim, degree)),
      diffusions(
          diffusion,
          {degree + 3, std::max(scrutiny.order, degree + 3), scrutiny.spread, scrutiny.spacing},
          Weighting::none),
      rules(dim, degree + 3, degree + 1), gradient_rules(dim, degree, degree - 1)
{
  if (diffusion.expression())
    planes.emplace(*diffusion.expression());
}

template <int dim>
std::optional<SymmetricTensor<2, dim>> DiffusionIntegrals<dim>::constant_on(const SimplexPart &cell)
{
  return diffusions.constant_on(cell.piece());
}

template <int dim>
VaryingDiffusion<dim> DiffusionIntegrals<dim>::enclose(const Simplex<dim> &simplex, const Tags tags)
{
  VaryingDiffusion<dim> result{.inverse_jacobian = invert(simplex.jacobian()),
                               .volume = simplex.volume()};
  const SimplexPart whole = SimplexPart::of(simplex, {}, tags);
  std::vector<std::pair<SymmetricTensor<2, dim>, Interval>> ranges;
  const std::optional<double> axis_reach = diffusions.axis_reach(whole.piece());
  for (SimplexPart part : planes ? whole.split(*planes) : std::vector{whole})
  {
    // The axis is to be a whole side of the cube, or the one that collapses.
    while (axis_reach && (part.vertices[0][0] == 0) != (part.vertices[1][0] == 0))
      part = part.turned(1);
    EnclosedDiffusion<dim> s = diffusions.enclose(part.piece(), axis_reach);
    result.flaw = result.flaw ? result.flaw : s.flaw;
    // A part may be too thin for its own volume to be computed.
    if (!(trace(s.mean) > 0))
      s.mean = s.samples[0];
    result.mean += part.frame.share * s.mean;
    add_blur(part.frame, trace(s.mean), s.error);
    ranges.emplace_back(s.mean, s.multiples);

    auto &own = result.parts.emplace_back(typename VaryingDiffusion<dim>::Part{
        .frame = part.frame, .boxes = s.boxes, .distance = s.distance, .error = s.error});
    const SymmetricTensor<2, dim> identity = unit_symmetric_tensor<dim>();
    if (s.samples.is_uniform() ||
        !std::ranges::all_of(s.samples.values, [&](const SymmetricTensor<2, dim> &sample)
                             { return sample == sample[0][0] * identity; }))
      own.tensors = std::move(s.samples);
    else
    {
      own.shape = pull_back(identity, result.inverse_jacobian, result.volume);
      own.multiples.resize(s.samples.values.size());
      for (std::size_t q = 0; q < own.multiples.size(); ++q)
        own.multiples[q] = s.samples[q][0][0];
    }
    for (SymmetricTensor<2, dim> &sample : own.tensors.values)
      sample = pull_back(sample, result.inverse_jacobian, result.volume);
  }
  result.multiples = 1;
  for (const auto &[mean, multiples] : ranges)
    result.multiples = hull(result.multiples, multiples_of(mean, result.mean) * multiples);
  return result;
}

template <int dim>
template <typename Visitor>
void DiffusionIntegrals<dim>::for_each_box(const VaryingDiffusion<dim> &s, const Visitor &visit)
{
  for (const auto &part : s.parts)
    for (std::size_t b = 0, sample = 0; b < part.boxes.size(); ++b)
    {
      const PartRules::Table &table = rules.on(part.frame, part.boxes[b]);
      tensors.resize(table.points.size());
      for (std::size_t q = 0; q < tensors.size(); ++q, ++sample)
        tensors[q] =
            part.multiples.empty() ? part.tensors[sample] : part.multiples[sample] * part.shape;
      visit(part.boxes[b], table);
    }
}

template <int dim>
SymmetricTensor<2, dim> DiffusionIntegrals<dim>::resistance(const VaryingDiffusion<dim> &s)
{
  SymmetricTensor<2, dim> sum;
  for_each_box(s,
               [&](const auto &, const SimplexTable &table)
               {
                 for (std::size_t q = 0; q < tensors.size(); ++q)
                   sum += table.weights[q] * scaled_inverse(tensors[q]);
               });
  return sum;
}

template <int dim>
void DiffusionIntegrals<dim>::add_stiffness(const VaryingDiffusion<dim> &s, DenseMatrix &matrix)
{
  for_each_box(s, [&](const auto &, const SimplexTable &table)
               { equipoise::add_stiffness(element, table, tensors, matrix); });
}

/// Of the sum of the sizes of the gradient's components in space.
template <int dim>
DerivativeBounds DiffusionIntegrals<dim>::gradient_bounds(const VaryingDiffusion<dim> &s,
                                                          const PartFrame &frame,
                                                          const DenseVector &gradient)
{
  DerivativeBounds sum;
  DenseVector component(gradient.size() / dim);
  for (unsigned int c = 0; c < dim; ++c)
  {
    component.setZero();
    for (Eigen::Index i = 0; i < gradient.size(); ++i)
      component[i / dim] += gradient[i] * s.inverse_jacobian[i % dim][c];
    sum += gradient_rules.bounds(frame, component);
  }
  return sum;
}

/// The norm of a gradient in the part of S that its samples leave out where it jumps.
template <int dim>
double DiffusionIntegrals<dim>::excess_norm(const VaryingDiffusion<dim> &s,
                                            const DenseVector &gradient)
{
  const auto has_excess = [](const auto &part)
  { return std::ranges::any_of(part.boxes, [](const auto &box) { return box.excess > 0; }); };
  double squared = 0;
  if (std::ranges::any_of(s.parts, has_excess))
    for_each_box(s,
                 [&](const auto &box, const SimplexTable &table)
                 {
                   sample_field(table, gradient, fields[0]);
                   for (std::size_t q = 0; q < tensors.size(); ++q)
                     squared += box.excess * table.weights[q] *
                                (fields[0][q] * (tensors[q] * fields[0][q]));
                 });
  return std::sqrt(std::max(squared, 0.));
}

template <int dim>
double DiffusionIntegrals<dim>::project_flux(const VaryingDiffusion<dim> &s,
                                             const DenseVector &gradient, DenseVector &flux)
{
  const auto sample_flux = [&](const SimplexTable &table)
  {
    sample_field(table, gradient, fields[0]);
    for (std::size_t q = 0; q < tensors.size(); ++q)
      fields[0][q] = tensors[q] * fields[0][q];
  };
  flux.setZero();
  for_each_box(s,
               [&](const auto &, const SimplexTable &table)
               {
                 sample_flux(table);
                 project_field(table, fields[0], flux);
               });

  // The interpolant has too high a degree to be weighted by mu, so the largest mu stands in.
  double rest = 0;
  for_each_box(s,
               [&](const auto &box, const PartRules::Table &table)
               {
                 sample_flux(table);
                 sample_field(table, flux, fields[1]);
                 for (std::size_t q = 0; q < tensors.size(); ++q)
                 {
                   const Tensor<1, dim> gap = fields[0][q] - fields[1][q];
                   rest += box.factor * table.greatest_measure * table.plain_weights[q] *
                           (gap * (scaled_inverse(tensors[q]) * gap));
                 }
               });
  double distance = 0;
  for (const auto &part : s.parts)
    if (!part.distance.is_zero())
      distance +=
          s.volume * rules.measure_bounds(part.frame)[0][0] *
          Utilities::fixed_power<2>(part.distance(gradient_bounds(s, part.frame, gradient)));
  return std::sqrt(std::max(rest, 0.)) + std::sqrt(distance) + excess_norm(s, gradient);
}

template <int dim>
double DiffusionIntegrals<dim>::product(const VaryingDiffusion<dim> &s, const DenseVector &a,
                                        const DenseVector &b)
{
  double sum = 0;
  const bool is_square = &a == &b;
  for_each_box(s,
               [&](const auto &box, const SimplexTable &table)
               {
                 sample_field(table, a, fields[0]);
                 if (!is_square)
                   sample_field(table, b, fields[1]);
                 for (std::size_t q = 0; q < tensors.size(); ++q)
                   sum += box.factor * table.weights[q] *
                          (fields[0][q] * (scaled_inverse(tensors[q]) * fields[!is_square][q]));
               });
  return sum;
}

template <int dim>
double DiffusionIntegrals<dim>::energy_error(const VaryingDiffusion<dim> &s, const DenseVector &a,
                                             const DenseVector &b)
{
  double sum = excess_norm(s, a) * excess_norm(s, b);
  for (const auto &part : s.parts)
    if (!part.error.is_zero())
      sum += s.volume *
             part.error(gradient_bounds(s, part.frame, a) * gradient_bounds(s, part.frame, b) *
                        rules.measure_bounds(part.frame));
  return sum;
}

template class DiffusionIntegrals<2>;
template class DiffusionIntegrals<3>;
} // namespace equipoise
