// Adaptive quadrature over a whole mesh: the piece whose two quadrature rules disagree most is
// split, wherever it lies, until the sum is accurate.

#pragma once

#include <algorithm>
#include <queue>
#include <vector>

namespace equipoise
{
/// The integral of a non-negative function over one piece of a cell.
template <typename Piece>
struct PieceIntegral
{
  Piece piece;
  double value;
  /// The difference from a second rule; zero for a piece that must not be split.
  double doubt;

  bool operator<(const PieceIntegral &other) const { return doubt < other.doubt; }
};

/// Improves on the sum of `pieces`. `split(piece)` returns the integrals over the piece's parts.
/// It does not communicate.
template <typename Piece, typename Split>
double refine_integral(std::vector<PieceIntegral<Piece>> pieces, const Split &split,
                       const std::size_t max_splits)
{
  // At a strong singularity the two rules agree far better than either agrees with the truth.
  constexpr double accuracy = 2e-4;
  long double value = 0;
  long double doubt = 0;
  for (const PieceIntegral<Piece> &integral : pieces)
  {
    value += integral.value;
    doubt += integral.doubt;
  }

  std::priority_queue<PieceIntegral<Piece>> queue({}, std::move(pieces));
  for (std::size_t n = 0; n < max_splits && doubt > accuracy * value && queue.top().doubt > 0; ++n)
  {
    const PieceIntegral<Piece> worst = queue.top();
    queue.pop();
    value -= worst.value;
    doubt -= worst.doubt;
    for (const PieceIntegral<Piece> &part : split(worst.piece))
    {
      value += part.value;
      doubt += part.doubt;
      queue.push(part);
    }
  }
  return std::max(0., static_cast<double>(value));
}
} // namespace equipoise
