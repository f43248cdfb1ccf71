#include <equipoise/input/formulas/piece_evaluation.h>
#include <equipoise/input/tables/data_table.h>

#include <algorithm>
#include <numbers>
#include <utility>

namespace equipoise
{
namespace
{
/// The rim, in last places of the terms of a condition.
constexpr double rim = 8 * last_place;

void set_constant(PieceEvaluation::Value &value, const double number)
{
  value.value = or_whole(number);
  value.degrees = {};
  value.is_affine = value.is_constant = true;
  value.corners.fill(number);
  value.magnitude = std::abs(number);
}

void assign_series(TaylorSeries &target, const TaylorSeries &source, const unsigned int order)
{
  target.value = source.value;
  target.degrees = source.degrees;
  for (unsigned int d = 0; d < 3; ++d)
    std::copy_n(source.terms[d].begin(), std::min(order, source.degrees[d]) + 1,
                target.terms[d].begin());
}

void assign(PieceEvaluation::Value &target, const PieceEvaluation::Value &source,
            const unsigned int order)
{
  assign_series(target, source, order);
  target.is_affine = source.is_affine;
  target.is_constant = source.is_constant;
  target.corners = source.corners;
  target.magnitude = source.magnitude;
}

void suppose(Interval &range, const double threshold, const int side)
{
  // The step keeps clear of underflow in what follows.
  const Interval limit = threshold + side * std::max(1e-100, rim * std::abs(threshold));
  range = side == 0 ? limit : side > 0 ? max(range, limit) : min(range, limit);
}

bool is_comparison(const Operation operation)
{
  return operation >= Operation::positive && operation <= Operation::not_positive;
}

bool has_bounded_terms(const TaylorSeries &series, const unsigned int order)
{
  for (unsigned int d = 0; d < 3; ++d)
    if (!is_bounded(series.term(d, std::min(order, series.degrees[d]))))
      return false;
  return is_bounded(series.value);
}
} // namespace

Piece::Place Piece::centre() const
{
  // Halving in pairs keeps a coordinate that all corners share.
  std::array<Place, 8> means = corners;
  for (unsigned int n = n_corners() / 2; n > 0; n /= 2)
    for (unsigned int v = 0; v < n; ++v)
      for (unsigned int c = 0; c < 3; ++c)
        means[v][c] = (means[2 * v][c] + means[2 * v + 1][c]) / 2;
  return means[0];
}

PieceEvaluation::PieceEvaluation(const Expression &expression)
    : expression(expression), values(expression.nodes().size()), is_needed(values.size())
{
}

int PieceEvaluation::side_of(const Expression::Index node) const
{
  const Interval &range = values[node].value;
  return range.lower() >= 0 ? 1 : range.upper() <= 0 ? -1 : 0;
}

/// Of a node that takes whole values, from the ranges of its operands.
std::optional<double> PieceEvaluation::decided_value(const Expression::Index index) const
{
  const Expression::Node &node = expression.nodes()[index];
  const Value &a = values[node.operands[0]];
  if (node.operation != Operation::equal)
  {
    const double low = apply(node.operation, a.value.lower(), 0, 0);
    return low == apply(node.operation, a.value.upper(), 0, 0) ? std::optional(low) : std::nullopt;
  }

  const Value &b = values[node.operands[1]];
  const Value &difference = values[node.operands[2]];
  if (norm(difference.value) <=
      equality_tolerance * std::min(abs(a.value).lower(), abs(b.value).lower()))
    return 1;
  // Even a line on which it holds leaves this open, since a sample might fall there.
  if (!zero_in(difference.value))
    return 0;
  return std::nullopt;
}

std::optional<Switch> PieceEvaluation::open_switch(const Expression::Index index) const
{
  const Expression::Node &node = expression.nodes()[index];
  const auto [a, b, c] = node.operands;
  if (values[index].is_constant)
    return std::nullopt;
  if (is_comparison(node.operation))
    return Switch{a};
  if (node.operation == Operation::equal)
    return Switch{c};
  if (node.operation == Operation::floor)
    return Switch{
        a, std::max(std::floor(values[a].value.lower()) + 1, std::floor(median(values[a].value)))};
  if (node.operation == Operation::atan2 && values[a].value.lower() < 0 &&
      values[a].value.upper() >= 0 && values[b].value.lower() < 0)
    return Switch{a};
  return std::nullopt;
}

void PieceEvaluation::decide(const Piece &piece, const std::span<const Supposition> suppositions)
{
  is_deciding = true;
  has_foreign_series = false;
  n_corners = piece.n_corners();
  const TaylorArithmetic arithmetic(0);
  for (Expression::Index index = 0; index < values.size(); ++index)
  {
    evaluate(index, piece, arithmetic, *this);
    for (const auto &[at, side] : suppositions)
      if (at.node == index)
        suppose(values[index].value, at.threshold, side);
      // What is supposed of a - constant holds for a, of which a branch may be a function.
      else if (const Expression::Node &node = expression.nodes()[at.node];
               node.operation == Operation::subtract && node.operands[0] == index &&
               !values[index].is_affine &&
               expression.nodes()[node.operands[1]].operation == Operation::constant && side != 0)
        suppose(values[index].value, at.threshold + expression.nodes()[node.operands[1]].value,
                side);
  }
}

std::optional<Switch> PieceEvaluation::select(const std::span<const Expression::Index> results)
{
  std::ranges::fill(is_needed, 0);
  for (const Expression::Index result : results)
    is_needed[result] = 1;
  std::optional<Switch> first;
  for (Expression::Index index = values.size(); index-- > 0;)
    if (const Expression::Node &node = expression.nodes()[index]; is_needed[index] != 0)
    {
      const auto [a, b, c] = node.operands;
      const bool is_whole = is_comparison(node.operation) || node.operation == Operation::equal ||
                            node.operation == Operation::floor;
      if (node.operation == Operation::select && values[a].is_constant)
        is_needed[values[a].corners[0] != 0 ? b : c] = 1;
      else if (!(is_whole || node.operation == Operation::select) || !values[index].is_constant)
        for (unsigned int k = 0; k < node.n_operands(); ++k)
          is_needed[node.operands[k]] = 1;
      if (const std::optional<Switch> open = open_switch(index))
        first = open;
    }
  return first;
}

void PieceEvaluation::enclose(const Piece &piece, const unsigned int order,
                              const PieceEvaluation &decisions)
{
  is_deciding = has_foreign_series = false;
  n_corners = piece.n_corners();
  first_culprits.clear();
  first_threshold = 0;
  const TaylorArithmetic arithmetic(order);
  for (Expression::Index index = 0; index < values.size(); ++index)
    if (decisions.is_needed[index] != 0)
    {
      evaluate(index, piece, arithmetic, decisions);
      if (const Expression::Node &node = expression.nodes()[index];
          first_culprits.empty() && !values[index].is_affine &&
          !has_bounded_terms(values[index], order))
      {
        const auto [a, b, c] = node.operands;
        if (node.operation == Operation::atan2)
          first_culprits = {a, b};
        else if (node.operation == Operation::table)
          blame_knot(node, decisions);
        else if (node.operation == Operation::foreign)
          first_culprits = {index};
        else
          first_culprits = {node.operation == Operation::divide ? b : c};
      }
    }
}

void PieceEvaluation::set_from_corners(Value &value, const Piece &piece) const
{
  const auto [least, greatest] = std::ranges::minmax(std::span(value.corners).first(n_corners));
  const double inset = is_deciding ? rim * value.magnitude : 0;
  // A face on which a condition is zero but for rounding.
  if (least != greatest && std::max(-least, greatest) <= inset)
    return set_constant(value, 0);
  value.is_affine = true;
  value.is_constant = least == greatest;
  value.value = or_whole(greatest - least > 4 * inset ? Interval(least + inset, greatest - inset)
                                                      : Interval(least, greatest));
  value.degrees = {};
  for (unsigned int d = 0; d < piece.n_directions && !is_deciding; ++d)
  {
    Interval slope = value.corners[1U << d] - value.corners[0];
    for (unsigned int v = 1; v < n_corners; ++v)
      if ((v >> d & 1U) == 0)
        slope = hull(slope, value.corners[v + (1U << d)] - value.corners[v]);
    value.terms[d][1] = or_whole(slope);
    value.degrees[d] = norm(value.terms[d][1]) > 0 ? 1 : 0;
  }
}

/// An affine function's range is exactly that of its corners, however the piece is shaped.
bool PieceEvaluation::evaluate_affine(const Expression::Index index, const Piece &piece)
{
  using enum Operation;
  const Expression::Node &node = expression.nodes()[index];
  const Value &a = values[node.operands[0]];
  const Value &b = values[node.operands[1]];
  Value &result = values[index];
  if (!a.is_affine || !b.is_affine)
    return false;
  // A point's rounding is to be followed through every operation.
  if (!is_deciding && piece.n_directions == 0)
    return false;
  if (a.is_constant && b.is_constant)
  {
    set_constant(result, apply(node.operation, a.corners[0], b.corners[0], 0));
    return true;
  }

  if (node.operation == add || node.operation == subtract)
    result.magnitude = a.magnitude + b.magnitude;
  else if (node.operation == negate)
    result.magnitude = a.magnitude;
  else if (node.operation == multiply && (a.is_constant || b.is_constant))
    result.magnitude = a.magnitude * b.magnitude;
  else if (node.operation == divide && b.is_constant && b.corners[0] != 0)
    result.magnitude = a.magnitude / std::abs(b.corners[0]);
  else
    return false;
  if (!std::isfinite(result.magnitude))
    return false;
  for (unsigned int v = 0; v < n_corners; ++v)
    result.corners[v] = apply(node.operation, a.corners[v], b.corners[v], 0);
  set_from_corners(result, piece);
  return true;
}

void PieceEvaluation::evaluate(const Expression::Index index, const Piece &piece,
                               const TaylorArithmetic &arithmetic, const PieceEvaluation &decisions)
{
  using enum Operation;
  const Expression::Node &node = expression.nodes()[index];
  const Operation operation = node.operation;
  const auto [first, second, third] = node.operands;
  const Value &a = values[first];
  const Value &b = values[second];
  Value &result = values[index];
  result.is_affine = result.is_constant = false;

  if (operation == constant || (operation == variable && node.value > 2))
    return set_constant(result, operation == constant ? node.value
                                : node.value == 3     ? piece.material
                                                      : piece.boundary);
  if (operation == foreign)
    return evaluate_foreign(static_cast<unsigned int>(node.value), piece, arithmetic.order, result);
  if (operation == variable)
  {
    const auto c = static_cast<unsigned int>(node.value);
    for (unsigned int v = 0; v < n_corners; ++v)
      result.corners[v] = piece.corners[v][c];
    result.magnitude = piece.scales[c];
    set_from_corners(result, piece);
    if (!is_deciding && piece.n_directions == 0)
      result.value += within(last_place * std::abs(result.corners[0]));
    return;
  }

  if (is_comparison(operation) || operation == equal || operation == floor)
  {
    if (const std::optional<double> decided = decisions.decided_value(index))
      return set_constant(result, *decided);
    const Interval &range = decisions.values[first].value;
    return arithmetic.rough(operation == floor
                                ? Interval(std::floor(range.lower()), std::floor(range.upper()))
                                : Interval(0, 1),
                            result);
  }
  if (operation == Operation::select)
  {
    if (const Value &test = decisions.values[first]; test.is_constant)
      return assign(result, test.corners[0] != 0 ? b : values[third], arithmetic.order);
    if (const Value &yes = decisions.values[second], &no = decisions.values[third];
        yes.is_constant && no.is_constant && yes.corners[0] == no.corners[0])
      return set_constant(result, yes.corners[0]);
    return arithmetic.rough(hull(b.value, values[third].value), result);
  }
  if (operation == min || operation == max)
  {
    if (const int side = decisions.side_of(third); side != 0)
      return assign(result, (side > 0) == (operation == max) ? a : b, arithmetic.order);
    result.value = operation == min ? boost::numeric::min(a.value, b.value)
                                    : boost::numeric::max(a.value, b.value);
    return arithmetic.kink(a, b, values[third], result);
  }
  if (operation == abs)
  {
    const int side = decisions.side_of(first);
    if (side > 0)
      return assign(result, a, arithmetic.order);
    arithmetic.function(negate, a, side < 0 ? result : scratch[0]);
    if (side == 0)
    {
      result.value = boost::numeric::abs(a.value);
      return arithmetic.kink(a, scratch[0], a, result);
    }
    result.is_affine = a.is_affine;
    result.is_constant = a.is_constant;
    result.magnitude = a.magnitude;
    std::ranges::transform(a.corners, result.corners.begin(), std::negate<>());
    return;
  }
  if (operation == table && width(a.value) == 0 && width(b.value) == 0)
    return set_constant(result, (*node.table)({a.value.lower(), b.value.lower()}));
  if (operation == table)
    return evaluate_table(node, arithmetic, decisions, result);
  if (operation == atan2)
    return evaluate_angle(node, arithmetic, decisions, result);
  if (evaluate_affine(index, piece))
    return;

  const auto is_zero = [](const Value &value)
  { return value.is_constant && norm(value.value) == 0; };
  if (operation == add || operation == subtract)
    arithmetic.add(a, operation == add ? 1 : -1, b, result);
  else if (operation == multiply && is_zero(a) && decisions.side_of(second) != 0)
    set_constant(result, a.corners[0] * (b.is_constant ? b.corners[0] : decisions.side_of(second)));
  else if (operation == multiply && is_zero(b) && decisions.side_of(first) != 0)
    set_constant(result, b.corners[0] * (a.is_constant ? a.corners[0] : decisions.side_of(first)));
  else if (operation == multiply)
    arithmetic.multiply(a, b, result);
  else if (operation == divide)
  {
    arithmetic.power(b, -1, scratch[0]);
    arithmetic.multiply(a, scratch[0], result);
  }
  else if (operation == power && decisions.values[second].is_constant)
    arithmetic.power(a, decisions.values[second].corners[0], result);
  else if (operation == power && a.value.lower() < 0)
    arithmetic.rough(Interval::whole(), result);
  else if (operation == power)
  {
    arithmetic.function(log, a, scratch[0]);
    arithmetic.multiply(scratch[0], b, scratch[1]);
    arithmetic.function(exp, scratch[1], result);
  }
  else
    arithmetic.function(operation, a, result);

  // As for 1 / (1 + exp(1000)), whose derivatives are lost in the overflow.
  if (norm(result.value) < 1e-250)
    result.degrees = {};
}

void PieceEvaluation::evaluate_foreign(const unsigned int number, const Piece &piece,
                                       const unsigned int order, Value &result)
{
  using Purpose = ForeignFunctions::Purpose;
  const ForeignFunctions &functions = expression.foreign_functions();
  if (const std::optional<double> known =
          functions.constant(number, piece.material, piece.boundary))
    return set_constant(result, *known);
  if (is_deciding && !functions.is_tested(number))
    return TaylorArithmetic(0).rough(Interval::whole(), result);
  if (!std::exchange(has_foreign_series, true))
    functions.enclose(piece, order, is_deciding ? Purpose::deciding : Purpose::bounding,
                      foreign_series);
  assign_series(result, foreign_series[number], order);
  if (width(result.value) == 0)
    set_constant(result, result.value.lower());
}

/// atan2(y, x), continued over the rim from the side on which the piece lies.
void PieceEvaluation::evaluate_angle(const Expression::Node &node,
                                     const TaylorArithmetic &arithmetic,
                                     const PieceEvaluation &decisions, Value &result)
{
  constexpr double pi = std::numbers::pi;
  const Value &y = values[node.operands[0]];
  const Value &x = values[node.operands[1]];
  const Interval inner_y = decisions.values[node.operands[0]].value;
  const Interval inner_x = decisions.values[node.operands[1]].value;
  // A zero has a sign, which picks the side of the cut.
  const Value &decided_y = decisions.values[node.operands[0]];
  const Value &decided_x = decisions.values[node.operands[1]];
  if (decided_y.is_constant && decided_x.is_constant &&
      (is_deciding || (zero_in(x.value) && zero_in(y.value))))
    return set_constant(result, std::atan2(decided_y.corners[0], decided_x.corners[0]));
  const bool is_above = decided_y.is_constant ? !std::signbit(decided_y.corners[0])
                                              : inner_y.lower() >= 0 && inner_y.upper() > 0;
  const bool is_cut = !is_above && inner_y.upper() >= 0 && inner_x.lower() < 0;

  const auto is_zero = [](const Value &value) { return norm(value.value) == 0; };
  if (is_zero(y) && (inner_x.lower() > 0 || (inner_x.upper() < 0 && decided_y.is_constant)))
    return set_constant(result, inner_x.upper() < 0 ? (is_above ? pi : -pi) : 0);
  if (is_zero(x) && !zero_in(inner_y))
    return set_constant(result, is_above ? pi / 2 : -pi / 2);
  if (is_cut)
    return arithmetic.rough(within(pi), result);
  if (zero_in(x.value) && zero_in(y.value))
    return arithmetic.rough(intersect(Interval(is_above ? 0 : -pi, inner_y.upper() < 0 ? 0 : pi),
                                      inner_x.lower() >= 0 ? within(pi / 2) : within(pi)),
                            result);

  // Divide by the coordinate that keeps farther from 0.
  const bool by_x = abs(x.value).lower() >= abs(y.value).lower();
  const double offset = !by_x                 ? std::copysign(pi / 2, y.value.lower())
                        : x.value.lower() > 0 ? 0
                        : is_above            ? pi
                                              : -pi;
  arithmetic.power(by_x ? x : y, -1, scratch[0]);
  arithmetic.multiply(by_x ? y : x, scratch[0], scratch[1]);
  arithmetic.function(Operation::atan, scratch[1], scratch[0]);
  scratch[1].value = offset;
  scratch[1].degrees = {};
  arithmetic.add(scratch[1], by_x ? 1 : -1, scratch[0], result);
}
} // namespace equipoise
