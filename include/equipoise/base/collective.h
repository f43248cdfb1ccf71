// Keeps the ranks of an MPI job in step when only some of them meet an error.

#pragma once

#include <mpi.h>

#include <functional>
#include <optional>
#include <string>

namespace equipoise
{
/// Runs `work`, which must not communicate, on every rank. If it throws InputError or RunStopped
/// anywhere, every rank throws the exception of the lowest such rank.
///
/// Every loop that evaluates a user's formula goes through this, because a formula may fail at a
/// point that only one rank visits.
void collectively(MPI_Comm communicator, const std::function<void()> &work);

/// The text of the lowest rank that has one, on every rank.
std::optional<std::string> first_of_any_rank(const std::optional<std::string> &text,
                                             MPI_Comm communicator);

/// Visits the locally owned cells of a Triangulation or DoFHandler, collectively.
template <typename Mesh, typename Visitor>
void for_each_owned_cell(const Mesh &mesh, const Visitor &visit)
{
  collectively(mesh.get_communicator(),
               [&]
               {
                 for (const auto &cell : mesh.active_cell_iterators())
                   if (cell->is_locally_owned())
                     visit(cell);
               });
}
} // namespace equipoise
