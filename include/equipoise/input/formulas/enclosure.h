// What interval arithmetic proves about formulas on a piece of a cell: their ranges, bounds on
// their derivatives, and whether a condition changes inside it, however thin the sliver.

#pragma once

#include <equipoise/base/derivative_bounds.h>
#include <equipoise/input/formulas/piece_evaluation.h>

namespace equipoise
{
/// Of one formula. Directions and derivatives are those of the piece's unit cube.
struct Enclosure
{
  Interval range;
  /// The value at the centre. The width is what rounding does to an evaluation.
  Interval centre;
  /// The first derivatives. They are unbounded if the formula is not known to be continuous.
  std::array<Interval, 3> slopes{0., 0., 0.};
  DerivativeBounds bounds;
  /// Whether the formula is the same number all over the piece, exactly.
  bool is_constant = false;

  /// How far the formula can be from the affine function with the middle centre and slopes.
  double bend() const;

  /// The formula as that affine function plus a rest, which the width of the centre covers together
  /// with its interpolant. This serves where kinks are slight, as in a fine table.
  Enclosure straightened() const;
};

/// The formulas under one outcome of their conditions, continued over the whole piece.
struct Branch
{
  /// One for each of the expression's results.
  std::vector<Enclosure> results;
  /// The share of the unit cube on which this branch holds.
  Interval share = 1;
};

/// Why formulas are not smooth on a piece: some function passes 0 there.
struct Obstacle
{
  /// How much that function varies along each direction.
  std::array<double, 3> variation{};
  /// Its values at the corners, if it is affine.
  std::optional<std::array<double, 8>> corners;
  /// Of an affine one: a change below this is not much more than its rounding.
  double resolution = 0;
};

class Encloser
{
public:
  /// The expression has to outlive this.
  explicit Encloser(const Expression &expression);

  /// Finds derivatives up to `order`, which is at least 1.
  void enclose(const Piece &piece, unsigned int order);

  /// The range of the first result on a piece, with the conditions as they are at `side`, which is
  /// a point beside it. That encloses a limit from that side.
  Interval range_from(const Piece &side, const Piece &piece);

  /// One, unless a condition changes. Each point of the piece belongs to one of them.
  std::span<const Branch> branches() const { return {found.data(), n_found}; }
  /// Whether a condition may change inside the piece.
  bool is_cut() const { return has_switch; }
  const std::optional<Obstacle> &obstacle() const { return first_obstacle; }
  /// Of a result, over all branches.
  Interval range(unsigned int result = 0) const;
  bool has_table() const;

  /// Whether all first derivatives are bounded in each branch.
  bool has_bounded_slopes() const;

private:
  void explore(const Piece &piece, unsigned int order, const Interval &share);
  void evaluate(const Piece &piece, unsigned int order);
  Enclosure read(Expression::Index node, const Piece &piece, unsigned int order) const;
  void blame(std::span<const Expression::Index> nodes, double threshold);

  const Expression &expression;
  PieceEvaluation decisions;
  PieceEvaluation whole;
  PieceEvaluation centre;
  std::vector<Supposition> suppositions;
  std::vector<Branch> found;
  std::size_t n_found = 0;
  bool has_switch = false;
  std::optional<Obstacle> first_obstacle;
};
} // namespace equipoise
