// The data of a problem, as functions of a place.
//
// A field is made from a number, a deal.II Function or any callable. It knows how much it varies,
// so that loops evaluate a constant once and a function of the material once for each cell.

#pragma once

#include <equipoise/base/types.h>

#include <deal.II/base/function.h>
#include <deal.II/base/point.h>
#include <deal.II/base/symmetric_tensor.h>

#include <functional>
#include <memory>

namespace equipoise
{
class Expression;

/// The ids of the cell, and on the boundary of the face, where a field is evaluated.
struct Tags
{
  types::material_id material = 0;
  types::boundary_id boundary = 0;

  auto operator<=>(const Tags &) const = default;
};

enum class Variation
{
  none,
  with_tags,
  with_position
};

template <int dim, typename Value>
class Field
{
public:
  using Evaluator = std::function<Value(const Point<dim> &, Tags)>;

  Field(const Value &constant = Value()) : constant(constant) {}

  /// `formulas`, if given, have to be what `evaluator` evaluates; see expression().
  Field(Evaluator evaluator, const Variation variation,
        std::shared_ptr<const Expression> formulas = {})
      : evaluator(std::move(evaluator)), variation_(variation), formulas(std::move(formulas))
  {
  }

  /// A function of position alone, such as a lambda.
  template <typename Callable>
  requires std::is_invocable_r_v < Value, const Callable &, const Point<dim>
  & > Field(Callable callable)
      : Field([callable](const Point<dim> &point, Tags) -> Value { return callable(point); },
              Variation::with_position)
  {
  }

  /// Refers to `function`, which has to outlive the field.
  Field(const Function<dim> &function) requires std::is_same_v<Value, double>
      : Field([&function](const Point<dim> &point) { return function.value(point); })
  {
  }

  Value operator()(const Point<dim> &point, const Tags tags = {}) const
  {
    return evaluator ? evaluator(point, tags) : constant;
  }

  Variation variation() const { return variation_; }
  bool depends_on_position() const { return variation_ == Variation::with_position; }
  bool is_zero() const { return !evaluator && constant == Value(); }

  /// The formulas of a field that was read from text, through which it can be enclosed: one for a
  /// scalar or an isotropic tensor, and else one for each component, row by row. A field made from
  /// a C++ function has none.
  const std::shared_ptr<const Expression> &expression() const { return formulas; }

private:
  Value constant{};
  Evaluator evaluator;
  Variation variation_ = Variation::none;
  std::shared_ptr<const Expression> formulas;
};

template <int dim>
using ScalarField = Field<dim, double>;

template <int dim>
using VectorField = Field<dim, Tensor<1, dim>>;

template <int dim>
using TensorField = Field<dim, SymmetricTensor<2, dim>>;

/// A set of places, such as a part of the boundary.
template <int dim>
using Region = Field<dim, bool>;

/// The tensor field s I.
template <int dim>
TensorField<dim> isotropic(const ScalarField<dim> &s)
{
  const SymmetricTensor<2, dim> identity = unit_symmetric_tensor<dim>();
  if (s.variation() == Variation::none)
    return s(Point<dim>()) * identity;
  return {[s, identity](const Point<dim> &point, const Tags tags)
          { return s(point, tags) * identity; },
          s.variation(), s.expression()};
}
} // namespace equipoise
