// What is solved, with no word of how:
//
//   -div(S grad u) + b . grad u + c u = f      in the domain,
//   S grad u . n + a u = g_N                   on the Neumann part of the boundary,
//   u = g_D                                    on the rest.
//
// The defaults give -Laplace u = 0 with u = 0 on the boundary of the unit box.

#pragma once

#include <equipoise/base/errors.h>
#include <equipoise/base/own_tolerance.h>
#include <equipoise/problem/field.h>
#include <equipoise/problem/user_meshes/imported_mesh.h>

#include <deal.II/base/bounding_box.h>

#include <bitset>
#include <map>
#include <optional>

namespace equipoise
{
template <int dim>
struct Equation
{
  /// S, positive definite.
  TensorField<dim> diffusion = unit_symmetric_tensor<dim>();
  /// b
  VectorField<dim> velocity;
  /// c, not negative.
  ScalarField<dim> reaction;
  /// f
  ScalarField<dim> source;
};

/// Unlike with center(), a coordinate that all vertices share stays exact.
template <typename Face>
auto face_centre(const Face &face)
{
  auto sum = face.vertex(0) - face.vertex(0);
  for (unsigned int v = 1; v < face.n_vertices(); ++v)
    sum += face.vertex(v) - face.vertex(0);
  return face.vertex(0) + sum / static_cast<double>(face.n_vertices());
}

template <int dim>
struct BoundaryConditions
{
  /// g_D
  ScalarField<dim> dirichlet_value;
  Region<dim> neumann_where;
  /// g_N
  ScalarField<dim> neumann_flux;
  /// a, not negative.
  ScalarField<dim> robin_coefficient;

  /// The directions in which u less the offset is periodic, and so is the flux. Those sides count
  /// as
  /// Neumann faces without data, and make_mesh() joins them.
  std::bitset<3> periodic;
  ScalarField<dim> periodic_offset;

  /// Set if nothing else fixes the level of u: its integral with this density is zero. See
  /// discretizations/zero_mean.h.
  std::optional<ScalarField<dim>> zero_mean;

  /// A face takes the kind of condition that holds at its centre.
  template <typename CellIterator>
  bool is_neumann(const CellIterator &cell, const unsigned int face) const
  {
    return !neumann_where.is_zero() &&
           neumann_where(face_centre(*cell->face(face)),
                         {cell->material_id(), cell->face(face)->boundary_id()});
  }
};

/// A box cut into equal smaller boxes, of which some may be removed; or a user's mesh.
template <int dim>
struct Domain
{
  BoundingBox<dim> box = create_unit_bounding_box<dim>();
  std::vector<unsigned int> subdivisions = std::vector<unsigned int>(dim, 1);
  /// Tested at the centres of the smaller boxes.
  Region<dim> remove_where;
  unsigned int initial_refinements = 0;
  /// If set, `box` is its bounding box, and `subdivisions` would give about as many cells.
  std::shared_ptr<const ImportedMesh<dim>> imported;
  /// The mesh is always straight. On a curved domain read_problem() changes the data to make up for
  /// that; see curved/pull_back.h. This is what becomes of the diffusion 1.
  TensorField<dim> metric = unit_symmetric_tensor<dim>();
  /// Whether some cell is bent that simplices cannot fill.
  bool has_warped_bent_cells = false;
  /// The true volume of a unit volume of the mesh.
  ScalarField<dim> density = 1.;
  /// 2 pi times the radius in a solid of revolution, and else 1; see axisymmetry.h.
  ScalarField<dim> circumference = 1.;
  /// By boundary id, the groups that such a face is in, as the results call them.
  std::map<dealii::types::boundary_id, std::vector<std::string>> boundary_names;

