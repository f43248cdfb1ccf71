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
} // namespace equipoise
