// Line charts as inline SVG.

#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace equipoise
{
enum class Scale
{
  linear,
  logarithmic
};

enum class Stroke
{
  line_and_dots,
  line,
  dashes,
  dots,
  /// Large open circles, to point at something.
  rings
};

struct Series
{
  std::string name;
  /// On a logarithmic scale the size of a value is shown, and zero is left out. NaN breaks the
  /// line.
  std::vector<std::array<double, 2>> points;
  Stroke stroke = Stroke::line_and_dots;
  /// If any, the half-length of an error bar for each point. They are for a linear scale.
  std::vector<double> errors;
};

struct Chart
{
  std::string x_label;
  Scale x_scale = Scale::logarithmic;
  Scale y_scale = Scale::logarithmic;
  std::vector<Series> series;
};

/// Empty if there is no point to show. A long series is thinned.
std::string to_svg(const Chart &chart);

/// A file of its own, with the charts below each other.
std::string to_svg_file(const std::vector<Chart> &charts);

/// For the content or an attribute of an HTML element.
std::string escape_html(std::string_view text);
} // namespace equipoise