  /// Adds initial refinements until some direction has this many cells.
  void refine_to_at_least(const unsigned int n_cells)
  {
    while (std::ldexp(std::ranges::max(subdivisions), initial_refinements) < n_cells)
      ++initial_refinements;
  }
};

enum class FaceKind : std::uint8_t
{
  interior,
  dirichlet,
  neumann
};

enum class GoalType
{
  /// The integral of w u over the part of the domain inside a box.
  integral,
  /// That integral divided by the volume of the part.
  mean,
  point_value,
  /// The integral of w (b . n) u over a part of the boundary.
  outflow,
  /// That of -w S grad u . n, with n outward.
  flux,
  /// That of w u.
  boundary_integral,
  /// That divided by the area of the part.
  boundary_mean
};

/// A linear functional J(u).
template <int dim>
struct Goal
{
  GoalType type = GoalType::integral;
  /// The whole domain if empty.
  std::optional<BoundingBox<dim>> box;
  ScalarField<dim> weight = 1.;
  Point<dim> point;
  /// The part of the boundary. If empty all of it, or for an outflow wherever b . n > 0.
  std::optional<Region<dim>> where;
  /// For reporting only.
  std::optional<double> reference_value;
  /// The volume or the area of a mean is the integral of this.
  ScalarField<dim> density = 1.;

  /// Of a section "Goal NAME".
  std::string name;
  OwnTolerance tolerance;
  /// Whether the weight is known to be the density.
  bool is_unweighted = false;

  std::string section() const { return name.empty() ? "Goal" : "Goal " + name; }
  std::string key(const std::string &last_part) const { return section() + '/' + last_part; }
  [[noreturn]] void refuse_as_missed() const
  {
    throw InputError(section() +
                     ": it lies outside the mesh, or between all quadrature points of it");
  }
  bool is_on_boundary() const { return type >= GoalType::outflow; }
  /// Whether it takes the boundary conditions to evaluate it; see discretizations/boundary_trace.h.
  bool needs_trace() const { return type >= GoalType::flux; }
};

/// A term q delta(x - place) of the source.
template <int dim>
struct PointSource
{
  dealii::Point<dim> place;
  double strength;
  /// Above 0 it is spread over a ball, and is a part of Equation::source already.
  double radius = 0;
};

/// For reporting only. Its fields may be infinite or undefined at single points.
template <int dim>
struct ExactSolution
{
  ScalarField<dim> value;
  /// Replaced by difference quotients if empty.
  std::optional<VectorField<dim>> gradient;

  /// The gradient at a point around which the solution is smooth to the distance `reach`.
  Tensor<1, dim> gradient_at(const Point<dim> &point, Tags tags, double reach) const;

  /// On a curved domain this does that work, in the true coordinates.
  std::function<Tensor<1, dim>(const Point<dim> &, Tags, double)> curved_gradient;
};

/// Where the parts of a problem were written down, for faults that show only on the mesh.
class Origins
{
public:
  void add(const std::string &key, const std::string &origin) { origins[key] = origin; }

  /// Throws an InputError about the parameter `key`.
  [[noreturn]] void refuse(const std::string &key, const std::string &cause) const;

  /// Tells the user how the input was understood, once, when the run starts.
  void remark(const std::string &text) const { add_once(remarks, text); }

  /// The same for what may well be a mistake in a key.
  void warn(const std::string &key, const std::string &cause) const;

  std::shared_ptr<std::vector<std::string>> remarks;
  std::shared_ptr<std::vector<std::string>> warnings;

private:
  static void add_once(const std::shared_ptr<std::vector<std::string>> &list,
                       const std::string &text);

  std::map<std::string, std::string> origins;
};

template <int dim>
struct Problem
{
  Domain<dim> domain;
  Equation<dim> equation;
  BoundaryConditions<dim> boundary;
  std::optional<Goal<dim>> goal;
  std::optional<ExactSolution<dim>> exact_solution;
  Origins origins;
  /// On a curved domain, the problem without the factors that the map's derivative brings. Those
  /// are smooth, so only these data can hide a narrow feature.
  std::shared_ptr<const Problem> without_metric;
  /// The named goals. If there is no plain one, the first of them is `goal` instead.
  std::vector<Goal<dim>> further_goals;
  std::vector<PointSource<dim>> point_sources;

  /// `goal`, and then the further ones.
  std::vector<Goal<dim> *> goals() { return list_goals<Goal<dim>>(*this); }
  std::vector<const Goal<dim> *> goals() const { return list_goals<const Goal<dim>>(*this); }

private:
  template <typename Entry, typename Self>
  static std::vector<Entry *> list_goals(Self &self)
  {
    std::vector<Entry *> all;
    if (self.goal)
      all.push_back(&*self.goal);
    for (Entry &further : self.further_goals)
      all.push_back(&further);
    return all;
  }
};

/// "(x, y)", for messages.
template <int dim>
std::string to_string(const Point<dim> &point);
} // namespace equipoise
