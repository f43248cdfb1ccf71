#include <equipoise/base/tensors.h>
#include <equipoise/discretizations/enclosures/enclosed_diffusion.h>
#include <equipoise/discretizations/enclosures/tensor_bounds.h>

#include <deal.II/base/quadrature_lib.h>

namespace equipoise
{
namespace
{
/// The mean excess of the boxes' factors at which cutting stops. It trades time for sharpness only,
/// and in 3D a quarter of it takes eight times the boxes.
template <int dim>
constexpr double tolerated_factor = dim == 2 ? 0.1 : 0.4;

/// Gauss's rule is exact for the square of a polynomial times the multilinear part of the weight
/// (S D)^-1, so the factor is of second order in the variation of S and D.
double gauss_factor(const double spread, const double bend, const MeasureBounds &measure)
{
  const double size = median(measure.range);
  const double swell = radius(measure.range) / size;
  const double first_order = (1 + spread) * (1 + swell) / ((1 - spread) * (1 - swell));
  const double joint = spread + swell + spread * swell;
  const double joint_bend = bend + measure.bend / size + spread * swell;
  return joint < 1 ? std::min(first_order,
                              1 + (2 * joint_bend + joint * joint / (1 - joint)) * (1 + joint))
                   : first_order;
}
} // namespace

template <int dim>
Interval multiples_of(const SymmetricTensor<2, dim> &a, const SymmetricTensor<2, dim> &b)
{
  const double ratio = trace(a) / trace(b);
  if (a / trace(a) == b / trace(b))
    return ratio;
  const auto greatest =
      [](const SymmetricTensor<2, dim> &top, const SymmetricTensor<2, dim> &bottom)
  {
    const std::optional<Tensor<2, dim>> white = whitening(bottom);
    if (!white)
      return HUGE_VAL;
    return greatest_eigenvalue(symmetrize(*white * Tensor<2, dim>(top) * transpose(*white)));
  };
  return {std::min(ratio, 1 / greatest(b, a)), std::max(ratio, greatest(a, b))};
}

template <int dim>
struct DiffusionEncloser<dim>::Box
{
  struct Part
  {
    SymmetricTensor<2, dim> middle;
    double spread;
    double share;
  };

  /// One for each branch; none if S or D has no positive bounds.
  std::vector<Part> parts;
  std::optional<SymmetricTensor<2, dim>> stand_in;
  double factor = 1;
  double excess = 0;
  Interval volumes;
  Weights distance;
  Weights error;
  BoxVerdict verdict{HUGE_VAL};
  /// If its bounds have needed them.
  std::vector<SymmetricTensor<2, dim>> samples;
  /// At the axis the parts are those of S alone, and this is what w does to their multiples.
  Interval circumference = 1;

