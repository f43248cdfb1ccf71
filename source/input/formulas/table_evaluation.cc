// The part of PieceEvaluation that encloses a table.

#include <equipoise/input/formulas/piece_evaluation.h>
#include <equipoise/input/tables/data_table.h>

namespace equipoise
{
/// A cut at the middle knot halves the kinks that are left.
void PieceEvaluation::blame_knot(const Expression::Node &node, const PieceEvaluation &decisions)
{
  const DataTable::Span span =
      node.table->span({decisions[node.operands[0]].value, decisions[node.operands[1]].value});
  const unsigned int v = span[1][1] - span[1][0] > span[0][1] - span[0][0] ? 1 : 0;
  first_culprits = {node.operands[v]};
  first_threshold = node.table->knot(v, (span[v][0] + span[v][1] + 1) / 2);
}

void PieceEvaluation::evaluate_table(const Expression::Node &node,
                                     const TaylorArithmetic &arithmetic,
                                     const PieceEvaluation &decisions, Value &result)
{
  const DataTable &table = *node.table;
  const std::array arguments{&values[node.operands[0]], &values[node.operands[1]]};
  DataTable::Ranges ranges;
  for (unsigned int v = 0; v < 2; ++v)
  {
    // Only an affine argument is sure to reach the ends of its range. Where that leaves the table,
    // the search closes in, until a sample is refused.
    ranges[v] = decisions[node.operands[v]].value;
    if (arguments[v]->is_affine ? !subset(ranges[v], table.reach(v))
                                : !overlap(ranges[v], table.reach(v)))
      return arithmetic.rough(Interval::whole(), result);
    // At the centre of a piece, the argument's own range is the narrower.
    if (overlap(ranges[v], arguments[v]->value))
      ranges[v] = intersect(ranges[v], arguments[v]->value);
  }
  const DataTable::Span span = table.span(ranges);
  const std::array has_kink{span[0][1] > span[0][0], span[1][1] > span[1][0]};

  if (!has_kink[0] && !has_kink[1])
  {
    const DataTable::Patch patch = table.patch(span[0][0], span[1][0]);
    const auto linear = [&](const unsigned int v, const Interval &start, const Interval &slope)
    {
      TaylorSeries series{start};
      if (norm(slope) == 0)
        return series;
      series.value += slope * (arguments[v]->value - table.knot(v, span[v][0]));
      series.degrees = arguments[v]->degrees;
      for (unsigned int d = 0; d < 3; ++d)
        for (unsigned int k = 1; k <= std::min(arithmetic.order, series.degrees[d]); ++k)
          series.terms[d][k] = or_whole(slope * arguments[v]->terms[d][k]);
      return series;
    };
    scratch[0].value = 0;
    scratch[0].degrees = {};
    if (table.n_variables() == 2)
      arithmetic.multiply(linear(0, patch.slopes[1], patch.twist), linear(1, 0, 1), scratch[0]);
    arithmetic.add(linear(0, patch.value, patch.slopes[0]), 1, scratch[0], result);
    result.value = or_whole(result.value);
    return;
  }

  // A direction in which one argument alone varies, and that one within an interval, has no kink.
  const DataTable::Bounds bounds = table.bounds(span);
  result.value = bounds.values;
  for (unsigned int d = 0; d < 3; ++d)
  {
    const std::array varies{arguments[0]->degrees[d] > 0,
                            table.n_variables() == 2 && arguments[1]->degrees[d] > 0};
    const bool crosses = (varies[0] && has_kink[0]) || (varies[1] && has_kink[1]);
    result.degrees[d] = crosses ? arithmetic.order + 1 : arguments[has_kink[0] ? 1 : 0]->degrees[d];
    for (unsigned int k = 1; k <= std::min(arithmetic.order, result.degrees[d]); ++k)
      result.terms[d][k] = crosses && k > 1 ? Interval::whole()
                                            : or_whole(bounds.slopes[0] * arguments[0]->term(d, k) +
                                                       bounds.slopes[1] * arguments[1]->term(d, k));
  }
}
} // namespace equipoise
