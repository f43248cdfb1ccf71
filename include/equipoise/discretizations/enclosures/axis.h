// The diffusion w S of a solid of revolution on the cells at the axis, where w = 2 pi x is zero.
//
// A flux d with no normal part on the axis has an infinite norm there, and still acts on gradients
// as a bounded functional: a curl within e of the axis takes its tangential part off. With t the
// distance from the axis in a box, what is left has the norm of the measure dt / t on (e, 1) plus
// twice the point t = 0. The terms of order e are dropped, as e = 1e-16 makes them rounding.
//
// docs/guarantees.md derives the constants.

#pragma once

#include <equipoise/discretizations/enclosures/enclosed_density.h>

namespace equipoise
{
/// A box that meets the axis, on which w is at least `slope` times t.
struct AxisBox
{
  Enclosure circumference;
  /// Not positive if the box has to be cut first.
  double slope = 0;
  /// The squared norm of a polynomial flux is at most this many times its Gauss sum.
  double factor = 1;
  /// That of an interpolation error is at most this over `slope` times its plain bound, squared.
  double distance_factor = 1;
};

class AxisWeight
{
public:
  /// `diffusion` has to have a circumference.
  AxisWeight(const Expression &diffusion, const Scrutiny &scrutiny, Weighting weighting);
  AxisWeight(const AxisWeight &) = delete;
  AxisWeight &operator=(const AxisWeight &) = delete;

  /// Empty unless the piece, of two directions, has a corner at x = 0.
  std::optional<AxisBox> examine(const Piece &piece);
  double circumference(const Piece::Place &place, Tags tags) const;

  /// Of S alone.
  Encloser &plain() { return plain_encloser; }

  /// If a cell has a vertex on the axis, the least x of its others.
  static std::optional<double> reach(const Piece &cell);

  /// On such a cell, a lower bound m on w S over a part of it may stand in Poincaré's and the trace
  /// inequality as m times this.
  static double discount(double reach, const Piece &part);

private:
  Expression plain_formulas;
  Expression weight;
  Encloser plain_encloser;
  Encloser weight_encloser;
  Scrutiny scrutiny;
  Weighting weighting;
  dealii::Quadrature<1> gauss;
};
} // namespace equipoise
