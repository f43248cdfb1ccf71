#include <equipoise/output/report/svg_chart.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace equipoise
{
namespace
{
/// Okabe and Ito's, which stay distinct with any colour vision.
constexpr std::array series_colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                    "#e69f00", "#56b4e9", "#000000", "#888888"};
constexpr std::size_t most_points = 1500;
constexpr double chart_width = 520;
constexpr double plot_bottom = 270;

class Axis
{
public:
  /// The range is drawn from `start` to `end` on the page.
  Axis(const Scale scale, const double start, const double end)
      : scale(scale), start(start), end(end)
  {
  }

  double measure(const double value) const
  {
    return scale == Scale::linear ? value : std::log10(std::abs(value));
  }

  void include(const double value)
  {
    low = std::min(low, measure(value));
    high = std::max(high, measure(value));
  }

  /// Widens the range to whole steps.
  void settle()
  {
    if (high - low <= 1e-9 * std::abs(high))
    {
      const double room = scale == Scale::linear && high != 0 ? 0.1 * std::abs(high) : 0.5;
      low -= room;
      high += room;
    }
    const double unit = std::pow(10, std::floor(std::log10((high - low) / 4)));
    const double units = (high - low) / unit;
    step = unit * (units > 35 ? 10 : units > 14 ? 5 : units > 7 ? 2 : 1);
    step = scale == Scale::linear ? step : std::max(step, 1.);
    low = step * std::floor(low / step);
    high = step * std::ceil(high / step);
  }

  double place(const double measured) const
  {
    return start + (end - start) * (measured - low) / (high - low);
  }

  /// Their places and labels.
  std::vector<std::pair<double, std::string>> ticks() const
  {
    std::vector<std::pair<double, std::string>> result;
    for (int k = 0; k <= std::lround((high - low) / step); ++k)
    {
      const double at = step * std::round(low / step + k) + 0.;
      result.emplace_back(place(at), scale == Scale::linear ? fmt::format("{:.5g}", at)
                                                            : fmt::format("1e{:g}", at));
    }
    return result;
  }

  bool is_empty() const { return low > high; }

private:
  Scale scale;
  double start;
  double end;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  double step = 1;
};

std::string draw_series(const Series &series, const char *const colour, const Axis &x,
                        const Axis &y)
{
  const std::size_t stride = 1 + series.points.size() / most_points;
  const bool has_line = series.stroke != Stroke::dots && series.stroke != Stroke::rings;
  const bool has_dots =
      !has_line || (series.stroke == Stroke::line_and_dots && series.points.size() <= 120);
  std::string path;
  std::string dots;
  bool is_joined = false;
  for (std::size_t k = 0; k < series.points.size(); ++k)
  {
    const double px = x.place(x.measure(series.points[k][0]));
    const double py = y.place(y.measure(series.points[k][1]));
    is_joined = is_joined && std::isfinite(px + py);
    if (!std::isfinite(px + py) || (k % stride != 0 && k + 1 != series.points.size()))
      continue;
    path += fmt::format("{}{:.1f} {:.1f}", std::exchange(is_joined, true) ? 'L' : 'M', px, py);
    if (!series.errors.empty() && series.errors[k] > 0)
      dots += fmt::format(R"(<path class="error" d="M{0:.1f} {1:.1f}h8m-4 0V{2:.1f}m-4 0h8"/>)",
                          px - 4, y.place(series.points[k][1] - series.errors[k]),
                          y.place(series.points[k][1] + series.errors[k]));
    if (has_dots)
      dots += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"/>)", px, py,
                          series.stroke == Stroke::rings ? 5 : 2);
  }
  return fmt::format(
      R"(<g stroke="{}" fill="{}" stroke-width="1.4"><path d="{}" fill="none"{}/>{}</g>)", colour,
      series.stroke == Stroke::rings ? "none" : colour, has_line ? path : "",
      series.stroke == Stroke::dashes ? R"( stroke-dasharray="5 4")" : "", dots);
}
} // namespace

std::string escape_html(const std::string_view text)
{
  std::string result;
  for (const char c : text)
    if (std::string_view("&<>\"'").find(c) == std::string_view::npos)
      result += c;
    else
      result += fmt::format("&#{};", static_cast<int>(c));
  return result;
}

std::string to_svg(const Chart &chart)
{
  Axis x(chart.x_scale, 62, chart_width - 22);
  Axis y(chart.y_scale, plot_bottom, 10);
  std::vector<const Series *> shown;
  for (const Series &series : chart.series)
    for (const auto &[px, py] : series.points)
      if (std::isfinite(x.measure(px) + y.measure(py)))
      {
        x.include(px);
        y.include(py);
        if (shown.empty() || shown.back() != &series)
          shown.push_back(&series);
      }
  for (const Series *const series : shown)
    for (std::size_t k = 0; k < series->errors.size(); ++k)
      for (const double sign : {-1, 1})
        y.include(series->points[k][1] + sign * series->errors[k]);
  if (x.is_empty())
    return {};
  x.settle();
  y.settle();

  std::string body;
  for (const auto &[place, label] : x.ticks())
    body += fmt::format(
        R"(<path d="M{0:.1f} 10V{1}" stroke="#ddd"/><text x="{0:.1f}" y="{2}" text-anchor="middle">{3}</text>)",
        place, plot_bottom, plot_bottom + 16, label);
  for (const auto &[place, label] : y.ticks())
    body += fmt::format(
        R"(<path d="M62 {0:.1f}H{1}" stroke="#ddd"/><text x="56" y="{2:.1f}" text-anchor="end">{3}</text>)",
        place, chart_width - 22, place + 4, label);
  body += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)", chart_width / 2 + 20,
                      plot_bottom + 33, escape_html(chart.x_label));

  for (std::size_t k = 0; k < shown.size(); ++k)
  {
    const char *const colour = series_colours[k % series_colours.size()];
    const double left = 62 + 230. * static_cast<double>(k % 2);
    const double top = plot_bottom + 52 + 8. * static_cast<double>(k - k % 2);
    body += draw_series(*shown[k], colour, x, y);
    body += fmt::format(
        R"(<rect x="{}" y="{}" width="14" height="4" fill="{}"/><text x="{}" y="{}">{}</text>)",
        left, top - 6, colour, left + 20, top, escape_html(shown[k]->name));
  }
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" font-size="12">{}</svg>)", chart_width,
                     plot_bottom + 46 + 8. * static_cast<double>(shown.size() + shown.size() % 2),
                     body);
}

std::string to_svg_file(const std::vector<Chart> &charts)
{
  constexpr double height = plot_bottom + 80;
  std::string body;
  double top = 0;
  for (const Chart &chart : charts)
    if (const std::string svg = to_svg(chart); !svg.empty())
      body += fmt::format(R"(<svg y="{}" width="{}" height="{}">{}</svg>)",
                          std::exchange(top, top + height), chart_width, height, svg);
  return fmt::format(
             R"(<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="{}" font-family="sans-serif"><rect width="100%" height="100%" fill="white"/>{}</svg>)",
             chart_width, top, body) +
         '\n';
}
} // namespace equipoise
