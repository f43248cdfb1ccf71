// muparser reads a formula, and its bytecode is turned into an Expression.

#pragma once

#include <equipoise/input/formula.h>
#include <equipoise/input/formulas/expression.h>

namespace mu
{
class Parser;
}

namespace equipoise
{
/// Replaces the parser's functions and constants by those of the manual. They only stand for
/// operations, so the parser's own values mean nothing.
void define_functions(mu::Parser &parser);

/// Adds functions of these names, which last as long as the result does.
[[nodiscard]] std::shared_ptr<const void> define_tables(mu::Parser &parser, const Tables &tables);

/// The parser's formula, whose variables have to be the entries of `variables`. Throws muparser's
/// errors.
Expression compile(mu::Parser &parser, const Variables &variables);
} // namespace equipoise
