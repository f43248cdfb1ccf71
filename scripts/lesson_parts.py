"""The parts of a lesson that need no run: excerpts of code, colour scales, and comparing tables."""

import os
import pathlib
import re
import textwrap

NUMBER = re.compile(r"-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?")
# Another processor rounds differently, which may move a marking or a stop.
RELATIVE_SLACK = 0.1
COUNT_SLACK = 2
NOISE = 1e-11


def excerpt(file: pathlib.Path, lesson: pathlib.Path, first: str, last: str | None) -> str:
    """From the one line that holds `first` to the next that holds `last`, with a link.

    With no `last` it ends where the first brace that opens is closed.
    """
    lines = file.read_text().splitlines()
    starts = [number for number, line in enumerate(lines) if first in line]
    if len(starts) != 1:
        raise ValueError(f"{file}: {len(starts)} lines hold {first!r}")
    shown: list[str] = []
    for line in lines[starts[0]:]:
        shown.append(line)
        text = "\n".join(shown)
        if last in line if last else "}" in line and text.count("{") == text.count("}"):
            link = os.path.relpath(file, lesson)
            return f"From [{file.name}]({link}):\n\n```cpp\n{textwrap.dedent(text)}\n```"
    raise ValueError(f"{file}: the excerpt from {first!r} has no end")


def listing(file: pathlib.Path, page: pathlib.Path) -> str:
    """A whole file, with a link."""
    return f"[{file.name}]({os.path.relpath(file, page)}):\n\n```\n{file.read_text()}```"


def colour_scale(report: str, name: str) -> str:
    """The scale under a picture of report.html as SVG, or an empty one if it has none."""
    scale = re.search(f'<img alt="{name}" [^>]*><div class="scale">([^<]*)<span ([^>]*)></span>'
                      "([^<]*)", report)
    body = ""
    if scale:
        colours = re.findall(r"rgb\((\d+) (\d+) (\d+)\)", scale[2])
        stops = "".join(f'<stop offset="{k / (len(colours) - 1)}" stop-color="rgb({r},{g},{b})"/>'
                        for k, (r, g, b) in enumerate(colours))
        body = (f'<linearGradient id="g">{stops}</linearGradient>'
                '<rect x="80" y="6" width="140" height="12" fill="url(#g)"/>'
                f'<text x="74" y="17" text-anchor="end">{scale[1]}</text>'
                f'<text x="226" y="17">{scale[3]}</text>')
    return ('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 300 24" font-size="13" '
            f'font-family="sans-serif"><rect width="300" height="24" fill="white"/>{body}</svg>\n')


def _cells(text: str) -> list[str]:
    """Of all tables, but for their rules and their timings."""
    cells: list[str] = []
    headings: list[str] = []
    for line in text.splitlines():
        row = [cell.strip() for cell in line.split("|")[1:-1]]
        headings = headings or row if row else []
        cells += [cell for cell, heading in zip(row, headings)
                  if "seconds" not in heading and not cell.startswith("--")]
    return cells


def _are_close(old: str, new: str) -> bool:
    a, b = float(old.replace(",", "")), float(new.replace(",", ""))
    slack = NOISE if re.search("[.e]", old + new) else COUNT_SLACK
    return abs(a - b) <= slack + RELATIVE_SLACK * max(abs(a), abs(b))


def difference(old: str, new: str) -> str | None:
    """The first entry in which two texts with tables differ by more than the slack."""
    before, now = _cells(old), _cells(new)
    if len(before) != len(now):
        return f"it has {len(before)} entries, and a run gives {len(now)}"
    for a, b in zip(before, now):
        pairs = zip(NUMBER.findall(a), NUMBER.findall(b))
        if NUMBER.sub("", a) != NUMBER.sub("", b) or not all(_are_close(*pair) for pair in pairs):
            return f"it has {a}, where a run gives {b}"
    return None
