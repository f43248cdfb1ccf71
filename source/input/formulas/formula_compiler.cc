#include <equipoise/input/formulas/formula_compiler.h>
#include <equipoise/input/formulas/term.h>
#include <equipoise/input/tables/data_table.h>

#include <muParser.h>

#include <functional>
#include <numbers>
#include <numeric>
#include <optional>

namespace equipoise
{
namespace
{
using NodeIndex = Expression::Index;
using Arguments = std::span<const NodeIndex>;

struct NamedFunction
{
  const char *name;
  /// 0 for any number.
  unsigned int n_arguments;
  std::function<NodeIndex(Expression &, Arguments)> build;
};

/// A comparison with an undefined value, such as sqrt(-1), is false. Intervals know no such values,
/// so the condition for being defined is made a part of the comparison.
class Domains
{
public:
  explicit Domains(Expression &e) : e(e) {}

  /// The comparison, where both of its sides are defined.
  NodeIndex guard(const NodeIndex comparison, const NodeIndex a, const NodeIndex b)
  {
    return both(both(of(a), of(b)), comparison);
  }

private:
  NodeIndex both(const NodeIndex a, const NodeIndex b)
  {
    return a == b || b == e.constant(1) ? a : e.select(a, b, e.constant(0));
  }

  bool is_sum_of_squares(const NodeIndex index) const
  {
    const Expression::Node &node = e.nodes()[index];
    return node.operation == Operation::square || node.operation == Operation::abs ||
           (node.operation == Operation::add && is_sum_of_squares(node.operands[0]) &&
            is_sum_of_squares(node.operands[1]));
  }

  NodeIndex of(const NodeIndex index)
  {
    using enum Operation;
    if (const auto found = known.find(index); found != known.end())
      return found->second;
    const Expression::Node node = e.nodes()[index];
    const auto [a, b, c] = node.operands;
    const Operation operation = node.operation;
    if (node.n_operands() == 0 || operation == equal ||
        (operation >= positive && operation <= not_positive))
      return e.constant(1);
    if (operation == select)
      return known[index] = of(b) == of(c) ? of(b) : e.select(a, of(b), of(c));

    NodeIndex own = e.constant(1);
    const Expression::Node exponent = e.nodes()[b];
    const bool is_root = operation == power && exponent.operation == constant &&
                         exponent.value != std::floor(exponent.value);
    if ((operation == sqrt || operation == log || is_root) && !is_sum_of_squares(a))
      own = e.add(not_negative, a);
    else if (operation == power && exponent.operation != constant)
      own = e.select(e.add(not_negative, a), own, e.add(equal, b, e.add(floor, b)));
    else if (operation == asin || operation == acos || operation == atanh)
      own = e.compare(not_positive, e.add(abs, a), e.constant(1));
    else if (operation == acosh)
      own = e.compare(not_negative, a, e.constant(1));
    return known[index] = both(both(of(a), of(b)), own);
  }

