#include <equipoise/base/errors.h>
#include <equipoise/problem/problem.h>

#include <fmt/format.h>

namespace equipoise
{
void Origins::add_once(const std::shared_ptr<std::vector<std::string>> &list,
                       const std::string &text)
{
  if (list && std::ranges::find(*list, text) == list->end())
    list->push_back(text);
}

void Origins::warn(const std::string &key, const std::string &cause) const
{
  add_once(warnings, (origins.contains(key) ? origins.at(key) : key) + ": " + cause);
}

void Origins::refuse(const std::string &key, const std::string &cause) const
{
  const auto origin = origins.find(key);
  throw InputError((origin == origins.end() ? key : origin->second) + ": " + cause);
}

template <int dim>
Tensor<1, dim> ExactSolution<dim>::gradient_at(const Point<dim> &point, const Tags tags,
                                               const double reach) const
{
  if (curved_gradient)
    return curved_gradient(point, tags, reach);
  if (gradient)
    return (*gradient)(point, tags);

  Tensor<1, dim> result;
  for (unsigned int d = 0; d < dim; ++d)
  {
    // A power of two, so that the steps are exact.
    const double step = std::ldexp(1., std::ilogb(reach) - 1);
    const auto difference = [&](const double distance)
    {
      const Point<dim> shift = distance * Point<dim>::unit_vector(d);
      return value(point + shift, tags) - value(point - Tensor<1, dim>(shift), tags);
    };
    result[d] = (8 * difference(step) - difference(2 * step)) / (12 * step);
  }
  return result;
}

template <int dim>
std::string to_string(const Point<dim> &point)
{
  std::string text;
  for (unsigned int d = 0; d < dim; ++d)
    text += fmt::format("{}{:.6g}", d == 0 ? "(" : ", ", point[d]);
  return text + ')';
}

template struct ExactSolution<1>;
template struct ExactSolution<2>;
template struct ExactSolution<3>;
template std::string to_string(const Point<1> &);
template std::string to_string(const Point<2> &);
template std::string to_string(const Point<3> &);
} // namespace equipoise
