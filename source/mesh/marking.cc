#include <equipoise/mesh/marking.h>

namespace equipoise
{
ThresholdBracket find_threshold(const double largest,
                                const std::function<bool(double)> &is_low_enough)
{
  constexpr int steps_per_octave = 1024;
  constexpr int octaves = 128;
  // The odd offset keeps the grid off the exact powers of two that uniform meshes produce.
  const auto threshold = [largest](const int step)
  { return largest * std::exp2(-(step + 0.37) / steps_per_octave); };

  int too_high = -1;
  int low_enough = octaves * steps_per_octave - 1;
  while (low_enough - too_high > 1)
  {
    const int middle = (too_high + low_enough) / 2;
    (is_low_enough(threshold(middle)) ? low_enough : too_high) = middle;
  }
  return {threshold(too_high), threshold(low_enough)};
}

std::vector<bool> mark_cells(const Vector<double> &indicators, const Marking marking,
                             const double fraction, const std::uint64_t n_cells,
                             MPI_Comm communicator)
{
  AssertThrow(marking != Marking::aimed, ExcMessage("Aimed marking needs a RefinementPlanner."));
  const double largest = Utilities::MPI::max(indicators.linfty_norm(), communicator);
  std::vector<bool> marks(indicators.size(), true);
  if (marking == Marking::uniform || largest == 0)
    return marks;

  double threshold = std::min(fraction, 1 - 1e-9) * largest;
  if (marking != Marking::maximum)
  {
    const bool is_bulk = marking == Marking::bulk;
    const auto amount_above = [&](const double level)
    {
      double amount = 0;
      for (const double eta : indicators)
        if (eta > level)
          amount += is_bulk ? eta * eta : 1;
      return Utilities::MPI::sum(amount, communicator);
    };
    const double wanted = fraction * (is_bulk ? amount_above(0) : static_cast<double>(n_cells));
    threshold = find_threshold(largest, [&](const double level)
                               { return amount_above(level) >= (1 - 1e-9) * wanted; })
                    .low_enough;
  }
  for (unsigned int cell = 0; cell < indicators.size(); ++cell)
    marks[cell] = indicators[cell] > threshold;
  return marks;
}

std::vector<bool> mark_cells(const Vector<double> &indicators, const Adaptivity &adaptivity,
                             const std::uint64_t n_cells, MPI_Comm communicator)
{
  std::vector<bool> marks = mark_cells(indicators, adaptivity.marking, adaptivity.marking_fraction,
                                       n_cells, communicator);
  const auto n_marked = static_cast<double>(std::count(marks.begin(), marks.end(), true));
  if (Utilities::MPI::sum(n_marked, communicator) <
      adaptivity.least_marked_share * static_cast<double>(n_cells))
    marks = mark_cells(indicators, Marking::fixed_number, adaptivity.least_marked_share, n_cells,
                       communicator);
  return marks;
}
} // namespace equipoise
