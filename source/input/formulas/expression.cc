#include <equipoise/input/formulas/expression.h>
#include <equipoise/input/tables/data_table.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace equipoise
{
namespace
{
[[gnu::always_inline]] inline double apply_inline(const Operation operation, const double a,
                                                  const double b, const double c)
{
  using enum Operation;
  // clang-format off
  switch (operation)
  {
  case constant:
  case foreign:
  case table:
  case variable: break;
  case add: return a + b;
  case subtract: return a - b;
  case multiply: return a * b;
  case divide: return a / b;
  case power: return std::pow(a, b);
  case atan2: return std::atan2(a, b);
  case min: return std::isnan(b) ? b : std::min(a, b);
  case max: return std::isnan(b) ? b : std::max(a, b);
  case equal: return a == b || std::abs(c) <= equality_tolerance * std::min(std::abs(a), std::abs(b));
  case select: return a != 0 ? b : c;
  case positive: return a > 0;
  case not_negative: return a >= 0;
  case negative: return a < 0;
  case not_positive: return a <= 0;
  case floor: return std::floor(a);
  case abs: return std::abs(a);
  case negate: return -a;
  case square: return a * a;
  case sqrt: return std::sqrt(a);
  case exp: return std::exp(a);
  case expm1: return std::expm1(a);
  case log: return std::log(a);
  case sin: return std::sin(a);
  case cos: return std::cos(a);
  case tan: return std::tan(a);
  case asin: return std::asin(a);
  case acos: return std::acos(a);
  case atan: return std::atan(a);
  case sinh: return std::sinh(a);
  case cosh: return std::cosh(a);
  case tanh: return std::tanh(a);
  case asinh: return std::asinh(a);
  case acosh: return std::acosh(a);
  case atanh: return std::atanh(a);
  case erf: return std::erf(a);
  case erfc: return std::erfc(a);
  }
  // clang-format on
  return a;
}
} // namespace

double apply(const Operation operation, const double a, const double b, const double c)
{
  return apply_inline(operation, a, b, c);
}

unsigned int Expression::Node::n_operands() const
{
  using enum Operation;
  return operation <= variable ? 0 : operation <= atan2 ? 2 : operation <= select ? 3 : 1;
}

Expression::Index Expression::insert(const Node &node)
{
  const auto is_constant = [this](const Index i)
  { return list[i].operation == Operation::constant; };
  const auto [a, b, c] = node.operands;
  if (node.n_operands() > 0 && std::ranges::all_of(node.operands, is_constant))
  {
    if (!node.table)
      return constant(apply(node.operation, list[a].value, list[b].value, list[c].value));
    if (const double value = (*node.table)({list[a].value, list[b].value}); !std::isnan(value))
      return constant(value);
  }

  const auto [place, is_new] =
      places.try_emplace({node.operation, node.operands,
                          node.table ? std::bit_cast<std::uintptr_t>(node.table.get())
                                     : std::bit_cast<std::uint64_t>(node.value)},
                         list.size());
  if (is_new)
    list.push_back(node);
  return place->second;
}

Expression::Index Expression::constant(const double value)
{
  return insert({Operation::constant, {}, value});
}

Expression::Index Expression::variable(const unsigned int number)
{
  return insert({Operation::variable, {}, static_cast<double>(number)});
}

Expression::Index Expression::foreign(std::shared_ptr<const ForeignFunctions> functions,
                                      const unsigned int number)
{
  foreigners = std::move(functions);
  return insert({Operation::foreign, {}, static_cast<double>(number)});
}

Expression::Index Expression::look_up(std::shared_ptr<const DataTable> table, const Index a,
                                      const Index b)
{
  return insert({Operation::table, {a, b, a}, 0, std::move(table)});
}

Expression::Index Expression::add(const Operation operation, const Index a)
{
  return insert({operation, {a, a, a}});
}

Expression::Index Expression::add(const Operation operation, const Index a, const Index b)
{
  using enum Operation;
  const auto is = [this](const Index i, const double value)
  { return list[i].operation == constant && list[i].value == value; };
  if ((operation == power && is(b, 2)) || (operation == multiply && a == b))
    return this->add(square, a);
  if (operation == power && is(b, 4))
    return this->add(square, this->add(square, a));
  if ((operation == power && is(b, 1)) || (operation == subtract && is(b, 0)))
    return a;
  const bool has_difference = operation == min || operation == max || operation == equal;
  return insert({operation, {a, b, has_difference ? this->add(subtract, a, b) : a}});
}

Expression::Index Expression::select(const Index condition, const Index if_true,
                                     const Index if_false)
{
  if (list[condition].operation == Operation::constant)
    return list[condition].value != 0 ? if_true : if_false;
  return insert({Operation::select, {truth(condition), if_true, if_false}});
}

Expression::Index Expression::compare(const Operation operation, const Index a, const Index b)
{
  using enum Operation;
  const auto rank = [this](const Index i) { return std::pair(list[i].operation == constant, i); };
  if (rank(a) <= rank(b))
    return this->add(operation, this->add(subtract, a, b));
  const Operation mirrored = operation == positive       ? negative
                             : operation == negative     ? positive
                             : operation == not_negative ? not_positive
                                                         : not_negative;
  return compare(mirrored, b, a);
}

Expression::Index Expression::truth(const Index node)
{
  const auto is_truth = [this](const Index i, const auto &self) -> bool
  {
    using enum Operation;
    const Node &own = list[i];
    if (own.operation == select)
      return self(own.operands[1], self) && self(own.operands[2], self);
    return own.operation == equal || (own.operation >= positive && own.operation <= not_positive) ||
           (own.operation == constant && (own.value == 0 || own.value == 1));
  };
  if (is_truth(node, is_truth))
    return node;
  return select(add(Operation::equal, node, constant(0)), constant(0), constant(1));
}

Expression::Index Expression::copy(Node node, const std::vector<Index> &moved)
{
  for (Index &operand : node.operands)
    operand = node.n_operands() > 0 ? moved[operand] : 0;
  return insert(node);
}

std::vector<Expression::Index> Expression::include(const Expression &other)
{
  share_foreign_functions(other);
  std::vector<Index> moved;
  moved.reserve(other.list.size());
  for (const Node &node : other.list)
    moved.push_back(copy(node, moved));
  std::vector<Index> moved_results = other.results;
  for (Index &result : moved_results)
    result = moved[result];
  return moved_results;
}

bool Expression::uses_tags() const
{
  return foreigners ||
         std::ranges::any_of(list, [](const Node &node)
                             { return node.operation == Operation::variable && node.value > 2; });
}

/// Both branches of a condition are evaluated, and only the one that is taken counts.
void Expression::check_tables(const double *const values) const
{
  std::vector<bool> is_needed(list.size());
  is_needed[results[0]] = true;
  for (Index i = results[0] + 1; i-- > 0;)
  {
    const Node &node = list[i];
    const auto [a, b, c] = node.operands;
    if (!is_needed[i] || node.n_operands() == 0)
      continue;
    if (node.table && std::isnan(values[i]) && !std::isnan(values[a] + values[b]))
      node.table->refuse({values[a], values[b]});
    is_needed[a] = true;
    if (node.operation == Operation::select)
      is_needed[values[a] != 0 ? b : c] = true;
    else
      is_needed[b] = true;
  }
}

double Expression::operator()(const Variables &variables) const
{
  thread_local std::vector<double> storage;
  if (storage.size() < list.size())
    storage.resize(list.size());
  double *const values = storage.data();
  bool has_left_table = false;
  for (Index i = 0; i <= results[0]; ++i)
    if (const Node &node = list[i]; node.operation == Operation::constant)
      values[i] = node.value;
    else if (node.operation == Operation::variable)
      values[i] = variables[static_cast<unsigned int>(node.value)];
    else if (node.operation == Operation::foreign)
      values[i] = foreigners->value(static_cast<unsigned int>(node.value), variables);
    else if (node.operation == Operation::table)
    {
      values[i] = (*node.table)({values[node.operands[0]], values[node.operands[1]]});
      has_left_table = has_left_table || std::isnan(values[i]);
    }
    else
      values[i] = apply_inline(node.operation, values[node.operands[0]], values[node.operands[1]],
                               values[node.operands[2]]);
  if (has_left_table)
    check_tables(values);
  return values[results[0]];
}
} // namespace equipoise
