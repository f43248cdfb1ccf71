#include <equipoise/input/formulas/term.h>

#include <algorithm>
#include <numbers>

namespace equipoise
{
namespace
{
/// f'(a), where `f` is f(a).
Term outer_derivative(const Operation operation, const Term &a, const Term &f)
{
  using enum Operation;
  const Term one = a.number(1);
  const auto bell = [&] { return a.number(2 * std::numbers::inv_sqrtpi) * (-(a * a)).with(exp); };
  // clang-format off
  switch (operation)
  {
  case abs: return a.with(negative).select(-one, one);
  case negate: return -one;
  case square: return a.number(2) * a;
  case sqrt: return a.number(0.5) / f;
  case exp:
  case expm1: return a.with(exp);
  case log: return one / a;
  case sin: return a.with(cos);
  case cos: return -a.with(sin);
  case tan: return one + f * f;
  case asin: return one / square_root(one - a * a);
  case acos: return -one / square_root(one - a * a);
  case atan: return one / (one + a * a);
  case sinh: return a.with(cosh);
  case cosh: return a.with(sinh);
  case tanh: return one - f * f;
  case asinh: return one / square_root(a * a + one);
  case acosh: return one / square_root(a * a - one);
  case atanh: return one / (one - a * a);
  case erf: return bell();
  case erfc: return -bell();
  default: return a.number(0);
  }
  // clang-format on
}

/// Zero where `inner` takes a branch that is zero, even if `outer` is infinite there.
Term times_inner(const Term &outer, const Term &inner)
{
  const Expression::Node node = inner.expression->nodes()[inner.index];
  const auto operand = [&](const unsigned int k) {
    return Term{inner.expression, node.operands[k]};
  };
  if (node.operation == Operation::select && (operand(1).is(0) || operand(2).is(0)))
    return operand(0).select(times_inner(outer, operand(1)), times_inner(outer, operand(2)));
  return outer * inner;
}

/// Of the node f, from its operands and their derivatives.
Term chain_rule(const Term &f, const std::array<Term, 3> &operands,
                const std::array<Term, 3> &slopes)
{
  using enum Operation;
  const auto [a, b, c] = operands;
  const auto [da, db, dc] = slopes;
  const Operation operation = f.expression->nodes()[f.index].operation;
  const auto over = [](const Term &top, const Term &bottom)
  { return top.is(0) ? top : top / bottom; };
  // clang-format off
  switch (operation)
  {
  case add: return da + db;
  case subtract: return da - db;
  case multiply: return da * b + a * db;
  case divide: return over(da - f * db, b);
  case atan2: return over(b * da - a * db, a * a + b * b);
  case min: return c.with(negative).select(da, db);
  case max: return c.with(positive).select(da, db);
  case select: return a.select(db, dc);
  case power: return times_inner(b * a.with(power, b - b.number(1)), da) + times_inner(a.with(positive).select(f * a.with(log), a.number(0)), db);
  default: return times_inner(outer_derivative(operation, a, f), da);
  }
  // clang-format on
}

std::vector<bool> needed_by(const Expression &whole,
                            const std::span<const Expression::Index> results)
{
  const std::vector<Expression::Node> &nodes = whole.nodes();
  std::vector<bool> is_needed(nodes.size());
  for (const Expression::Index result : results)
    is_needed[result] = true;
  for (std::size_t i = nodes.size(); i-- > 0;)
    for (unsigned int k = 0; is_needed[i] && k < nodes[i].n_operands(); ++k)
      is_needed[nodes[i].operands[k]] = true;
  return is_needed;
}
} // namespace

std::optional<Term> derivative(const Term &term, const unsigned int coordinate)
{
  Expression &e = *term.expression;
  const std::vector<bool> is_needed = needed_by(e, {&term.index, 1});
  std::vector<Term> slopes(term.index + 1, term.number(0));
  for (Expression::Index i = 0; i <= term.index; ++i)
  {
    const Expression::Node node = e.nodes()[i];
    const auto [a, b, c] = node.operands;
    if (node.operation == Operation::variable && node.value == coordinate)
      slopes[i] = term.number(1);
    if (!is_needed[i] || node.n_operands() == 0 ||
        (slopes[a].is(0) && slopes[b].is(0) && slopes[c].is(0)))
      continue;
    if (node.table)
      return std::nullopt;
    slopes[i] =
        chain_rule({&e, i}, {{{&e, a}, {&e, b}, {&e, c}}}, {slopes[a], slopes[b], slopes[c]});
  }
  return slopes.back();
}

Expression pruned(const Expression &whole, const std::span<const Expression::Index> results)
{
  const std::vector<bool> is_needed = needed_by(whole, results);
  Expression lean;
  lean.share_foreign_functions(whole);
  std::vector<Expression::Index> moved(is_needed.size());
  for (std::size_t i = 0; i < moved.size(); ++i)
    if (is_needed[i])
      moved[i] = lean.copy(whole.nodes()[i], moved);
  for (const Expression::Index result : results)
    lean.results.push_back(moved[result]);
  return lean;
}
} // namespace equipoise
