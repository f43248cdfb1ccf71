// Sparse factorization through Trilinos Amesos: MUMPS where it is installed, else KLU.

#pragma once

#include <equipoise/discretizations/linear_system.h>

namespace equipoise
{
/// Throws RunStopped if the factorization fails.
void solve_directly(const LinearSystem &system, DistributedVector &solution);
} // namespace equipoise
