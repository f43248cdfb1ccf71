// Ends a run with a message, where the operating system would end it with none.

#pragma once

#include <mpi.h>

#include <cstdint>

namespace equipoise
{
/// Throws RunStopped on all ranks unless those of each machine can together have the `bytes` that
/// each asks for, and each can count its `sparse_entries` in an int, as Trilinos does.
void enforce_memory(double bytes, double sparse_entries, std::uint64_t n_dofs,
                    MPI_Comm communicator);
} // namespace equipoise
