// Turns the formulas of a parameter file into fields and points.
//
// A field made here checks each value that it returns, and throws an InputError that names the
// key and the point if the value is not admissible. At the very edge of the set where a formula is
// admissible, as for sqrt(3 - x) or x log(x), it gives the limit from inside.

#pragma once

#include <equipoise/input/formula.h>
#include <equipoise/input/parameters.h>
#include <equipoise/problem/field.h>
#include <equipoise/problem/user_meshes/mesh_tags.h>

#include <deal.II/base/bounding_box.h>

namespace equipoise
{
/// Where a formula is evaluated, which decides whether it knows `material` and `boundary`.
enum class Support
{
  space,
  cells,
  boundary
};

enum class Admissible
{
  anything,
  finite,
  not_negative
};

/// A field from a formula in x, y, z, `material` and `boundary`. Unlike one from a C++ function it
/// can be enclosed, which the guaranteed bounds need.
template <int dim>
ScalarField<dim> formula_field(const std::string &text, const Constants &constants = {});

template <int dim>
class FieldReader
{
public:
  /// Reads Equation/Constants, which add to `names`. Formulas are held against `tags`, if given.
  explicit FieldReader(const Parameters &parameters, const Constants &names = {},
                       std::optional<MeshTags> tags = {}, Tables tables = {});

  ScalarField<dim> scalar(const std::string &key, Support support,
                          Admissible admissible = Admissible::finite) const;

  /// True where the formula is not zero, and nowhere if the key is empty.
  Region<dim> region(const std::string &key, Support support) const;

  /// dim formulas separated by ";".
  VectorField<dim> vector(const std::string &key, Admissible admissible = Admissible::finite) const;

  /// One formula, or dim x dim of them separated by ";", symmetric and positive definite.
  TensorField<dim> tensor(const std::string &key) const;

  /// A formula in the coordinates alone, which is a part of the key's text.
  Formula formula(const std::string &text, const std::string &key) const;

  /// Formulas that follow from a key, with the checks of scalar().
  ScalarField<dim> derived(std::shared_ptr<const Expression> formula, const std::string &key,
                           Admissible admissible = Admissible::finite) const;

  /// One constant formula.
  double number(const std::string &key) const { return number(parameters.text(key), key); }
  double number(const std::string &text, const std::string &key) const;

  /// dim constant formulas separated by ",".
  Point<dim> point(const std::string &key) const { return point(parameters.text(key), key); }
  dealii::Point<dim> point(const std::string &text, const std::string &key) const;

  /// The two corners of a section's box; an empty key gives the same number in each direction.
  dealii::BoundingBox<dim> box(const std::string &section,
                               std::pair<double, double> fallback) const;

private:
  ScalarField<dim> compile(const std::string &text, const std::string &key, Support support,
                           Admissible admissible) const;
  std::vector<ScalarField<dim>> components(const std::string &key, Admissible admissible) const;

  const Parameters &parameters;
  Constants constants;
  std::optional<MeshTags> tags;
  Tables tables;
};

/// Loads the files of Equation/Tables.
Tables read_tables(const Parameters &parameters);
} // namespace equipoise
