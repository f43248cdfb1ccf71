#include <equipoise/discretizations/edge_schemes.h>

namespace equipoise
{
template <int dim>
EdgeStabilization<dim>::EdgeStabilization(const NodalSystem<dim> &system, const EdgeScheme scheme)
    : system(system), scheme(scheme)
{
  if (scheme == EdgeScheme::central)
    return;
  std::vector<double> convection_sizes(system.kinds.size());
  for (const auto &entry : system.convection)
    for (const unsigned int node : {entry.row(), entry.column()})
      convection_sizes[node] = std::max(convection_sizes[node], std::abs(entry.value()));

  bool is_monotone = true;
  for (const auto &entry : system.matrix)
    if (const unsigned int i = entry.row(), j = entry.column(); i < j)
    {
      const double forward = system.convection(i, j);
      const double backward = system.convection(j, i);
      const double unlimited = std::max(0., entry.value() - forward -
                                                std::max(convection_sizes[i], convection_sizes[j]));
      is_monotone =
          is_monotone && (unlimited <= 1e-14 * std::abs(system.matrix.diag_element(i)) ||
                          (system.kinds[i] != NodeKind::free && system.kinds[j] != NodeKind::free));
      Edge edge{{i, j},
                {entry.value() - unlimited, system.matrix(j, i) - unlimited},
                forward >= backward ? 0U : 1U,
                std::max({forward, backward, 0.})};
      // The 2D limiter starts from what the whole matrix needs, and so is Galerkin where that is
      // monotone.
      const bool starts_from_upwind = dim == 1 || scheme == EdgeScheme::upwind;
      edge.linear =
          std::max({edge.entries[0], edge.entries[1], starts_from_upwind ? edge.convective : 0});
      edges.push_back(edge);
    }
  if (is_monotone)
    find_bounds();
}

template <int dim>
void EdgeStabilization<dim>::find_bounds()
{
  double least = HUGE_VAL;
  double greatest = -HUGE_VAL;
  bool has_gain = false;
  bool has_loss = false;
  for (unsigned int node = 0; node < system.kinds.size(); ++node)
  {
    double row_sum = 0;
    double row_size = 0;
    for (auto entry = system.matrix.begin(node); entry != system.matrix.end(node); ++entry)
    {
      row_sum += entry->value();
      row_size += std::abs(entry->value());
    }
    // A reaction or a Robin term pulls the solution towards zero.
    const bool is_dirichlet = system.kinds[node] == NodeKind::dirichlet;
    if (is_dirichlet || row_sum > 1e-14 * row_size)
    {
      least = std::min(least, system.dirichlet_values[node]);
      greatest = std::max(greatest, system.dirichlet_values[node]);
    }
    has_gain = has_gain || (!is_dirichlet && system.load[node] > 0);
    has_loss = has_loss || (!is_dirichlet && system.load[node] < 0);
  }
  if (least > greatest)
    return;
  lower_bound = has_loss ? -HUGE_VAL : least;
  upper_bound = has_gain ? HUGE_VAL : greatest;
}

template <int dim>
void EdgeStabilization<dim>::clip(Vector<double> &values) const
{
  for (double &value : values)
    value = std::clamp(value, lower_bound, upper_bound);
}

template <int dim>
std::vector<double> EdgeStabilization<dim>::limit_by_slopes(const Vector<double> &values,
                                                            const Side side) const
{
  const auto slope = [&](const Edge &edge)
  {
    const auto [i, j] = edge.nodes;
    return (values[j] - values[i]) / (system.points[j][0] - system.points[i][0]);
  };
  std::vector<std::vector<const Edge *>> edges_at(values.size());
  for (const Edge &edge : edges)
    for (const unsigned int node : edge.nodes)
      edges_at[node].push_back(&edge);

  std::vector<double> diffusion;
  for (const Edge &edge : edges)
  {
    const unsigned int end = side == Side::primal ? edge.upwind_end : 1 - edge.upwind_end;
    const std::vector<const Edge *> &around = edges_at[edge.nodes[end]];
    // The share of the upwind diffusion that is taken back: 1 - alpha of (40). The ratio is that of
    // the slope upwind to the edge's own; (39) prints its reciprocal.
    double limiter = system.kinds[edge.nodes[end]] == NodeKind::dirichlet ? 1 : 0;
    if (around.size() == 2 && slope(edge) != 0)
    {
      const double ratio = slope(*around[around[0] == &edge ? 1 : 0]) / slope(edge);
      limiter = std::max(0., std::min({2., (1 + ratio) / 2, 2 * ratio}));
    }
    diffusion.push_back(
        std::max(edge.linear - limiter * edge.convective, edge.entry(1 - end, side)));
  }
  return diffusion;
}

/// A positive entry a_ij lets u_j push u_i away from it. Each node sums those pushes in either
/// direction, sets them against the pull of its neighbours, and keeps the share that this can
/// absorb.
template <int dim>
std::vector<double> EdgeStabilization<dim>::limit_by_sums(const Vector<double> &values,
                                                          const Side side) const
{
  // By node, upwards and downwards.
  std::vector<std::array<double, 2>> pushes(values.size());
  std::vector<std::array<double, 2>> pulls(values.size());
  for (const Edge &edge : edges)
    for (unsigned int end = 0; end < 2; ++end)
    {
      const unsigned int node = edge.nodes[end];
      const double excess = values[node] - values[edge.nodes[1 - end]];
      const double own = edge.entry(end, side);
      pushes[node][excess > 0 ? 0 : 1] += std::max(own, 0.) * std::abs(excess);
      pulls[node][excess > 0 ? 1 : 0] +=
          std::max(std::abs(own), edge.entry(1 - end, side)) * std::abs(excess);
    }

  std::vector<double> diffusion(edges.size());
  for (std::size_t e = 0; e < edges.size(); ++e)
    for (unsigned int end = 0; end < 2; ++end)
    {
      const unsigned int node = edges[e].nodes[end];
      const unsigned int way = values[node] > values[edges[e].nodes[1 - end]] ? 0 : 1;
      if (system.kinds[node] == NodeKind::free && pushes[node][way] > pulls[node][way])
        diffusion[e] = std::max(diffusion[e], (1 - pulls[node][way] / pushes[node][way]) *
                                                  edges[e].entry(end, side));
    }
  return diffusion;
}

template <int dim>
Vector<double> EdgeStabilization<dim>::whole_residual(const Vector<double> &values,
                                                      const Side side) const
{
  std::vector<double> limited;
  if (scheme == EdgeScheme::tvd)
    limited = dim == 1 ? limit_by_slopes(values, side) : limit_by_sums(values, side);

  Vector<double> result = system.residual(values, side);
  for (std::size_t e = 0; e < edges.size(); ++e)
  {
    const auto [i, j] = edges[e].nodes;
    const double flux = (limited.empty() ? edges[e].linear : limited[e]) * (values[i] - values[j]);
    result[i] -= flux;
    result[j] += flux;
  }
  return result;
}

template <int dim>
Vector<double> EdgeStabilization<dim>::residual(const Vector<double> &values, const Side side) const
{
  Vector<double> result = whole_residual(values, side);
  for (unsigned int node = 0; node < result.size(); ++node)
    if (system.kinds[node] != NodeKind::free)
      result[node] = 0;
  return result;
}

template <int dim>
SparseMatrix<double> EdgeStabilization<dim>::correction_matrix() const
{
  SparseMatrix<double> result(system.pattern);
  result.copy_from(system.matrix);
  for (const Edge &edge : edges)
    for (const unsigned int i : edge.nodes)
      for (const unsigned int j : edge.nodes)
        result.add(i, j, i == j ? edge.linear : -edge.linear);
  for (auto &entry : result)
    if (system.kinds[entry.row()] != NodeKind::free ||
        system.kinds[entry.column()] != NodeKind::free)
      entry.value() = entry.row() == entry.column() ? 1 : 0;
  return result;
}

template class EdgeStabilization<1>;
template class EdgeStabilization<2>;
} // namespace equipoise