  Expression &e;
  std::map<NodeIndex, NodeIndex> known;
};

NodeIndex fold(Expression &e, const Operation operation, const Arguments arguments)
{
  return std::accumulate(arguments.begin() + 1, arguments.end(), arguments[0],
                         [&](const NodeIndex a, const NodeIndex b)
                         { return e.add(operation, a, b); });
}

std::vector<NamedFunction> list_functions()
{
  using enum Operation;
  const auto logarithm = [](const double base)
  {
    return [base](Expression &e, const Arguments a)
    { return e.add(divide, e.add(log, a[0]), e.constant(std::log(base))); };
  };
  std::vector<NamedFunction> functions{
      {"log2", 1, logarithm(2)},
      {"log10", 1, logarithm(10)},
      {"sign", 1,
       [](Expression &e, const Arguments a)
       {
         Domains domains(e);
         return e.add(subtract, domains.guard(e.add(positive, a[0]), a[0], a[0]),
                      domains.guard(e.add(negative, a[0]), a[0], a[0]));
       }},
      {"ceil", 1,
       [](Expression &e, const Arguments a)
       { return e.add(negate, e.add(floor, e.add(negate, a[0]))); }},
      {"rint", 1,
       [](Expression &e, const Arguments a)
       { return e.add(floor, e.add(add, a[0], e.constant(0.5))); }},
      {"hypot", 2,
       [](Expression &e, const Arguments a)
       { return e.add(sqrt, e.add(add, e.add(square, a[0]), e.add(square, a[1]))); }},
      {"mod", 2,
       [](Expression &e, const Arguments a)
       { return e.add(subtract, a[0], e.add(multiply, a[1], e.add(floor, fold(e, divide, a)))); }},
      {"if", 3, [](Expression &e, const Arguments a) { return e.select(a[0], a[1], a[2]); }},
      {"avg", 0, [](Expression &e, const Arguments a) {
         return e.add(divide, fold(e, add, a), e.constant(static_cast<double>(a.size())));
       }}};

  using Names = std::initializer_list<std::pair<const char *, Operation>>;
  for (const auto &entry :
       Names{{"sin", sin},     {"cos", cos},     {"tan", tan},   {"asin", asin},   {"acos", acos},
             {"atan", atan},   {"sinh", sinh},   {"cosh", cosh}, {"tanh", tanh},   {"asinh", asinh},
             {"acosh", acosh}, {"atanh", atanh}, {"exp", exp},   {"expm1", expm1}, {"log", log},
             {"ln", log},      {"sqrt", sqrt},   {"abs", abs},   {"floor", floor}, {"erf", erf},
             {"erfc", erfc}})
    functions.push_back({entry.first, 1, [entry](Expression &e, const Arguments a) {
                           return e.add(entry.second, a[0]);
                         }});
  for (const auto &entry :
       Names{{"pow", power}, {"atan2", atan2}, {"min", min}, {"max", max}, {"sum", add}})
    functions.push_back({entry.first, entry.second == power || entry.second == atan2 ? 2U : 0U,
                         [entry](Expression &e, const Arguments a)
                         { return fold(e, entry.second, a); }});
  return functions;
}

void define_each(mu::Parser &parser, std::vector<NamedFunction> &functions)
{
  for (NamedFunction &function : functions)
  {
    const auto define = [&](const auto callback)
    { parser.DefineFunUserData(function.name, callback, &function, false); };
    if (function.n_arguments == 0)
      define(+[](void *, const double *, int) { return 0.; });
    else if (function.n_arguments == 1)
      define(+[](void *, double) { return 0.; });
    else if (function.n_arguments == 2)
      define(+[](void *, double, double) { return 0.; });
    else
      define(+[](void *, double, double, double) { return 0.; });
  }
}

double minus_sign(const double a)
{
  return -a;
}

double plus_sign(const double a)
{
  return a;
}

/// Compares p - q with zero as p with q, so that their sizes set the room for rounding.
NodeIndex equality(Expression &e, const NodeIndex a, const NodeIndex b)
{
  using enum Operation;
  const NodeIndex zero = e.constant(0);
  const auto is_factor = [&](const NodeIndex i)
  { return e.nodes()[i].operation == constant && std::isnormal(e.nodes()[i].value); };
  if (a != zero && b != zero)
    return e.add(equal, a, b);
  const Expression::Node node = e.nodes()[a == zero ? b : a];
  const NodeIndex p = node.operands[0];
  const NodeIndex q = node.operands[1];
  if (node.operation == subtract)
    return equality(e, p, q);
  if (node.operation == add)
    return equality(e, p, e.add(negate, q));
  if (node.operation == negate || node.operation == abs || node.operation == square ||
      ((node.operation == multiply || node.operation == divide) && is_factor(q)))
    return equality(e, p, zero);
  return node.operation == multiply && is_factor(p) ? equality(e, q, zero) : e.add(equal, a, b);
}

/// For each comparison, in the order of the bytecode: whether it continues one before it, as the
/// second of a < b < c does. The bytecode is the same as that of (a < b) < c, so the text has to
/// tell.
std::vector<bool> find_chains(const std::string &text)
{
  struct Comparison
  {
    char sign;
    bool is_chained;
  };
  std::vector<bool> chained;
  // For each open parenthesis, the comparison whose right side is being read.
  std::vector<std::optional<Comparison>> open(1);
  const auto close = [&]
  {
    if (const std::optional<Comparison> done = std::exchange(open.back(), std::nullopt))
      chained.push_back(done->is_chained);
  };
  for (std::size_t i = 0; i < text.size(); ++i)
    if (const char sign = text[i]; std::string_view("<>=!").find(sign) != std::string_view::npos)
    {
      const std::optional<Comparison> before = open.back();
      if (before && (sign != before->sign || sign == '!'))
        throw mu::ParserError("these comparisons do not form a chain such as a < x <= b; join them "
                              "with && or put one in parentheses",
                              static_cast<int>(i), "");
      close();
      open.back() = {sign, before.has_value()};
      i += text[i + 1] == '=' ? 1 : 0;
    }
    else if (sign == '(')
      open.emplace_back();
    else if (std::string_view(")&|?:,").find(sign) != std::string_view::npos)
    {
      close();
      open.resize(open.size() - (sign == ')' ? 1 : 0));
    }
  close();
  return chained;
}

NodeIndex combine(Expression &e, Domains &domains, const mu::ECmdCode code, const NodeIndex a,
                  const NodeIndex b)
{
  using enum Operation;
  // clang-format off
  switch (code)
  {
  case mu::cmLE: return domains.guard(e.compare(not_positive, a, b), a, b);
  case mu::cmGE: return domains.guard(e.compare(not_negative, a, b), a, b);
  case mu::cmLT: return domains.guard(e.compare(negative, a, b), a, b);
  case mu::cmGT: return domains.guard(e.compare(positive, a, b), a, b);
  case mu::cmEQ: return domains.guard(equality(e, a, b), a, b);
  case mu::cmNEQ: return e.select(domains.guard(equality(e, a, b), a, b), e.constant(0), e.constant(1));
  case mu::cmADD: return e.add(add, a, b);
  case mu::cmSUB: return e.add(subtract, a, b);
  case mu::cmMUL: return e.add(multiply, a, b);
  case mu::cmDIV: return e.add(divide, a, b);
  case mu::cmPOW: return e.add(power, a, b);
  case mu::cmLAND: return e.select(a, e.truth(b), e.constant(0));
  case mu::cmLOR: return e.select(a, e.constant(1), e.truth(b));
  default: throw mu::ParserError(mu::ecUNEXPECTED_OPERATOR);
  }
  // clang-format on
}

} // namespace

void define_functions(mu::Parser &parser)
{
  static std::vector<NamedFunction> functions = list_functions();
  // The optimizer would rewrite (x - 3) / 5 as x / 5 - 0.6, which is not zero at 3.
  parser.EnableOptimizer(false);
  parser.ClearConst();
  parser.ClearFun();
  parser.DefineConst("pi", std::numbers::pi);
  parser.DefineInfixOprt("-", minus_sign);
  parser.DefineInfixOprt("+", plus_sign);
  define_each(parser, functions);
}

std::shared_ptr<const void> define_tables(mu::Parser &parser, const Tables &tables)
{
  const auto functions = std::make_shared<std::vector<NamedFunction>>();
  for (const auto &entry : tables)
    functions->push_back({entry.first.c_str(), entry.second->n_variables(),
                          [table = entry.second](Expression &e, const Arguments a)
                          { return e.look_up(table, a.front(), a.back()); }});
  define_each(parser, *functions);
  return functions;
}

Expression compile(mu::Parser &parser, const Variables &variables)
{
  parser.Eval();
  Expression e;
  Domains domains(e);
  std::vector<NodeIndex> stack;
  const auto replace = [&](const std::size_t n, const auto &build)
  {
    const NodeIndex result = build(Arguments(stack).last(n));
    stack.resize(stack.size() - n);
    stack.push_back(result);
  };

  const std::vector<bool> is_chained = find_chains(parser.GetExpr());
  std::size_t n_comparisons = 0;
  // The right side of the last comparison at each height of the stack.
  std::map<std::size_t, NodeIndex> right_sides;
  const auto compare = [&](const mu::ECmdCode code, const NodeIndex a, const NodeIndex b)
  {
    const NodeIndex middle = std::exchange(right_sides[stack.size()], b);
    return is_chained.at(n_comparisons++)
               ? e.select(a, combine(e, domains, code, middle, b), e.constant(0))
               : combine(e, domains, code, a, b);
  };

  // Both branches of a condition stay on the stack until its end.
  for (const mu::SToken *token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND; ++token)
    if (token->Cmd == mu::cmVAL)
      stack.push_back(e.constant(token->Val.data2));
    else if (token->Cmd == mu::cmVAR)
      stack.push_back(e.variable(token->Val.ptr - variables.data()));
    else if (token->Cmd == mu::cmENDIF)
      replace(3, [&](const Arguments a) { return e.select(a[0], a[1], a[2]); });
    else if (token->Cmd == mu::cmFUNC && token->Fun.cb._pUserData != nullptr)
      replace(std::abs(token->Fun.argc), [&](const Arguments a)
              { return static_cast<NamedFunction *>(token->Fun.cb._pUserData)->build(e, a); });
    else if (token->Cmd == mu::cmFUNC && token->Fun.cb.call_fun<1>(1.) < 0)
      stack.back() = e.add(Operation::negate, stack.back());
    else if (token->Cmd >= mu::cmLE && token->Cmd <= mu::cmGT)
      replace(2, [&](const Arguments a) { return compare(token->Cmd, a[0], a[1]); });
    else if (token->Cmd != mu::cmIF && token->Cmd != mu::cmELSE && token->Cmd != mu::cmFUNC)
      replace(2, [&](const Arguments a) { return combine(e, domains, token->Cmd, a[0], a[1]); });
  return pruned(e, {&stack.back(), 1});
}
} // namespace equipoise
