// The equation's coefficients on each cell, as flux equilibration needs them.

#pragma once

#include <equipoise/discretizations/cell_sampler.h>

#include <deal.II/fe/fe_dgq.h>

namespace equipoise
{
/// Samples with the rule that the assembly uses, and tabulates the Legendre basis of degree p + 1.
template <int dim>
class FluxSampler : public CellSampler<dim>
{
public:
  explicit FluxSampler(const DoFHandler<dim> &dofs, const Sampling sampling = {})
      : CellSampler<dim>(dofs, FE_DGQLegendre<dim>(dofs.get_fe().degree + 1), sampling,
                         dofs.get_fe().degree)
  {
  }
};

/// All are pulled back to the unit cube.
template <int dim>
struct FluxCoefficients
{
  /// The mean.
  SymmetricTensor<2, dim> diffusion;
  /// Lower bounds on the eigenvalues of the diffusion, and on the reaction.
  double least_diffusion;
  double least_reaction;
  /// Whether both are constant.
  bool is_uniform;
};

template <int dim>
struct SurveyedCoefficients
{
  /// For the locally owned cells, in their order.
  std::vector<typename DoFHandler<dim>::active_cell_iterator> cells;
  std::vector<FluxCoefficients<dim>> of_cells;
  /// By 2 dim times the cell's place, plus the face: a lower bound on the pulled-back Robin
  /// coefficient of each Neumann face.
  std::map<std::size_t, double> neumann_faces;
  /// Set if a coefficient or the kind of boundary condition jumps inside a cell, where quadrature
  /// does not integrate it.
  std::optional<std::string> caveat;
};

/// All ranks call this together, and get the same caveat.
template <int dim>
SurveyedCoefficients<dim> survey_coefficients(const DoFHandler<dim> &dofs,
                                              const Equation<dim> &equation,
                                              const BoundaryConditions<dim> &boundary);

/// The field times the surface element, on the sampler's face_grid(), which this makes.
template <int dim>
const SampleGrid<dim> &sample_face_density(CellSampler<dim> &sampler, unsigned int face,
                                           const ScalarField<dim> &field,
                                           std::vector<double> &density);
} // namespace equipoise
