#include <equipoise/base/errors.h>
#include <equipoise/input/formulas/expression.h>
#include <equipoise/input/table_file.h>
#include <equipoise/input/text.h>
#include <equipoise/problem/field_reader.h>
#include <equipoise/problem/problem.h>

#include <fmt/format.h>

namespace equipoise
{
namespace
{
/// Energies are products of several values, and have to stay inside double precision.
constexpr double largest_value = 1e100;

/// Folds a constant, so that it is checked at once and costs nothing later.
template <int dim, typename Value>
Field<dim, Value> make_field(const typename Field<dim, Value>::Evaluator &evaluator,
                             const Variation variation, std::shared_ptr<const Expression> formulas)
{
  if (variation == Variation::none)
    return evaluator(Point<dim>(), {});
  return {evaluator, variation, std::move(formulas)};
}

template <int dim>
std::shared_ptr<const Expression> joint_expression(const std::vector<ScalarField<dim>> &fields)
{
  const auto joint = std::make_shared<Expression>();
  for (const ScalarField<dim> &field : fields)
    joint->results.push_back(field.expression() ? joint->include(*field.expression())[0]
                                                : joint->constant(field({})));
  return joint;
}

template <int dim>
[[noreturn]] void refuse_value(const std::string &origin, const std::string &cause,
                               const Point<dim> &point, const Variation variation)
{
  throw InputError(fmt::format("{}: {}{}", origin, cause,
                               variation == Variation::none ? "" : " at " + to_string(point)));
}

template <int dim>
Variation joint_variation(const std::vector<ScalarField<dim>> &fields)
{
  Variation variation = Variation::none;
  for (const ScalarField<dim> &field : fields)
    variation = std::max(variation, field.variation());
  return variation;
}

/// Sylvester's criterion.
template <int dim>
bool is_positive_definite(const SymmetricTensor<2, dim> &s)
{
  if (s[0][0] <= 0)
    return false;
  const SymmetricTensor<2, dim> scaled = s / s[0][0];
  if constexpr (dim == 3)
    if (scaled[1][1] <= scaled[0][1] * scaled[0][1])
      return false;
  return determinant(scaled) > 0;
}

/// The value a few last places away, in a direction in which the values are at least `least` and
/// settle as they near the point. A point on a side is seldom computed more exactly than that.
std::optional<double> limit_nearby(const Formula &formula, const std::array<double, 3> &point,
                                   const Tags tags, const double least)
{
  const double size = std::hypot(point[0], point[1], point[2]);
  for (int way = 0; way < 27; ++way)
  {
    const auto at = [&](const double share)
    {
      std::array<double, 3> moved = point;
      for (int d = 0, rest = way; d < 3; ++d, rest /= 3)
        moved[d] += share * (size > 0 ? size : 1) * ((rest + 1) % 3 - 1);
      return formula(moved, tags.material, tags.boundary);
    };
    const double near = at(1e-15);
    const double far = at(1e-8);
    const double farther = at(1e-3);
    if (near >= least && std::abs(near - far) <= std::abs(far - farther) + 1e-6 * std::abs(far))
      return near;
  }
  return std::nullopt;
}

template <int dim>
ScalarField<dim> checked_field(const Formula &formula, const std::string &origin,
                               const Admissible admissible)
{
  Variation variation = Variation::with_tags;
  if (formula.constant())
    variation = Variation::none;
  else if (formula.depends_on_position())
    variation = Variation::with_position;

  const auto evaluate = [=](const Point<dim> &point, const Tags tags)
  {
    std::array<double, 3> coordinates{};
    for (unsigned int d = 0; d < dim; ++d)
      coordinates[d] = point[d];
    double value = formula(coordinates, tags.material, tags.boundary);
    if (const double least = admissible == Admissible::not_negative ? 0 : -HUGE_VAL;
        !(value >= least) && admissible != Admissible::anything)
      value = limit_nearby(formula, coordinates, tags, least).value_or(value);
    if (admissible != Admissible::anything && !(std::abs(value) <= largest_value))
      refuse_value(origin,
                   std::isfinite(value) ? fmt::format("the value is beyond {}", largest_value)
                                        : "the value is not finite",
                   point, variation);
    if (admissible == Admissible::not_negative && value < 0)
      refuse_value(origin, fmt::format("the value must not be negative, but is {:.6g}", value),
                   point, variation);
    return value;
  };
  return make_field<dim, double>(evaluate, variation, formula.expression());
}
} // namespace

template <int dim>
ScalarField<dim> formula_field(const std::string &text, const Constants &constants)
{
  const std::string origin = fmt::format("the formula \"{}\"", text);
  return checked_field<dim>(Formula(text, {dim, true, true, constants}, origin), origin,
                            Admissible::finite);
}

template <int dim>
FieldReader<dim>::FieldReader(const Parameters &parameters, const Constants &names,
                              std::optional<MeshTags> tags, Tables tables)
    : parameters(parameters),
      constants(parse_constants(parameters.text("Equation/Constants"),
                                parameters.origin("Equation/Constants"), names)),
      tags(std::move(tags)), tables(std::move(tables))
{
  for (const auto &entry : this->tables)
    if (constants.contains(entry.first))
      parameters.refuse(
          "Equation/Tables",
          fmt::format("the name \"{}\" is already that of a constant, or of a group of the mesh",
                      entry.first));
}

Tables read_tables(const Parameters &parameters)
{
  const std::string key = "Equation/Tables";
  Tables tables;
  for (const auto &[name, path] : parameters.named_files(key))
  {
    if (usable_name(name) != name || tables.contains(name))
      parameters.refuse(
          key,
          fmt::format("the name \"{}\" is already taken, or is not made of letters, digits and _",
                      name));
    std::string bytes;
    try
    {
      bytes = read_file(path, max_table_file_bytes);
    }
    catch (const InputError &error)
    {
      parameters.refuse(key, error.what());
    }
    tables[name] = std::make_shared<const DataTable>(
        parse_table(bytes, fmt::format("{}: {}", parameters.origin(key), path)));
  }
  return tables;
}

template <int dim>
ScalarField<dim> FieldReader<dim>::derived(std::shared_ptr<const Expression> formula,
                                           const std::string &key,
                                           const Admissible admissible) const
{
  return checked_field<dim>(Formula(std::move(formula)), parameters.origin(key), admissible);
}

template <int dim>
ScalarField<dim> FieldReader<dim>::compile(const std::string &text, const std::string &key,
                                           const Support support, const Admissible admissible) const
{
  const std::string origin = parameters.origin(key);
  const Vocabulary vocabulary{dim, support != Support::space, support == Support::boundary,
                              constants, tables};
  const Formula formula = tags ? tagged_formula(text, vocabulary, *tags, parameters, key)
                               : Formula(text, vocabulary, origin);
  return checked_field<dim>(formula, origin, admissible);
}

template <int dim>
std::vector<ScalarField<dim>> FieldReader<dim>::components(const std::string &key,
                                                           const Admissible admissible) const
{
  std::vector<ScalarField<dim>> fields;
  for (const std::string &text : split_list(parameters.text(key), ';'))
    fields.push_back(compile(text, key, Support::cells, admissible));
  return fields;
}

template <int dim>
ScalarField<dim> FieldReader<dim>::scalar(const std::string &key, const Support support,
                                          const Admissible admissible) const
{
  return compile(parameters.text(key), key, support, admissible);
}

template <int dim>
Region<dim> FieldReader<dim>::region(const std::string &key, const Support support) const
{
  const std::string word = comparable(parameters.text(key));
  if (word.empty() || word == "false" || word == "true")
    return word == "true";
  const ScalarField<dim> test = scalar(key, support);
  const auto truth = std::make_shared<Expression>();
  if (test.expression())
    truth->results = {truth->truth(truth->include(*test.expression())[0])};
  return make_field<dim, bool>([test](const Point<dim> &point, const Tags tags)
                               { return test(point, tags) != 0; },
                               test.variation(), truth);
}

template <int dim>
VectorField<dim> FieldReader<dim>::vector(const std::string &key, const Admissible admissible) const
{
  const std::vector<ScalarField<dim>> fields = components(key, admissible);
  if (fields.size() != dim)
    parameters.refuse(key, fmt::format("expected {} formulas separated by \";\", but found {}", dim,
                                       fields.size()));
  const auto evaluate = [fields](const Point<dim> &point, const Tags tags)
  {
    Tensor<1, dim> value;
    for (unsigned int d = 0; d < dim; ++d)
      value[d] = fields[d](point, tags);
    return value;
  };
  return make_field<dim, Tensor<1, dim>>(evaluate, joint_variation(fields),
                                         joint_expression(fields));
}

template <int dim>
TensorField<dim> FieldReader<dim>::tensor(const std::string &key) const
{
  const std::vector<ScalarField<dim>> fields = components(key, Admissible::finite);
  if (fields.size() != 1 && fields.size() != std::size_t{dim} * dim)
    parameters.refuse(key, fmt::format("expected 1 formula, or {} separated by \";\", but found {}",
                                       dim * dim, fields.size()));
  const Variation variation = joint_variation(fields);
  const auto evaluate =
      [fields, variation, origin = parameters.origin(key)](const Point<dim> &point, const Tags tags)
  {
    if (fields.size() == 1)
    {
      const double value = fields[0](point, tags);
      if (value < 1 / largest_value)
        refuse_value(origin, fmt::format("the value must be positive, but is {:.6g}", value), point,
                     variation);
      return value * unit_symmetric_tensor<dim>();
    }
    Tensor<2, dim> full;
    for (unsigned int i = 0; i < fields.size(); ++i)
      full[i / dim][i % dim] = fields[i](point, tags);
    if ((full - transpose(full)).norm() > 1e-12 * full.norm())
      refuse_value(origin, "the tensor is not symmetric", point, variation);
    const SymmetricTensor<2, dim> value = symmetrize(full);
    if (!is_positive_definite(value))
      refuse_value(origin, "the tensor is not positive definite", point, variation);
    return value;
  };
  return make_field<dim, SymmetricTensor<2, dim>>(evaluate, variation, joint_expression(fields));
}

template <int dim>
Formula FieldReader<dim>::formula(const std::string &text, const std::string &key) const
{
  return {text, {dim, false, false, constants}, parameters.origin(key)};
}

template <int dim>
double FieldReader<dim>::number(const std::string &text, const std::string &key) const
{
  return evaluate_constant(text, constants, parameters.origin(key));
}

template <int dim>
Point<dim> FieldReader<dim>::point(const std::string &text, const std::string &key) const
{
  const std::vector<std::string> texts = split_list(text, ',');
  if (texts.size() != dim)
    parameters.refuse(key, fmt::format("Dimension = {0} needs {0} numbers, separated by commas and "
                                       "with decimal points, but found \"{1}\"",
                                       dim, text));
  Point<dim> point;
  for (unsigned int d = 0; d < dim; ++d)
    point[d] = evaluate_constant(texts[d], constants, parameters.origin(key));
  return point;
}

template <int dim>
BoundingBox<dim> FieldReader<dim>::box(const std::string &section,
                                       const std::pair<double, double> fallback) const
{
  const auto corner = [&](const std::string &key, const double coordinate)
  {
    Point<dim> point;
    for (unsigned int d = 0; d < dim; ++d)
      point[d] = coordinate;
    return parameters.text(key).empty() ? point : this->point(key);
  };
  const Point<dim> lower = corner(section + "/Lower corner", fallback.first);
  const Point<dim> upper = corner(section + "/Upper corner", fallback.second);
  for (unsigned int d = 0; d < dim; ++d)
    if (lower[d] >= upper[d])
      parameters.refuse(section + "/Upper corner",
                        fmt::format("{} must exceed the Lower corner {} in every direction",
                                    to_string(upper), to_string(lower)));
  return BoundingBox<dim>({lower, upper});
}

template ScalarField<1> formula_field(const std::string &, const Constants &);
template ScalarField<2> formula_field(const std::string &, const Constants &);
template ScalarField<3> formula_field(const std::string &, const Constants &);
template class FieldReader<1>;
template class FieldReader<2>;
template class FieldReader<3>;
} // namespace equipoise
