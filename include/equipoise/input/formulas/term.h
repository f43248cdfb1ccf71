// Nodes of an expression with arithmetic, so that code can write formulas, and differentiate them.

#pragma once

#include <equipoise/input/formulas/expression.h>

#include <span>

namespace equipoise
{
struct Term
{
  Expression *expression = nullptr;
  Expression::Index index = 0;

  bool is(const double number) const
  {
    const Expression::Node &node = expression->nodes()[index];
    return node.operation == Operation::constant && node.value == number;
  }

  Term number(const double value) const { return {expression, expression->constant(value)}; }
  Term with(const Operation operation) const
  {
    return {expression, expression->add(operation, index)};
  }
  Term with(const Operation operation, const Term &other) const
  {
    return {expression, expression->add(operation, index, other.index)};
  }

  /// `if_true` where this is not zero.
  Term select(const Term &if_true, const Term &if_false) const
  {
    return if_true.index == if_false.index
               ? if_true
               : Term{expression, expression->select(index, if_true.index, if_false.index)};
  }

  Term operator+(const Term &b) const
  {
    return is(0) ? b : b.is(0) ? *this : with(Operation::add, b);
  }
  Term operator-(const Term &b) const { return with(Operation::subtract, b); }
  Term operator-() const { return with(Operation::negate); }
  Term operator*(const Term &b) const
  {
    return is(0) || b.is(1) ? *this : b.is(0) || is(1) ? b : with(Operation::multiply, b);
  }
  Term operator/(const Term &b) const { return b.is(1) ? *this : with(Operation::divide, b); }
};

inline Term square_root(const Term &a)
{
  return a.with(Operation::sqrt);
}

/// Along a coordinate, branch by branch: a jump or a kink leaves no trace. Empty if the term
/// depends on that coordinate through a table. It must have no foreign function.
std::optional<Term> derivative(const Term &term, unsigned int coordinate);

/// The nodes that these results need, without what folding has left behind.
Expression pruned(const Expression &whole, std::span<const Expression::Index> results);
} // namespace equipoise
