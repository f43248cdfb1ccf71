#include <equipoise/estimators/simplex_flux/balance.h>

#include <numeric>
#include <queue>

namespace equipoise
{
namespace
{
/// A few nodes, joined by conductances to each other and to the ground.
struct Network
{
  void reset(const std::size_t size)
  {
    links.setZero(size, size);
    ground.setZero(size);
    sources.setZero(size);
  }

  /// Turns the sources into potentials. Each pivot is a sum of conductances, not a difference, so
  /// that any contrast keeps its digits. A part with no ground keeps its total in its last node.
  void solve()
  {
    const Eigen::Index n = sources.size();
    pivots.resize(n);
    for (Eigen::Index k = 0; k < n; ++k)
    {
      pivots[k] = ground[k] + links.row(k).tail(n - k - 1).sum();
      for (Eigen::Index i = k + 1; i < n; ++i)
        if (links(k, i) > 0)
        {
          const double share = links(k, i) / pivots[k];
          for (Eigen::Index j = i + 1; j < n; ++j)
            links(i, j) += share * links(k, j);
          ground[i] += share * ground[k];
          sources[i] += share * sources[k];
        }
    }
    for (Eigen::Index k = n; k-- > 0;)
      sources[k] =
          pivots[k] > 0
              ? (sources[k] + links.row(k).tail(n - k - 1).dot(sources.tail(n - k - 1))) / pivots[k]
              : 0;
  }

