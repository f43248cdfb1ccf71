#include <equipoise/discretizations/simplex_space.h>
#include <equipoise/discretizations/simplices/sampler.h>

#include <map>

namespace equipoise
{
template <int dim>
SimplexSpace<dim>::SimplexSpace(SimplexMesh<dim> &mesh, const BoundaryConditions<dim> &boundary,
                                const unsigned int degree, const Adaptivity &limits)
    : NodalSpace<dim>(mesh.triangulation(), boundary, limits), mesh(mesh),
      fe(make_simplex_element<dim>(degree))
{
  distribute();
}

template <int dim>
void SimplexSpace<dim>::distribute()
{
  this->dofs.reinit(mesh.triangulation());
  this->number_nodes(*fe);

  this->fix_nodes();
}

template <int dim>
void SimplexSpace<dim>::refine(const RefinementPlan &plan, DistributedVector &unknowns)
{
  refine(plan, std::vector{&unknowns});
}

template <int dim>
void SimplexSpace<dim>::refine_functions(const RefinementPlan &plan,
                                         const std::vector<DistributedVector *> &functions)
{
  // The old cells, each with the modes of all functions.
  SimplexSampler<dim> sampler(this->dofs);
  const LagrangeSimplex &element = sampler.element;
  const unsigned int n = element.size();
  std::vector<std::pair<Point<dim>, Tensor<2, dim>>> frames;
  DenseMatrix modes =
      DenseMatrix::Zero(mesh.triangulation().n_active_cells(), n * functions.size());
  for (const auto &cell : this->dofs.active_cell_iterators())
  {
    sampler.reinit(cell);
    frames.emplace_back(sampler.simplex.vertices[0], sampler.inverse_jacobian);
    for (std::size_t f = 0; f < functions.size(); ++f)
      add_small_product(element.to_modes, sampler.nodal_values(*functions[f]).data(),
                        &modes(cell->index(), n * f));
  }

  this->dofs.clear();
  mesh.refine(plan);
  distribute();

  for (DistributedVector *const vector : functions)
    vector->reinit(this->partitioner);
  const std::vector<unsigned int> &parents = mesh.parent_cells();
  std::vector<bool> is_done(this->dofs.n_dofs());
  DenseVector basis(n);
  for (const auto &cell : this->dofs.active_cell_iterators())
  {
    sampler.reinit(cell);
    const unsigned int parent = parents[cell->index()];
    const std::vector<types::global_dof_index> &indices = sampler.dof_indices();
    for (unsigned int i = 0; i < n; ++i)
      if (!is_done[indices[i]] && !this->node_constraints.is_constrained(indices[i]))
      {
        is_done[indices[i]] = true;
        const Tensor<1, dim> step = sampler.place(element.nodes[i]) - frames[parent].first;
        Point<3> reference;
        for (unsigned int d = 0; d < dim; ++d)
          reference[d] = frames[parent].second[d] * step;
        element.basis.evaluate(reference, basis.data());
        for (std::size_t f = 0; f < functions.size(); ++f)
          functions[f]->local_element(indices[i]) = modes.row(parent).segment(n * f, n).dot(basis);
      }
  }
  for (DistributedVector *const vector : functions)
    this->shift_to_anchor(*vector);
}

template class SimplexSpace<2>;
template class SimplexSpace<3>;
} // namespace equipoise
