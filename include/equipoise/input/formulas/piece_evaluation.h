// One pass of Taylor arithmetic through an expression, on a piece of space. enclosure.h is the
// entry point.
//
// Whether a condition holds is decided on the piece less a rim of a few last places. So an
// interface that lies on a face, to rounding, does not cut the piece. Values are enclosed on the
// whole closed piece, so a singularity on its rim is seen.

#pragma once

#include <equipoise/input/formulas/taylor_series.h>

#include <optional>

namespace equipoise
{
/// The multilinear image of a unit cube of 0 to 3 directions. Corners may coincide.
struct Piece
{
  using Place = std::array<double, 3>;

  unsigned int n_directions = 0;
  /// Bit d of a corner's number is its coordinate d.
  std::array<Place, 8> corners{};
  /// The size of each coordinate on the cell that the piece was cut from, which sets its rounding.
  Place scales{};
  double material = 0;
  double boundary = 0;

  unsigned int n_corners() const { return 1U << n_directions; }
  Place centre() const;
};

/// Where a node's value passes a threshold, the expression jumps.
struct Switch
{
  Expression::Index node;
  double threshold = 0;
};

/// Supposes that a switch's node lies below (-1), at (0) or above (1) its threshold.
struct Supposition
{
  Switch at;
  int side;
};

class PieceEvaluation
{
public:
  struct Value : TaylorSeries
  {
    /// A function that is affine in space is known by its values at the corners.
    bool is_affine = false;
    std::array<double, 8> corners{};
    /// The size of the terms that such a function was summed from.
    double magnitude = 0;
    /// Whether all corners have one value.
    bool is_constant = false;
  };

  explicit PieceEvaluation(const Expression &expression);

  /// The pass that decides the conditions, of all nodes.
  void decide(const Piece &piece, std::span<const Supposition> suppositions);
  /// Marks the nodes that these results need, under those decisions, and returns the first switch
  /// among them that is left open.
  std::optional<Switch> select(std::span<const Expression::Index> results);
  /// The pass that encloses the marked nodes. A piece of no directions is a point, with the
  /// uncertainty of its rounding.
  void enclose(const Piece &piece, unsigned int order, const PieceEvaluation &decisions);

  const Value &operator[](const Expression::Index node) const { return values[node]; }
  /// After enclose(): the operands whose passing of 0 first made a node other than smooth.
  const std::vector<Expression::Index> &culprits() const { return first_culprits; }
  /// At a knot of a table, what they pass in place of 0.
  double threshold() const { return first_threshold; }

private:
  /// -1 or 1 if a node keeps to that side of 0, which it may touch, and else 0.
  int side_of(Expression::Index node) const;
  std::optional<double> decided_value(Expression::Index index) const;
  std::optional<Switch> open_switch(Expression::Index index) const;

  void evaluate(Expression::Index index, const Piece &piece, const TaylorArithmetic &arithmetic,
                const PieceEvaluation &decisions);
  bool evaluate_affine(Expression::Index index, const Piece &piece);
  void evaluate_foreign(unsigned int number, const Piece &piece, unsigned int order, Value &result);
  void evaluate_table(const Expression::Node &node, const TaylorArithmetic &arithmetic,
                      const PieceEvaluation &decisions, Value &result);
  void blame_knot(const Expression::Node &node, const PieceEvaluation &decisions);
  void evaluate_angle(const Expression::Node &node, const TaylorArithmetic &arithmetic,
                      const PieceEvaluation &decisions, Value &result);
  void set_from_corners(Value &value, const Piece &piece) const;

  const Expression &expression;
  std::vector<Value> values;
  std::vector<std::uint8_t> is_needed;
  std::vector<Expression::Index> first_culprits;
  double first_threshold = 0;
  std::array<TaylorSeries, 2> scratch;
  /// Found once in a pass, if some node needs them.
  std::vector<TaylorSeries> foreign_series;
  bool has_foreign_series = false;
  unsigned int n_corners = 1;
  bool is_deciding = false;
};
} // namespace equipoise