  /// Above the diagonal.
  DenseMatrix links;
  DenseVector ground;
  DenseVector sources;
  DenseVector pivots;
};
} // namespace

template <int dim>
SimplexBalance<dim>::SimplexBalance(const SimplexFluxMesh<dim> &mesh)
    : mesh(mesh), resistances(mesh.faces.size()), signs(mesh.faces.size()),
      patch_starts(mesh.dofs.get_triangulation().n_vertices() + 2),
      members((dim + 1) * mesh.cells.size()), outlets(mesh.cells.size(), unreached),
      reaches(mesh.cells.size())
{
  for (unsigned int index = 0; index < mesh.cells.size(); ++index)
    for (unsigned int f = 0; f <= dim; ++f)
    {
      const auto &cell = mesh.cells[index];
      ++patch_starts[cell.vertex(f) + 2];
      resistances[cell.face(f)] += mesh.resistance_to_face(cell, f);
      if (const auto *const side = mesh.neumann_face(cell, f))
        resistances[cell.face(f)] += 1 / std::abs(side->robin.lower());
      if (mesh.faces[cell.face(f)].cells[0] == index)
        signs[cell.face(f)] = cell.sign(f) > 0 ? 1 : -1;
    }
  std::partial_sum(patch_starts.begin(), patch_starts.end(), patch_starts.begin());
  for (unsigned int member = 0; member < members.size(); ++member)
    members[patch_starts[mesh.cells[member / (dim + 1)].vertex(member % (dim + 1)) + 1]++] = member;
  patch_starts.pop_back();
  find_paths();
}

// Dijkstra's method.
template <int dim>
void SimplexBalance<dim>::find_paths()
{
  using Candidate = std::pair<double, unsigned int>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue;
  std::vector<double> distances(mesh.cells.size(), 1e300);
  const auto offer = [&](const unsigned int cell, const double distance, const unsigned int outlet)
  {
    // The margin keeps rounding from bending the straight paths of a uniform mesh.
    if (!(distance < (1 - 1e-9) * distances[cell]))
      return;
    outlets[cell] = outlet;
    queue.emplace(distances[cell] = distance, cell);
  };
  for (const auto &side : mesh.boundary_faces)
    offer(mesh.faces[side.face].cells[0], resistances[side.face], mesh.faces[side.face].numbers[0]);
  for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
    if (const double reaction = mesh.cells[cell].reaction.lower(); reaction > 0)
      offer(cell, 1 / reaction, absorbed);

  if (mesh.boundary.zero_mean)
  {
    // See flux/level.h.
    const auto stiffest =
        std::ranges::max_element(mesh.cells, {}, &SimplexFluxMesh<dim>::Cell::least_diffusion);
    offer(stiffest - mesh.cells.begin(), 1 / stiffest->least_diffusion, absorbed);
  }

  for (; !queue.empty();)
  {
    const auto [distance, cell] = queue.top();
    queue.pop();
    if (distance != distances[cell])
      continue;
    order.push_back(cell);
    reaches[cell] = std::sqrt(distance);
    for (unsigned int f = 0; f <= dim; ++f)
      if (const unsigned int index = mesh.cells[cell].face(f);
          mesh.faces[index].kind == FaceKind::interior)
      {
        const auto &face = mesh.faces[index];
        const unsigned int other = face.cells[0] == cell ? 1 : 0;
        offer(face.cells[other], distance + resistances[index], face.numbers[other]);
      }
  }
}

template <int dim>
void SimplexBalance<dim>::average(ResidualData &residual) const
{
  const SimplexFluxElement &element = mesh.element;
  for (unsigned int index = 0; index < mesh.faces.size(); ++index)
    if (const auto &face = mesh.faces[index];
        face.kind != FaceKind::neumann && face.cells[0] != mesh.none)
    {
      // A cell's data hold minus its own outflow.
      const unsigned int last = face.kind == FaceKind::interior ? 1 : 0;
      std::array<const double *, 2> own{};
      std::array<double, 2> weights{};
      for (unsigned int side = 0; side < 2; ++side)
      {
        const unsigned int k = std::min(side, last);
        own[side] = residual.data.begin() + std::size_t{element.n_data} * face.cells[k] +
                    element.face_start(face.numbers[k]);
        if (side <= last)
          weights[side] = (side == 0 ? -signs[index] : signs[index]) *
                          mesh.resistance_to_face(mesh.cells[face.cells[k]], face.numbers[k]) /
                          resistances[index];
      }
      for (unsigned int mode = 0; mode < element.m; ++mode)
        add_flux(index, mode, weights[0] * own[0][mode] + weights[1] * own[1][mode], residual);
    }
}

template <int dim>
void SimplexBalance<dim>::spread_over_patches(ResidualData &residual) const
{
  const SimplexFluxElement &element = mesh.element;
  std::vector<double> loads(members.size());
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
    add_small_product(element.to_hat_loads, residual.data.begin() + cell * element.n_data,
                      &loads[(dim + 1) * cell]);

  struct Link
  {
    unsigned int face;
    /// The places in the patch of the face's cells; the ground has none.
    std::array<unsigned int, 2> ends;
  };
  std::vector<Link> links;
  std::vector<unsigned int> places(mesh.cells.size());
  std::vector<double> fluxes(mesh.faces.size());
  Network network;
  for (std::size_t vertex = 0; vertex + 1 < patch_starts.size(); ++vertex)
  {
    const std::span patch(members.data() + patch_starts[vertex],
                          members.data() + patch_starts[vertex + 1]);
    network.reset(patch.size());
    for (unsigned int i = 0; i < patch.size(); ++i)
      places[patch[i] / (dim + 1)] = i;
    links.clear();
    double stiffness = 0;
    for (unsigned int i = 0; i < patch.size(); ++i)
    {
      const auto &cell = mesh.cells[patch[i] / (dim + 1)];
      network.sources[i] = loads[patch[i]];
      network.ground[i] = cell.absorbs() ? cell.reaction.lower() / (dim + 1) : 0;
      stiffness += cell.least_diffusion;
      for (unsigned int f = 0; f <= dim; ++f)
        if (const auto &face = mesh.faces[cell.face(f)];
            f != patch[i] % (dim + 1) && face.is_free && face.cells[0] == patch[i] / (dim + 1))
        {
          const bool is_inner = face.kind == FaceKind::interior;
          const unsigned int other = is_inner ? places[face.cells[1]] : mesh.none;
          links.push_back({cell.face(f), {i, other}});
          (is_inner ? network.links(i, other) : network.ground[i]) += 1 / resistances[cell.face(f)];
        }
    }
    // What cannot leave stays where it costs least.
    if (const double total = network.sources.sum(); network.ground.sum() == 0)
      for (unsigned int i = 0; i < patch.size(); ++i)
        network.sources[i] -=
            total * (mesh.cells[patch[i] / (dim + 1)].least_diffusion / stiffness);

    network.solve();
    for (const auto &[face, ends] : links)
      fluxes[face] +=
          (network.sources[ends[0]] - (ends[1] == mesh.none ? 0 : network.sources[ends[1]])) /
          resistances[face];
  }
  for (unsigned int face = 0; face < fluxes.size(); ++face)
    add_flux(face, 0, -signs[face] * fluxes[face], residual);
}

template <int dim>
void SimplexBalance<dim>::drain(ResidualData &residual, const Cells which) const
{
  for (std::size_t k = order.size(); k-- > 0;)
    if (const auto &cell = mesh.cells[order[k]];
        !ends_in(order[k]) && (which == Cells::all || !cell.absorbs()))
    {
      const unsigned int f = outlets[order[k]];
      const double *const data =
          residual.data.begin() + std::size_t{mesh.element.n_data} * order[k];
      add_flux(cell.face(f), 0, -cell.sign(f) * mesh.element.imbalance(data), residual);
    }
}

template class SimplexBalance<2>;
template class SimplexBalance<3>;
} // namespace equipoise
