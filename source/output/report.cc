#include <equipoise/output/base64.h>
#include <equipoise/output/report.h>
#include <equipoise/output/report/charts.h>
#include <equipoise/output/terminal.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace equipoise
{
namespace
{
constexpr std::string_view style_sheet = R"(
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 1100px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.1em; color: #556; margin: 0 }
h2 { font-size: 1.15em; border-bottom: 1px solid #ccd; margin-top: 1.8em }
#answer { font-size: 1.5em; margin: .3em 0 }
.problem { background: #fdf0e3; border-left: 4px solid #d55e00; padding: .4em .8em }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 440px), 1fr)); gap: 1.5em }
figure { margin: 0 }
figcaption { font-weight: 600; margin-bottom: .3em }
img { max-width: 100%; display: block }
.scale { display: flex; gap: .6em; align-items: center; max-width: 480px; font-size: .85em }
.scale span { flex: 1; height: .7em }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .1em .6em; white-space: nowrap }
tr:nth-child(even) { background: #f2f4f8 }
pre { background: #f2f4f8; padding: 1em; overflow-x: auto; font-size: .85em }
)";

std::string figure(const std::string &caption, const std::string &body)
{
  return body.empty() ? ""
                      : fmt::format("<figure><figcaption>{}</figcaption>{}</figure>\n",
                                    escape_html(caption), body);
}

std::string section(const std::string_view title, const std::string &figures)
{
  return figures.empty()
             ? ""
             : fmt::format("<h2>{}</h2>\n<div class=\"figures\">\n{}</div>\n", title, figures);
}

std::string chart_figures(const std::vector<CaptionedChart> &charts)
{
  std::string html;
  for (const auto &[caption, chart] : charts)
    html += figure(caption, to_svg(chart));
  return html;
}

std::string picture_body(const Picture &picture)
{
  if (picture.png.empty())
    return to_svg(picture.chart);
  std::string html = fmt::format(R"(<img alt="{}" src="data:image/png;base64,{}">)",
                                 escape_html(picture.name), to_base64(picture.png));
  if (!picture.range)
    return html;
  std::string colours;
  for (unsigned int stop = 0; stop <= 4; ++stop)
    colours += fmt::format(", rgb({})", fmt::join(scale_colour(stop / 4.), " "));
  return html +
         fmt::format(
             R"html(<div class="scale">{:.3g}<span style="background: linear-gradient(to right{})"></span>{:.3g}</div>)html",
             (*picture.range)[0], colours, (*picture.range)[1]);
}

std::string cycle_table(const Results &results)
{
  std::string html = "<tr>";
  for (const TableColumn &column : table_columns(0, results.cycles.back()))
    html += fmt::format("<th>{}</th>", escape_html(column.heading));
  for (std::size_t number = 0; number < results.cycles.size(); ++number)
  {
    html += "</tr>\n<tr>";
    for (const TableColumn &column : table_columns(number, results.cycles[number]))
      html += fmt::format("<td>{}</td>", column.text);
  }
  return fmt::format("<h2>Cycles</h2>\n<div class=\"wide\"><table>\n{}</tr>\n</table></div>\n",
                     html);
}

std::string balance_table(const Balance &balance)
{
  const bool has_flow =
      std::ranges::any_of(balance.boundaries, [](const auto &part) { return part.carried != 0; });
  std::string html = fmt::format(
      "<tr><th></th><th>in</th><th>out</th>{}</tr>\n<tr><td>sources</td><td>{:.8g}</td></tr>\n",
      has_flow ? "<th>carried out by the flow</th>" : "", balance.sources);
  const auto add =
      [&](const std::string &name, const double out, const std::optional<double> carried)
  {
    html +=
        fmt::format("<tr><td>{}</td><td></td><td>{:.8g}</td>{}</tr>\n", escape_html(name), out + 0.,
                    has_flow && carried ? fmt::format("<td>{:.8g}</td>", *carried + 0.) : "");
  };
  for (const Balance::Outflow &part : balance.boundaries)
    add("flux through boundary " + part.name, part.flux, part.carried);
  if (balance.absorbed != 0)
    add("absorbed by the reaction", balance.absorbed, {});
  add("remainder", balance.remainder(), {});
  return fmt::format(
      "<h2>Balance</h2>\n<div class=\"wide\"><table id=\"balance\">\n{}</table></div>\n<p>These "
      "are the computed solution's, with no estimate of their own. The remainder is what the "
      "solver and quadrature leave{}.</p>\n",
      html, has_flow ? ", and what a flow with divergence takes" : "");
}

std::string opening(const Results &results)
{
  const Cycle &last = results.cycles.back();
  std::string html = fmt::format(
      "<h1>{}: {}</h1>\n<p id=\"answer\">{}</p>\n<p>{} unknowns, {:.2f} seconds. {}</p>\n",
      escape_html(results.program), to_string(results.status), escape_html(answer_text(results)),
      last.dofs, last.seconds,
      results.guaranteed ? "The bound is guaranteed, and includes an estimate of rounding."
                         : "The error is estimated, not guaranteed.");
  for (const std::string &text : goal_texts(results))
    html += fmt::format("<p class=\"goal\">{}</p>\n", escape_html(text));
  std::vector<std::string> problems = results.warnings;
  if (!results.caveat.empty())
    problems.insert(problems.begin(), fmt::format("Not guaranteed, because {}", results.caveat));
  if (!results.reason.empty())
    problems.insert(problems.begin(), results.reason);
  for (const std::string &problem : problems)
    html += fmt::format("<p class=\"problem\">{}</p>\n", escape_html(problem));
  for (const std::string &note : results.notes)
    html += fmt::format("<p>{}</p>\n", escape_html(note));
  return html;
}
} // namespace

std::string report_html(const ReportContents &contents)
{
  const Results &results = contents.results;
  std::string pictures;
  for (const Picture &picture : contents.pictures)
    pictures += figure(picture.caption, picture_body(picture));
  return fmt::format(
      R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{}</title>
<style>{}</style>
</head>
<body>
{}{}{}{}{}{}<h2>Parameters</h2>
<pre>{}</pre>
</body>
</html>
)",
      escape_html(results.program), style_sheet, opening(results),
      results.cycles.back().balance ? balance_table(*results.cycles.back().balance) : "",
      section("Convergence", chart_figures(convergence_charts(results, contents.optimal_rate))),
      section("The solver", chart_figures(iteration_charts(results))),
      section("Pictures", pictures), cycle_table(results), escape_html(contents.parameters));
}
} // namespace equipoise
