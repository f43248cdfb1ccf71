// The search that every enclosure of data uses: a piece is cut into boxes, always where a bound on
// what samples leave out is largest.
//
// A narrow feature keeps its bound while the boxes around it shrink, so the search closes in on it
// in a number of steps that grows with the logarithm of its width.

#pragma once

#include <equipoise/discretizations/enclosures/piece_geometry.h>

namespace equipoise
{
struct Cut
{
  unsigned int direction;
  /// In the box's own coordinate.
  double at = 0.5;
};

/// Whether a piece is long enough in a direction for doubles to tell its halves apart.
bool can_cut(const Piece &piece, unsigned int direction);

/// Along the obstacle if that is a plane of the piece's grid, and else across its steepest
/// direction. With no obstacle, across the direction of the greatest need. Empty if the piece is
/// down to rounding.
std::optional<Cut> choose_cut(const Piece &piece, const std::optional<Obstacle> &obstacle,
                              const std::array<double, 3> &needs);

std::array<UnitBox, 2> halves(const UnitBox &box, Cut cut);

struct BoxVerdict
{
  /// The square of a norm of what is left out. Infinite if there is no bound.
  double left_out;
  std::optional<Cut> cut;
};

struct Leaf
{
  UnitBox box;
  /// Counts the calls of the judge, from 0.
  std::size_t number;
  double left_out;
  /// How many of the boxes that it was cut from had no bound.
  unsigned int shell = 0;
  bool is_down_to_rounding = false;
  /// The last of those, and `left_out` for its half that this leaf is in.
  UnitBox shell_box;
  double shell_left_out = 0;
};

/// Cuts until what is left out adds up to `target()`, which is asked for after the first verdict,
/// or until it is spread over about `spread` boxes. From there on, finer cells serve better.
std::vector<Leaf> subdivide(const std::function<BoxVerdict(const UnitBox &)> &judge,
                            const std::function<double()> &target, double spread);

/// A `spread` that lets a mesh of few cells look closely, and keeps the cost of a fine one in step
/// with its size.
double spread_for(double n_cells);

/// What a sum over the leaves lacks for those with no bound.
///
/// Such a leaf is down to rounding and holds a singular point, about which doubles can tell no
/// more. The shells of boxes around it have to fall off geometrically, by their `typical` terms;
/// the sum of their `bounding` terms is then continued. Infinite if they do not, or if a leaf with
/// no bound is larger.
double singular_tail(const std::vector<Leaf> &leaves,
                     const std::function<double(const Leaf &)> &typical,
                     const std::function<double(const Leaf &)> &bounding);

/// Why a bound could not be established, and where.
struct Flaw
{
  enum class Kind
  {
    /// A field made from a C++ function.
    no_formula,
    /// The enclosures stay infinite on boxes that are too many to follow.
    no_bound,
    not_square_integrable,
    not_positive,
    may_be_negative,
    too_steep,
    jump,
    continuity_unknown,
    changes_inside,
    underflow,
    flat_cell,
    at_axis
  };

  Kind kind;
  Piece::Place place;

  /// A sentence about a datum, such as "the source".
  std::string text(const std::string &subject, unsigned int dim) const;
};

/// At the first leaf with no bound: `singular` if all such are down to rounding.
Flaw locate_flaw(const Piece &piece, const std::vector<Leaf> &leaves, Flaw::Kind singular);
} // namespace equipoise
