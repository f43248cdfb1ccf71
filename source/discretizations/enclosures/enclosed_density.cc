#include <equipoise/discretizations/enclosures/enclosed_density.h>

#include <deal.II/base/bounding_box.h>
#include <deal.II/base/quadrature_lib.h>

#include <numeric>

namespace equipoise
{
namespace
{
/// The share of the oscillation that the remainder may have. It trades time for sharpness only.
constexpr double tolerated_remainder = 0.5;

/// Whether corners of a piece coincide. Near those, a box is far smaller than its sides say.
bool collapses(const Piece &piece)
{
  return piece.n_directions > 1 && piece.corners[2] == piece.corners[3];
}

/// A constant in place of a datum that is not smooth on a box.
struct StandIn
{
  explicit StandIn(const Encloser &encloser)
  {
    const std::span<const Branch> branches = encloser.branches();
    const Interval range = encloser.range();
    Interval mean = range;
    if (branches.size() == 2)
    {
      const auto mix = [&](const double share)
      { return share * branches[0].results[0].range + (1 - share) * branches[1].results[0].range; };
      mean = hull(mix(branches[0].share.lower()), mix(branches[0].share.upper()));
    }
    // The middle of a range that is far too wide would spoil the solution.
    Interval likely = branches[0].results[0].centre;
    for (const Branch &branch : branches)
      likely = hull(likely, branch.results[0].centre);
    value = std::clamp(median(mean), likely.lower(), likely.upper());
    mean_error = norm(mean - value);
    double mean_square = 0;
    for (const Branch &branch : branches)
      mean_square += branch.share.upper() * norm(square(branch.results[0].range - value));
    distance = std::min(std::sqrt(mean_square), norm(range - value));
  }