  Interval multiples(const Part &part, const SymmetricTensor<2, dim> &of) const
  {
    return multiples_of(part.middle, of) * Interval(1 - part.spread, 1 + part.spread) *
           circumference;
  }
};

template <int dim>
DiffusionEncloser<dim>::DiffusionEncloser(const TensorField<dim> &diffusion,
                                          const Scrutiny &scrutiny, const Weighting weighting)
    : diffusion(diffusion), scrutiny(scrutiny), weighting(weighting), points(scrutiny, 0, 0),
      rule(LineBasis::legendre(scrutiny.n_points - 1).tabulate(QGauss<1>(scrutiny.n_points)))
{
  if (diffusion.expression())
    encloser.emplace(*diffusion.expression());
  if (dim == 2 && encloser && diffusion.expression()->circumference)
    axis = std::make_unique<AxisWeight>(*diffusion.expression(), scrutiny, weighting);
}

template <int dim>
std::optional<SymmetricTensor<2, dim>> DiffusionEncloser<dim>::constant_on(const Piece &piece)
{
  if (diffusion.depends_on_position())
  {
    if (!encloser)
      return std::nullopt;
    encloser->enclose(piece, 1);
    if (encloser->is_cut() ||
        !std::ranges::all_of(encloser->branches()[0].results, &Enclosure::is_constant))
      return std::nullopt;
  }
  return diffusion(point_of<dim>(piece.centre()), tags_of(piece));
}

template <int dim>
typename DiffusionEncloser<dim>::Box
DiffusionEncloser<dim>::examine(const Piece &piece, const PieceMap &map, const UnitBox &box)
{
  const unsigned int n = scrutiny.n_points;
  const Piece part = part_of(piece, box);
  const MeasureBounds measure = weighting == Weighting::measure
                                    ? map.measure_bounds(box)
                                    : MeasureBounds{1, 0, DerivativeBounds(1)};
  const std::optional<AxisBox> at_axis = axis ? axis->examine(part) : std::nullopt;
  Encloser *const formulas = at_axis ? &axis->plain() : encloser ? &*encloser : nullptr;
  if (!constant)
    formulas->enclose(part, scrutiny.order);
  TensorBounds<dim> s =
      constant ? TensorBounds<dim>(*constant) : TensorBounds<dim>(formulas->branches()[0].results);

  Box result{{}, constant};
  if (!constant && !at_axis && !formulas->is_cut() && formulas->branches()[0].results.size() > 1 &&
      !(s.spread < tolerated_factor<dim> / 4) && whitening(s.middle) &&
      s.interpolation_error(n) < 0.2 * least_eigenvalue(s.middle))
  {
    points.for_each_point(box, dim,
                          [&](const Point<3> &reference, double) {
                            result.samples.push_back(
                                diffusion(point_of<dim>(map.place(reference)), tags_of(piece)));
                          });
    if (const TensorBounds<dim> sharper = s.sharpened(result.samples, rule);
        sharper.spread < s.spread)
      s = sharper;
  }
  result.parts = {{s.middle, s.spread, 1}};
  result.volumes = measure.range;
  for (std::size_t b = 1; !constant && b < formulas->branches().size(); ++b)
  {
    const TensorBounds<dim> other(formulas->branches()[b].results);
    result.parts[0].share = formulas->branches()[0].share.upper();
    result.parts.push_back({other.middle, other.spread, formulas->branches()[b].share.upper()});
  }

  std::array<double, 3> needs{};
  for (unsigned int d = 0; d < dim; ++d)
    needs[d] = measure.bounds[d][1] / measure.range.upper() +
               (s.bounds[d][1] + monic_legendre_norm(n) * s.bounds[d][n]) / s.bounds[d][0];
  if (std::isnan(needs[0] + needs[1] + needs[2]))
    needs = {};
  for (unsigned int d = 0; d < dim && at_axis && !(at_axis->slope > 0); ++d)
    needs[d] = at_axis->circumference.bounds[d][1];
  result.verdict.cut = choose_cut(part, constant ? std::nullopt : formulas->obstacle(), needs);
  if (!(measure.range.lower() > 0) || (at_axis && !(at_axis->slope > 0)) ||
      !std::ranges::all_of(result.parts, [](const auto &own) { return own.spread < 1; }))
  {
    result.parts.clear();
    return result;
  }

  double least = (1 - s.spread) * least_eigenvalue(s.middle);
  double roughness =
      monic_legendre_norm(n) * (s.bounds[0][n] + s.bounds[1][n] + s.bounds[2][n]) / least;
  if (!constant && !formulas->is_cut() && std::isinf(roughness) && 4 * s.bend < s.spread)
  {
    std::vector<Enclosure> entries = formulas->branches()[0].results;
    std::ranges::transform(entries, entries.begin(), &Enclosure::straightened);
    const TensorBounds<dim> nearly_affine(entries);
    s.bounds = nearly_affine.bounds;
    s.noise = nearly_affine.noise;
    roughness = std::isfinite(s.noise) ? s.noise / least : HUGE_VAL;
  }
  if (!constant && (formulas->is_cut() || !(roughness <= std::sqrt(s.spread))))
  {
    const SymmetricTensor<2, dim> &softest =
        std::ranges::min_element(result.parts, {},
                                 [](const auto &own) { return trace(own.middle); })
            ->middle;
    Interval multiples = result.multiples(result.parts[0], softest);
    for (const auto &own : result.parts)
      multiples = hull(multiples, result.multiples(own, softest));
    result.stand_in = multiples.lower() * softest;
    result.excess = multiples.upper() / multiples.lower() - 1;
    s = TensorBounds<dim>(*result.stand_in);
    least = least_eigenvalue(s.middle);
    roughness = 0;
  }

  const double unevenness = (result.factor = gauss_factor(s.spread, s.bend, measure)) - 1;
  const double relative_excess = result.excess;
  if (at_axis)
  {
    const Enclosure &w = at_axis->circumference;
    result.circumference = {at_axis->slope, std::max(at_axis->slope, w.range.upper())};
    result.factor = at_axis->factor * (1 + s.spread) / (1 - s.spread) * measure.range.upper() /
                    measure.range.lower();
    // A Gauss sum may miss this much of a bent w, as its first point lies beyond 1 / n^2.
    result.excess *= n * n * w.range.upper() / at_axis->slope;
    least *= at_axis->slope / at_axis->distance_factor;
    s.noise = s.noise * w.range.upper() + radius(w.centre) * s.bounds[0][0];
    s.bounds = s.bounds * w.bounds;
    s.middle *= w.range.upper();
    // The constant below S is still to be multiplied by w.
    if (result.stand_in)
      points.for_each_point(box, dim,
                            [&](const Point<3> &reference, double)
                            {
                              result.samples.push_back(
                                  axis->circumference(map.place(reference), tags_of(piece)) *
                                  *result.stand_in);
                            });
    result.stand_in.reset();
  }
  result.distance = interpolation_weights(s.bounds, n);
  result.distance[0][0] += s.noise;
  for (auto &along : result.distance)
    for (double &weight : along)
      weight /= std::sqrt(least) * std::sqrt(measure.range.lower());
  result.error = quadrature_weights(s.bounds * measure.reciprocal(), n,
                                    map.is_affine() ? 2 * n - 4 : 2 * n - 2, box);
  result.error[0][0] += s.noise / measure.range.lower();

  // A soft part counts for more, since the flux is measured by 1 / S. The weights steer only the
  // cuts, and are choices, not derived.
  const double tolerated_roughness =
      std::clamp(std::pow(0.1, n - 2.), 1e-4, 1e-2) / (dim == 2 ? 10 : 1);
  const double resistance = std::max(1., typical_size / trace(s.middle));
  result.verdict.left_out =
      box.volume() * (resistance * (Utilities::fixed_power<2>(unevenness / tolerated_factor<dim>) +
                                    Utilities::fixed_power<2>(roughness / tolerated_roughness)) +
                      1e4 * relative_excess);
  return result;
}

template <int dim>
void DiffusionEncloser<dim>::sample(const Piece &piece, const PieceMap &map, const UnitBox &box,
                                    const std::optional<SymmetricTensor<2, dim>> &stand_in,
                                    EnclosedDiffusion<dim> &result,
                                    const std::span<const SymmetricTensor<2, dim>> known) const
{
  auto next = known.begin();
  points.for_each_point(
      box, dim,
      [&](const Point<3> &reference, const double weight)
      {
        const double volume = weight * map.measure(reference);
        result.volume += volume;
        result.mean +=
            volume * result.samples.values.emplace_back(
                         stand_in ? *stand_in
                         : !known.empty()
                             ? *next++
                             : diffusion(point_of<dim>(map.place(reference)), tags_of(piece)));
      });
}

template <int dim>
EnclosedDiffusion<dim> DiffusionEncloser<dim>::enclose(const Piece &piece,
                                                       const std::optional<double> axis_reach)
{
  const PieceMap map(piece);
  EnclosedDiffusion<dim> result;
  constant = constant_on(piece);
  // Off the centre, where a formula's singularity is likely to sit.
  const SymmetricTensor<2, dim> typical =
      diffusion(point_of<dim>(map.place({0.47, 0.46, 0.45})), tags_of(piece));
  typical_size = trace(typical);

  std::vector<Box> boxes;
  std::vector<Leaf> leaves;
  const auto search = [&](const double spread)
  {
    boxes.clear();
    leaves = subdivide([&](const UnitBox &box)
                       { return boxes.emplace_back(examine(piece, map, box)).verdict; },
                       [] { return 1.; }, spread);
    return std::ranges::count(leaves, HUGE_VAL, &Leaf::left_out) == 0;
  };
  // A coarse cell in a fine mesh may need the closer look of a coarse mesh. Once that has failed
  // too, the guarantee is lost anyway.
  const bool lacks_reach = !axis_reach && this->axis_reach(piece);
  if ((constant || encloser) && !lacks_reach && !search(scrutiny.spread) && !has_given_up &&
      scrutiny.spread < spread_for(1))
    has_given_up = !search(spread_for(1));
  const auto unbounded = std::ranges::find(leaves, HUGE_VAL, &Leaf::left_out);
  if (leaves.empty() || unbounded != leaves.end())
  {
    result.flaw = leaves.empty() ? Flaw{lacks_reach ? Flaw::Kind::at_axis : Flaw::Kind::no_formula}
                                 : locate_flaw(piece, leaves,
                                               boxes[unbounded->number].volumes.lower() > 0
                                                   ? Flaw::Kind::not_positive
                                                   : Flaw::Kind::flat_cell);
    if (leaves.empty())
      for (const UnitBox &box : lacks_reach ? std::vector<UnitBox>(1) : scrutiny.even_boxes(piece))
        sample(piece, map, result.boxes.emplace_back(typename EnclosedDiffusion<dim>::Box{box}), {},
               result);
    // What the search has found still serves the estimate.
    for (const Leaf &leaf : leaves)
    {
      const Box &own = boxes[leaf.number];
      result.boxes.push_back({leaf.box, own.factor, own.excess});
      sample(piece, map, leaf.box,
             !constant && std::isinf(leaf.left_out) && leaf.box.is_thin() ? typical : own.stand_in,
             result);
    }
    result.mean /= result.volume;
    for (const SymmetricTensor<2, dim> &value : result.samples.values)
    {
      const Interval multiples = multiples_of(value, result.mean);
      result.multiples = hull(result.multiples, multiples);
      result.mean_deviation +=
          greatest_deviation(multiples) / static_cast<double>(result.samples.values.size());
    }
    result.volumes = weighting == Weighting::measure ? map.measure({0.5, 0.5, 0.5}) : 1;
    return result;
  }

  const unsigned int degree = scrutiny.n_points - (map.is_affine() ? 2 : 1);
  result.volumes = boxes[leaves[0].number].volumes;
  for (const Leaf &leaf : leaves)
  {
    const Box &own = boxes[leaf.number];
    result.boxes.push_back({leaf.box, own.factor, own.excess});
    result.distance.add_norm(own.distance, leaf.box, degree);
    result.error.add_integral(own.error, leaf.box, 2 * degree);
    result.volumes = hull(result.volumes, own.volumes);
    if (!constant)
      sample(piece, map, leaf.box, own.stand_in, result, own.samples);
  }
  result.distance.finish_norm();
  if (constant)
  {
    result.samples.values = {result.mean = *constant};
    return result;
  }

  result.mean /= result.volume;
  for (const Leaf &leaf : leaves)
    for (const auto &part : boxes[leaf.number].parts)
    {
      const Interval multiples = boxes[leaf.number].multiples(part, result.mean);
      const double volume = leaf.box.volume() * part.share *
                            map.measure_bounds(leaf.box).range.upper() / result.volume;
      result.multiples = hull(result.multiples, multiples);
      if (axis_reach)
        result.multiples =
            hull(result.multiples,
                 multiples.lower() * AxisWeight::discount(*axis_reach, part_of(piece, leaf.box)));
      result.mean_above += volume * std::max(multiples.upper() - 1, 0.);
      result.mean_below += volume * std::max(1 / multiples.lower() - 1, 0.);
      result.mean_deviation += volume * greatest_deviation(multiples);
    }
  result.mean_deviation = std::min(result.mean_deviation, greatest_deviation(result.multiples));
  return result;
}

template Interval multiples_of(const SymmetricTensor<2, 2> &, const SymmetricTensor<2, 2> &);
template Interval multiples_of(const SymmetricTensor<2, 3> &, const SymmetricTensor<2, 3> &);
template class DiffusionEncloser<2>;
template class DiffusionEncloser<3>;
} // namespace equipoise
