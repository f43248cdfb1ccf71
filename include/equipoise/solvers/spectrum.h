// The extreme eigenvalues of a symmetric positive definite matrix, for studies of a solver.

#pragma once

#include <equipoise/solvers/direct.h>

namespace equipoise
{
/// The spectral condition number, to about 1 %, by the power method on the matrix and its inverse.
double condition_number(const LinearSystem &system, const Factorization &inverse);
} // namespace equipoise
