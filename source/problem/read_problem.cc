#include <equipoise/base/errors.h>
#include <equipoise/input/text.h>
#include <equipoise/problem/boxes.h>
#include <equipoise/problem/curved/bend_mesh.h>
#include <equipoise/problem/curved/bending.h>
#include <equipoise/problem/curved/pull_back.h>
#include <equipoise/problem/field_reader.h>
#include <equipoise/problem/keys/axisymmetry.h>
#include <equipoise/problem/keys/goals.h>
#include <equipoise/problem/keys/manufactured.h>
#include <equipoise/problem/keys/periodicity.h>
#include <equipoise/problem/keys/point_sources.h>
#include <equipoise/problem/read_problem.h>
#include <equipoise/problem/user_meshes/face_normals.h>

#include <fmt/format.h>

namespace equipoise
{
namespace
{
struct ProblemKey
{
  const char *key;
  const char *default_value;
  const char *documentation;
};

constexpr auto problem_keys = std::to_array<ProblemKey>({
    {"Dimension", "2", "The dimension of space."},
    {"Mesh/Lower corner", "", "One corner of the box, such as -1, -1. Empty: the origin."},
    {"Mesh/Upper corner", "", "The opposite corner. Empty: 1 in each direction."},
    {"Mesh/Subdivisions", "", "The number of boxes in each direction. Empty: 1 each."},
    {"Mesh/Remove where", "", "Drops the boxes whose centre satisfies this formula."},
    {"Mesh/File", "", "A Gmsh, UCD or VTK file, relative to this one, in place of the boxes."},
    {"Mesh/Tag array", "",
     "The cell array of a VTK file that holds the tags. Empty: found by name or type."},
    {"Mesh/Surfaces", "automatic",
     "Formulas, separated by semicolons, that are zero on the curved faces. automatic: cells of "
     "higher order keep their shape. none: the polygon."},
    {"Mesh/Coordinates", "cartesian",
     "cartesian, or axisymmetric: x is the radius, and integrals are over the solid."},
    {"Mesh/Initial refinements", "0", "Uniform refinements before the first cycle."},
    {"Equation/Constants", "", "Names for use in every formula, such as eps=1e-3, k=2*pi."},
    {"Equation/Tables", "",
     "CSV files as functions for the formulas, such as k = conductivity.csv."},
    {"Equation/Diffusion", "1", "S: one formula, or dim x dim of them separated by semicolons."},
    {"Equation/Velocity", "", "b: dim formulas separated by semicolons. Empty: none."},
    {"Equation/Reaction", "0", "c, not negative."},
    {"Equation/Source", "0", "f."},
    {"Equation/Point sources", "", "Places and strengths, such as 0.3, 0.4: 2; 0.7, 0.1: -1."},
    {"Equation/Point source radius", "0", "Above 0, each is spread evenly over a ball."},
    {"Equation/Exact solution", "", "Turns on the true error. It never steers a run."},
    {"Equation/Exact gradient", "",
     "dim formulas separated by semicolons. Empty: difference quotients of the exact solution."},
    {"Equation/Manufactured", "false", "Derives f, g_D and g_N from the exact solution."},
    {"Boundary/Dirichlet value", "0", "g_D in u = g_D."},
    {"Boundary/Neumann where", "",
     "Faces whose centre satisfies this formula get S grad u . n + a u = g_N."},
    {"Boundary/Neumann flux", "0", "g_N."},
    {"Boundary/Robin coefficient", "0", "a, not negative."},
    {"Boundary/Periodic", "", "The directions in which opposite sides are joined, such as x, y."},
    {"Boundary/Periodic offset", "0", "u less this formula is periodic."},
});

template <int dim>
Domain<dim> read_box_domain(const Parameters &parameters, const FieldReader<dim> &read)
{
  Domain<dim> domain;
  domain.box = read.box("Mesh", {0, 1});
  for (unsigned int d = 0; d < dim; ++d)
    if (const double side = domain.box.side_length(d);
        side < 1e-20 || side > 1e20 || side < 1e-8 * std::abs(domain.box.lower_bound(d)))
      parameters.refuse("Mesh/Upper corner",
                        "each side must be between 1e-20 and 1e20 long, and at least 1e-8 of its "
                        "distance from the origin");

  if (!parameters.text("Mesh/Subdivisions").empty())
  {
    const Point<dim> counts = read.point("Mesh/Subdivisions");
    for (unsigned int d = 0; d < dim; ++d)
    {
      if (counts[d] < 1 || counts[d] > 1e9 || counts[d] != std::floor(counts[d]))
        parameters.refuse("Mesh/Subdivisions",
                          fmt::format("{} is not a whole number from 1 to 1e9", counts[d]));
      domain.subdivisions[d] = static_cast<unsigned int>(counts[d]);
    }
  }
  domain.remove_where = read.region("Mesh/Remove where", Support::space);
  return domain;
}

template <int dim>
ImportedMesh<dim> read_mesh(const Parameters &parameters)
{
  const std::string path = parameters.text("Mesh/File");
  std::optional<MeshFile> file;
  try
  {
    file = read_mesh_file(path, {parameters.text("Mesh/Tag array")});
    if (file->is_periodic && !parameters.is_changed("Boundary/Periodic"))
      parameters.warn(
          "Mesh/File",
          "its section $Periodic has no effect; Boundary/Periodic joins opposite sides");
    return import_mesh<dim>(*file);
  }
  catch (const InputError &error)
  {
    parameters.refuse("Mesh/File", file ? fmt::format("{}: {}", path, error.what()) : error.what());
  }
}

template <int dim>
void import_if_boxes(const Problem<dim> &problem, ImportedMesh<dim> &mesh)
{
  if (!mesh.cells.empty())
    return;
  MeshTags tags = std::move(mesh.tags);
  (mesh = import_boxes(problem)).tags = std::move(tags);
}

/// `mesh` has no cells if the domain is made of boxes, and gets them if they are to be bent.
template <int dim>
curved::BentMesh read_surfaces(const Parameters &parameters, const Problem<dim> &problem,
                               ImportedMesh<dim> &mesh)
{
  const std::string key = "Mesh/Surfaces";
  if (comparable(parameters.text(key)) == "none")
  {
    if (!mesh.inner_nodes.empty())
      mesh.remarks.emplace_back(
          "cells of higher order are straightened: only their corners are used");
    return {};
  }
  std::vector<curved::Surface> surfaces;
  if (!parameters.is_automatic(key))
  {
    const FieldReader<dim> read(parameters, mesh.names);
    for (const std::string &text : split_list(parameters.text(key), ';'))
      surfaces.emplace_back(text, read.formula(text, key));
  }
  if (surfaces.empty() && (mesh.cells.empty() || dim == 1))
    return {};
  if constexpr (dim == 1)
    parameters.refuse(key, "a line has no curved faces");
  else
  {
    import_if_boxes(problem, mesh);
    try
    {
      return curved::bend_mesh(mesh, std::move(surfaces));
    }
    catch (const InputError &error)
    {
      parameters.refuse(key, error.what());
    }
  }
}

template <int dim>
NormalsById<dim> find_normals(const Problem<dim> &problem, ImportedMesh<dim> &mesh)
{
  if (mesh.cells.empty() && problem.domain.remove_where.is_zero())
    return box_normals<dim>();
  if constexpr (dim == 1)
    problem.origins.refuse("Equation/Manufactured", "on a line with gaps it cannot derive g_N");
  else
  {
    import_if_boxes(problem, mesh);
    try
    {
      return separate_normals(mesh);
    }
    catch (const InputError &error)
    {
      problem.origins.refuse("Equation/Manufactured", error.what());
    }
  }
}

/// A group with no name goes by its number.
template <int dim>
void name_boundaries(const ImportedMesh<dim> &mesh, const curved::BentMesh &bent,
                     Domain<dim> &domain)
{
  const TagGroups &groups = mesh.tags.boundaries;
  std::map<unsigned int, std::string> names;
  for (const auto &[name, group] : groups.names)
    names.emplace(group, name);
  for (const auto &[id, own] : groups.by_id)
    for (const unsigned int group : own)
      domain.boundary_names[id].push_back(names.contains(group) ? names[group]
                                                                : fmt::to_string(group));
  for (const auto &entry : mesh.boundary_ids)
    if (bent.bending && !groups.by_id.contains(entry.second))
      domain.boundary_names[entry.second] =
          domain.boundary_names[bent.bending->true_tags({0, entry.second}).boundary];
}

template <int dim>
void check_features(const Parameters &parameters, const Problem<dim> &problem,
                    const std::set<Feature> &offered)
{
  if (!offered.contains(Feature::point_sources) &&
      std::ranges::count(problem.point_sources, 0, &PointSource<dim>::radius) > 0)
    parameters.refuse("Equation/Point sources",
                      "a true point gives the solution infinite energy; set Equation/Point source "
                      "radius, or for a goal use step-6-dg-goal");
  if (!offered.contains(Feature::periodicity) && problem.boundary.periodic.any())
    parameters.refuse("Boundary/Periodic",
                      "this program cannot join opposite sides; use step-1-laplace, or for a goal "
                      "or convection step-6-dg-goal");
  if (problem.boundary.periodic[0] && problem.domain.circumference.depends_on_position())
    parameters.refuse("Boundary/Periodic", "x is the radius, which cannot be periodic");
}

template <int dim>
Equation<dim> read_equation(const Parameters &parameters, const FieldReader<dim> &read)
{
  Equation<dim> equation;
  equation.diffusion = read.tensor("Equation/Diffusion");
  if (const std::string velocity = comparable(parameters.text("Equation/Velocity"));
      !velocity.empty() && velocity != "none")
    equation.velocity = read.vector("Equation/Velocity");
  equation.reaction = read.scalar("Equation/Reaction", Support::cells, Admissible::not_negative);
  equation.source = read.scalar("Equation/Source", Support::cells);
  return equation;
}

template <int dim>
BoundaryConditions<dim> read_boundary(const Parameters &parameters, const FieldReader<dim> &read)
{
  BoundaryConditions<dim> boundary{
      read.scalar("Boundary/Dirichlet value", Support::boundary),
      read.region("Boundary/Neumann where", Support::boundary),
      read.scalar("Boundary/Neumann flux", Support::boundary),
      read.scalar("Boundary/Robin coefficient", Support::boundary, Admissible::not_negative)};
  const std::string nowhere = "it holds nowhere, since Boundary/Neumann where selects no face";
  if (boundary.neumann_where.is_zero() && !boundary.neumann_flux.is_zero())
    parameters.refuse("Boundary/Neumann flux", nowhere);
  if (boundary.neumann_where.is_zero() && !boundary.robin_coefficient.is_zero())
    parameters.refuse("Boundary/Robin coefficient", nowhere);
  return boundary;
}

template <int dim>
std::optional<ExactSolution<dim>> read_exact_solution(const Parameters &parameters,
                                                      const FieldReader<dim> &read)
{
  if (parameters.text("Equation/Exact solution").empty())
    return std::nullopt;
  ExactSolution<dim> exact{
      read.scalar("Equation/Exact solution", Support::cells, Admissible::anything)};
  if (!parameters.text("Equation/Exact gradient").empty())
    exact.gradient = read.vector("Equation/Exact gradient", Admissible::anything);
  return exact;
}
} // namespace

void declare_problem(Parameters &parameters)
{
  for (const ProblemKey &entry : problem_keys)
    if (std::string_view(entry.key) == "Mesh/File")
      parameters.declare_file(entry.key, entry.documentation);
    else if (std::string_view(entry.key) == "Equation/Tables")
      parameters.declare_named_files(entry.key, entry.documentation);
    else
      parameters.declare(entry.key, entry.default_value, entry.documentation);
  declare_goals(parameters);
}

template <int dim>
Problem<dim> read_problem(const Parameters &parameters, const std::set<Feature> &offered)
{
  Problem<dim> problem;
  problem.origins.remarks = parameters.remarks();
  problem.origins.warnings = parameters.warnings();
  for (const ProblemKey &entry : problem_keys)
    problem.origins.add(entry.key, parameters.origin(entry.key));

  const Tables tables = read_tables(parameters);
  const bool is_manufactured = read_manufactured(parameters);
  Domain<dim> &domain = problem.domain;
  const auto imported = std::make_shared<ImportedMesh<dim>>();
  ImportedMesh<dim> &mesh = *imported;
  if (parameters.text("Mesh/File").empty())
  {
    domain = read_box_domain(parameters, FieldReader<dim>(parameters, {}, {}, tables));
    mesh.tags = box_tags(2 * dim + (domain.remove_where.is_zero() ? 0 : 1));
  }
  else
    mesh = read_mesh<dim>(parameters);
  domain.initial_refinements = parameters.integer("Mesh/Initial refinements", 0, 30);
  const bool is_axisymmetric = read_axisymmetry(parameters, mesh);
  align_periodic_sides(parameters, mesh);
  const curved::BentMesh bent = read_surfaces(parameters, problem, mesh);
  mesh.inner_nodes.clear();
  const bool needs_normals = is_manufactured && parameters.is_changed("Boundary/Neumann where");
  const NormalsById<dim> normals = needs_normals ? find_normals(problem, mesh) : NormalsById<dim>();
  name_boundaries(mesh, bent, domain);
  if (!mesh.cells.empty())
  {
    domain.imported = imported;
    domain.box = BoundingBox<dim>(mesh.vertices);
    domain.subdivisions.assign(dim, std::lround(std::pow(mesh.cells.size(), 1. / dim)));
    domain.has_warped_bent_cells = bent.has_warped_faces;
  }
  for (const std::string &remark : mesh.remarks)
    problem.origins.remark("mesh: " + remark);
  for (const std::string &warning : mesh.warnings)
    parameters.warn("Mesh/File", warning);

  const FieldReader<dim> read(parameters, mesh.names, mesh.tags, tables);
  problem.equation = read_equation(parameters, read);
  problem.boundary = read_boundary(parameters, read);
  read_periodicity(parameters, read, problem.boundary);
  read_point_sources(parameters, read, is_axisymmetric, problem);
  read_goals(parameters, read, mesh.tags, problem);
  problem.exact_solution = read_exact_solution(parameters, read);

  // These steps change the data, so that each program sees a problem in Cartesian coordinates on a
  // straight mesh.
  if (is_axisymmetric)
    revolve_data(read, problem);
  check_features(parameters, problem, offered);
  VectorField<dim> flux = is_manufactured ? manufacture(read, problem) : VectorField<dim>();
  free_periodic_sides(domain.box, problem.boundary);

  DomainShape &shape = *parameters.domain_shape() = {bent.kind};
  if constexpr (dim > 1)
    if (bent.bending)
    {
      curved::pull_back(bent.bending, problem);
      flux = curved::pull_back_flux(bent.bending, flux);
      shape.true_place = [bending = bent.bending](const Piece::Place &x)
      {
        const curved::Place y = bending->true_place(curved::as_place(x));
        return Piece::Place{y[0], y[1], y[2]};
      };
    }
  if (needs_normals)
  {
    manufacture_neumann_flux(flux, normal_field(normals), problem.boundary);
    free_periodic_sides(domain.box, problem.boundary);
  }
  if (is_axisymmetric)
    revolve_diffusion(problem);
  return problem;
}

template Problem<1> read_problem(const Parameters &, const std::set<Feature> &);
template Problem<2> read_problem(const Parameters &, const std::set<Feature> &);
template Problem<3> read_problem(const Parameters &, const std::set<Feature> &);
} // namespace equipoise