  double value;
  double mean_error;
  /// In L2.
  double distance;
};
} // namespace

template <int dim>
Datum::Datum(const ScalarField<dim> &field, const std::optional<BoundingBox<dim>> &box)
    : value(
          [field, box](const Piece::Place &place, const Tags tags)
          {
            const Point<dim> point = point_of<dim>(place);
            return !box || box->point_inside(point, 0) ? field(point, tags) : 0;
          }),
      depends_on_position(box || field.depends_on_position()), formula(field.expression())
{
  if (box && (formula || field.variation() == Variation::none))
  {
    Expression masked;
    const Expression::Index zero = masked.constant(0);
    Expression::Index inside = masked.constant(1);
    for (unsigned int d = 0; d < dim; ++d)
      for (const auto &[side, limit] : {std::pair{Operation::not_negative, box->lower_bound(d)},
                                        {Operation::not_positive, box->upper_bound(d)}})
        inside = masked.select(masked.compare(side, masked.variable(d), masked.constant(limit)),
                               inside, zero);
    masked.results = {masked.select(
        inside, formula ? masked.include(*formula)[0] : masked.constant(field({})), zero)};
    formula = std::make_shared<Expression>(std::move(masked));
  }
  if (formula)
    enclosures = std::make_shared<Encloser>(*formula);
}

Datum::Datum(const Expression &formulas, const unsigned int result) : depends_on_position(true)
{
  const auto own = std::make_shared<Expression>(formulas);
  own->results = {formulas.results[result]};
  value = [own](const Piece::Place &place, const Tags tags) {
    return (*own)({place[0], place[1], place[2], 1. * tags.material, 1. * tags.boundary});
  };
  formula = own;
  enclosures = std::make_shared<Encloser>(*formula);
}

std::optional<double> Datum::constant_on(const Piece &piece) const
{
  if (depends_on_position && !formula)
    return std::nullopt;
  if (depends_on_position)
  {
    enclosures->enclose(piece, 1);
    if (enclosures->is_cut() || !enclosures->branches()[0].results[0].is_constant)
      return std::nullopt;
  }
  return value(piece.centre(), tags_of(piece));
}

std::optional<Flaw> check_not_negative(const Piece &piece, const Datum &datum)
{
  if (!datum.varies() || datum.expression() == nullptr)
    return std::nullopt;
  Encloser &encloser = datum.encloser();
  double size = 0;
  const auto judge = [&](const UnitBox &box) -> BoxVerdict
  {
    const Piece part = part_of(piece, box);
    encloser.enclose(part, 1);
    const Enclosure &first = encloser.branches()[0].results[0];
    size = std::max(size, is_bounded(first.centre) ? norm(first.centre) : 0);
    const double deficit = -encloser.range().lower() - 1e-14 * size;
    if (deficit > 0)
      datum(place_at(part, {0.47, 0.46, 0.45}), tags_of(part));
    return {std::clamp(deficit, 0., 1e300),
            choose_cut(part, encloser.obstacle(),
                       {first.bounds[0][1], first.bounds[1][1], first.bounds[2][1]})};
  };
  for (const Leaf &leaf : subdivide(
           judge, [] { return 0.; }, 64))
    if (leaf.left_out > 0 && !leaf.is_down_to_rounding)
      return Flaw{Flaw::Kind::may_be_negative, part_of(piece, leaf.box).centre()};
  return std::nullopt;
}

std::vector<UnitBox> Scrutiny::even_boxes(const Piece &piece) const
{
  std::vector<UnitBox> boxes(1);
  for (unsigned int d = 0; d < piece.n_directions; ++d)
  {
    const double length =
        point_of<3>(piece.corners[0]).distance(point_of<3>(piece.corners[1U << d]));
    for (double n = 1; n * n_points * spacing < length && n < 128; n *= 2)
      for (const UnitBox &box : std::exchange(boxes, {}))
        std::ranges::copy(halves(box, {d}), std::back_inserter(boxes));
  }
  return boxes;
}

struct DensityEncloser::Task
{
  const Piece &piece;
  const Datum &datum;
  Weighting weighting;
  PieceMap map;
};

struct DensityEncloser::Box
{
  std::optional<double> stand_in;
  /// Of the density, and its value at the centre.
  Interval range;
  double typical = 0;
  Weights distance;
  Weights error;
  std::optional<Cut> cut;
};

DensityEncloser::DensityEncloser(const Scrutiny &scrutiny, const unsigned int degree,
                                 const unsigned int factor_degree)
    : scrutiny(scrutiny), degree(degree), factor_degree(factor_degree),
      gauss(QGauss<1>(scrutiny.n_points)), rules(LineBasis::legendre(degree), gauss)
{
}

DensityEncloser::Box DensityEncloser::examine(const Task &task, const UnitBox &box) const
{
  const unsigned int n = scrutiny.n_points;
  const Piece part = part_of(task.piece, box);
  const MeasureBounds measure = task.weighting == Weighting::measure
                                    ? task.map.measure_bounds(box)
                                    : MeasureBounds{1, 0, DerivativeBounds(1)};
  Box result;
  std::array<double, 3> needs{};
  const auto take_as_smooth = [&](const DerivativeBounds &bounds)
  {
    const DerivativeBounds density = bounds * measure.bounds;
    result.distance = interpolation_weights(density, n);
    result.error = quadrature_weights(density, n, factor_degree, box);
    for (unsigned int d = 0; d < 3; ++d)
      needs[d] = density[d][n];
  };
  const auto take_as_constant = [&](const double value)
  {
    result.stand_in = value;
    take_as_smooth(DerivativeBounds(std::abs(value)));
  };

  if (!task.datum.varies())
  {
    take_as_constant(task.datum(part.centre(), tags_of(part)));
    result.range = *result.stand_in * measure.range;
    result.cut = choose_cut(part, {}, needs);
    return result;
  }

  Encloser &encloser = task.datum.encloser();
  encloser.enclose(part, scrutiny.order);
  const Enclosure &first = encloser.branches()[0].results[0];
  result.range = or_whole(encloser.range() * measure.range);
  result.typical = abs(first.centre).lower() * measure.range.upper();
  if (!is_bounded(result.range) || norm(result.range) > 1e110)
  {
    result.stand_in = 0;
    result.typical = result.typical < 1e110 ? result.typical : 0;
    result.distance = Weights(HUGE_VAL);
    // In a simplex, a box that is still long may be down to rounding across a singular plane.
    const std::optional<Obstacle> &obstacle = encloser.obstacle();
    if (!collapses(task.piece) || !obstacle || !obstacle->corners ||
        std::ranges::max(obstacle->variation) > obstacle->resolution)
      result.cut = choose_cut(part, obstacle, {});
    return result;
  }

  const double smooth_distance =
      monic_legendre_norm(n) * (first.bounds[0][n] + first.bounds[1][n] + first.bounds[2][n]);
  Weights distance;
  Weights error;
  if (!encloser.is_cut() && first.is_constant)
    take_as_constant(first.range.lower());
  else if (!encloser.is_cut() && smooth_distance < radius(first.range))
  {
    take_as_smooth(first.bounds);
    distance[0][0] = error[0][0] = radius(first.centre);
  }
  else if (!encloser.is_cut() && 4 * first.bend() < radius(first.range))
  {
    const Enclosure nearly_affine = first.straightened();
    take_as_smooth(nearly_affine.bounds);
    distance[0][0] = error[0][0] = radius(nearly_affine.centre);
    for (unsigned int d = 0; d < part.n_directions; ++d)
      needs[d] = radius(first.slopes[d]);
  }
  else
  {
    const StandIn stand_in(encloser);
    take_as_constant(stand_in.value);
    distance[0][0] = stand_in.distance;
    error[0][0] = stand_in.mean_error;
    for (unsigned int d = 0; d < part.n_directions; ++d)
    {
      error[d][1] = stand_in.distance / 2;
      needs[d] = first.bounds[d][n];
    }
  }
  result.distance += with_factor(distance, measure.bounds);
  result.error += with_factor(error, measure.bounds);
  result.cut = choose_cut(part, encloser.obstacle(), needs);
  return result;
}

void DensityEncloser::sample(const Task &task, const UnitBox &box,
                             const std::optional<double> stand_in, std::vector<double> &samples,
                             const Poles poles) const
{
  const bool is_weighted = task.weighting == Weighting::measure;
  const bool is_even = !is_weighted || task.map.is_affine();
  const double size = is_weighted ? task.map.measure({}) : 1;
  const Tags tags = tags_of(task.piece);
  // The map is faster, but may round a place close to a corner onto it.
  const bool is_delicate = collapses(task.piece) && box.volume() < 1e-3;
  const auto value = [&](const Point<3> &reference)
  {
    const Piece::Place at =
        is_delicate ? place_at(task.piece, reference) : task.map.place(reference);
    const bool is_pole = poles == Poles::possible &&
                         std::isinf((*task.datum.expression())(
                             {at[0], at[1], at[2], task.piece.material, task.piece.boundary}));
    return is_pole ? 0 : task.datum(at, tags);
  };
  for_each_point(box, task.piece.n_directions,
                 [&](const Point<3> &reference, double)
                 {
                   samples.push_back((stand_in ? *stand_in : value(reference)) *
                                     (is_even ? size : task.map.measure(reference)));
                 });
}

void DensityEncloser::add_singular_boxes(const Task &task, const std::vector<Leaf> &leaves,
                                         const std::vector<Box> &boxes,
                                         EnclosedDensity &result) const
{
  const auto tail = [&](const double power)
  {
    return singular_tail(
        leaves,
        [&](const Leaf &leaf)
        { return leaf.box.volume() * std::pow(boxes[leaf.number].typical, power); },
        [&](const Leaf &leaf)
        { return leaf.box.volume() * std::pow(norm(boxes[leaf.number].range), power); });
  };
  double volume = 0;
  double mass = 0;
  for (const Leaf &leaf : leaves)
  {
    volume += std::isinf(leaf.left_out) ? leaf.box.volume() : 0;
    mass += leaf.box.volume() * boxes[leaf.number].typical;
  }

  Weights distance;
  Weights error;
  distance[0][0] = std::sqrt(tail(2));
  error[0][0] = std::sqrt(volume) * distance[0][0];
  if (std::isinf(distance[0][0]))
  {
    // As an estimate, the mass of the datum takes the place of its norm.
    result.flaw = locate_flaw(task.piece, leaves, Flaw::Kind::not_square_integrable);
    const double lost = tail(1);
    result.distance = {};
    distance[0][0] = mass;
    error[0][0] = std::isfinite(lost) ? lost : mass;
  }
  result.distance.add_norm(distance, {}, factor_degree);
  result.error.add_integral(error, {}, factor_degree);
}

EnclosedDensity DensityEncloser::enclose(const Piece &piece, const Datum &datum,
                                         const Weighting weighting)
{
  const Task task{piece, datum, weighting, PieceMap(piece)};
  EnclosedDensity result;
  if (datum.varies() && datum.expression() == nullptr)
  {
    result.boxes = scrutiny.even_boxes(piece);
    for (const UnitBox &box : result.boxes)
      sample(task, box, {}, result.samples);
    result.range = {std::ranges::min(result.samples), std::ranges::max(result.samples)};
    result.flaw = {Flaw::Kind::no_formula};
    return result;
  }

  std::vector<Box> boxes;
  const auto judge = [&](const UnitBox &box) -> BoxVerdict
  {
    const Box &own = boxes.emplace_back(examine(task, box));
    return {box.volume() * Utilities::fixed_power<2>(for_one(own.distance)), own.cut};
  };
  const auto target = [&]
  {
    // A first look, which is kept if the datum is smooth and nothing has to be cut.
    if (datum.varies() && is_bounded(boxes[0].range))
    {
      result.boxes.emplace_back();
      sample(task, {}, {}, result.samples);
      const double rounding = 1e-13 * norm(boxes[0].range);
      return Utilities::fixed_power<2>(std::max(
          tolerated_remainder * project(result, piece.n_directions).oscillation, rounding));
    }
    return datum.varies() ? 0 : Utilities::fixed_power<2>(1e-6 * norm(boxes[0].range));
  };
  const std::vector<Leaf> leaves = subdivide(judge, target, scrutiny.spread);

  const bool is_sampled = leaves.size() == 1 && !result.boxes.empty() && !boxes[0].stand_in;
  if (!is_sampled)
    result = {};
  result.range = boxes[leaves[0].number].range;
  bool is_singular = false;
  for (const Leaf &leaf : leaves)
  {
    const Box &own = boxes[leaf.number];
    result.range = hull(result.range, own.range);
    if (!is_sampled)
    {
      // With no bound, samples are still the best guess, and they report a value out of range.
      const bool is_thin = collapses(piece) ? leaf.box.volume() < 1e-9 : leaf.box.is_thin();
      const bool is_given_up = std::isinf(leaf.left_out) && !is_thin;
      result.boxes.push_back(leaf.box);
      sample(task, leaf.box, is_given_up ? std::nullopt : own.stand_in, result.samples,
             is_given_up && datum.varies() ? Poles::possible : Poles::none);
    }
    is_singular = is_singular || std::isinf(leaf.left_out);
    if (std::isinf(leaf.left_out))
      continue;
    result.distance.add_norm(own.distance, leaf.box, factor_degree);
    result.error.add_integral(own.error, leaf.box, factor_degree);
  }
  if (is_singular)
    add_singular_boxes(task, leaves, boxes, result);
  result.distance.finish_norm();
  return result;
}

void DensityEncloser::apply(const UnitBox &box, const unsigned int n_directions,
                            FullMatrix<double> LineRule::*const table,
                            const std::span<const double> in, std::vector<double> &out)
{
  std::array<const FullMatrix<double> *, 3> tables{};
  for (unsigned int d = 0; d < n_directions; ++d)
    tables[d] = &(rules.on(box.from[d], box.to[d]).*table);
  apply_tensor_product(std::span(tables).first(n_directions), in, out);
}

DensityModes DensityEncloser::project(EnclosedDensity density, const unsigned int n_directions,
                                      const std::span<const double> factor)
{
  std::vector<double> values;
  double *sample = density.samples.data();
  for (const UnitBox &box : density.boxes)
  {
    apply(box, n_directions, &LineRule::legendre, factor, values);
    for (const double value : values)
      *sample++ *= value;
  }
  return project(density, n_directions);
}

DensityModes DensityEncloser::project(const EnclosedDensity &density,
                                      const unsigned int n_directions)
{
  const std::size_t per_box = density.samples.size() / density.boxes.size();
  DensityModes result;
  thread_local std::vector<double> part;
  for (std::size_t b = 0; b < density.boxes.size(); ++b)
  {
    apply(density.boxes[b], n_directions, &LineRule::test_legendre,
          {&density.samples[b * per_box], per_box}, part);
    result.modes.resize(part.size());
    std::ranges::transform(result.modes, part, result.modes.begin(), std::plus<>());
  }

  double squared = 0;
  double mass = 0;
  const double *sample = density.samples.data();
  for (const UnitBox &box : density.boxes)
  {
    apply(box, n_directions, &LineRule::legendre, result.modes, part);
    const double *projected = part.data();
    for_each_point(box, n_directions,
                   [&](const Point<3> &, const double weight)
                   {
                     const double rest = std::abs(*sample++ - *projected++);
                     squared += weight * rest * rest;
                     mass += weight * rest;
                   });
  }
  const bool has_norm = !density.flaw || density.flaw->kind == Flaw::Kind::no_formula;
  result.oscillation = has_norm ? std::sqrt(squared) : mass;
  return result;
}

template Datum::Datum(const ScalarField<1> &, const std::optional<BoundingBox<1>> &);
template Datum::Datum(const ScalarField<2> &, const std::optional<BoundingBox<2>> &);
template Datum::Datum(const ScalarField<3> &, const std::optional<BoundingBox<3>> &);
} // namespace equipoise
