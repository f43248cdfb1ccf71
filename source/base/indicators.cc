#include <equipoise/base/indicators.h>

#include <numeric>

namespace equipoise
{
Indicators from_squares(const std::vector<double> &squares, MPI_Comm communicator)
{
  Indicators indicators{Vector<double>(squares.size())};
  std::transform(squares.begin(), squares.end(), indicators.cells.begin(),
                 [](const double square) { return std::sqrt(square); });
  indicators.total = std::sqrt(
      Utilities::MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), communicator));
  return indicators;
}

Indicators sum_in_squares(Indicators first, const Indicators &second)
{
  for (unsigned int cell = 0; cell < first.cells.size(); ++cell)
    first.cells[cell] =
        std::sqrt(first.cells[cell] * first.cells[cell] + second.cells[cell] * second.cells[cell]);
  first.total = std::hypot(first.total, second.total);
  return first;
}
} // namespace equipoise
