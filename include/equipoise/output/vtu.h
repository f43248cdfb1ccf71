// VTK's XML format for unstructured grids.
//
// deal.II's DataOut repeats each vertex for every cell, which makes it the slowest part of a fast
// run, and writes single precision, which collapses the cells of a deeply graded mesh.

#pragma once

#include <equipoise/output/snapshot.h>

#include <ostream>

namespace equipoise
{
void write_vtu(const Snapshot &snapshot, std::ostream &out);

/// The index of the ranks' files, which all have the fields of `snapshot`.
void write_pvtu(const Snapshot &snapshot, const std::vector<std::string> &pieces,
                std::ostream &out);
} // namespace equipoise
