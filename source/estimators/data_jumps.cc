#include <equipoise/estimators/data_jumps.h>

namespace equipoise
{
template <int dim>
Jump<dim> find_jump(const ScalarField<dim> &data, const Tags tags, Point<dim> from, Point<dim> to,
                    const double spacing)
{
  std::vector<double> rises;
  auto n = static_cast<unsigned int>(std::clamp(from.distance(to) / spacing, 8., 4096.));
  for (; rises.size() < 9 && from.distance(to) > 1e-13 * from.norm(); n = 8)
  {
    const auto point = [n, from, to](const unsigned int k)
    {
      Point<dim> result;
      for (unsigned int d = 0; d < dim; ++d)
        result[d] = std::lerp(from[d], to[d], static_cast<double>(k) / n);
      return result;
    };
    double left = data(from, tags);
    const double trend = (data(to, tags) - left) / n;
    double rise = 0;
    for (unsigned int k = 0; k < n; ++k)
    {
      const double right = data(point(k + 1), tags);
      if (const double change = std::abs(right - std::exchange(left, right) - trend); change > rise)
      {
        rise = change;
        from = point(k);
        to = point(k + 1);
      }
    }
    if (rise == 0 || (!rises.empty() && rise < rises.back() / 4))
      return {};
    rises.push_back(rise);
  }
  if (rises.size() < 5 || rises.back() < 0.7 * rises[rises.size() - 4])
    return {};
  return {rises.back(), from};
}

template Jump<2> find_jump(const ScalarField<2> &, Tags, Point<2>, Point<2>, double);
template Jump<3> find_jump(const ScalarField<3> &, Tags, Point<3>, Point<3>, double);
} // namespace equipoise
