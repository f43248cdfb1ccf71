// The section Adaptivity.

#pragma once

#include <equipoise/input/parameters.h>
#include <equipoise/mesh/adaptivity.h>

namespace equipoise
{
/// Declares the section with a program's own defaults. With no `target` the program offers both.
void declare_adaptivity(Parameters &parameters, const Adaptivity &defaults = {},
                        std::optional<Target> target = Target::energy);

Adaptivity read_adaptivity(const Parameters &parameters);
} // namespace equipoise
