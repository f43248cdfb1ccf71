"""Rewrites what the manual takes from the programs. Start it through scripts/regenerate.

In a lesson, the text between <!-- generated: CALL --> and <!-- end --> is the result of that call to
a method of Lesson. With --check nothing is run but --print-parameters: it fails if the parameter
reference or an excerpt is out of date, or if a link or a call names something that is not there.
--check-tables runs the lessons' tables, and fails if one has drifted from what is printed.
"""

import ast
import base64
import contextlib
import functools
import io
import re
import runpy
import sys

import lesson_parts
from steps import BUILD, ROOT, markdown_table, measure, run_step

BLOCK = re.compile(r"(<!-- generated: (.*?) -->\n)(.*?)(<!-- end -->)", re.DOTALL)
PROGRAMS = sorted(path.name for path in (ROOT / "programs").iterdir() if path.is_dir())
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("programs/*/README.md")]
REFERENCE = ROOT / "docs" / "reference.md"
COOKBOOK = ROOT / "docs" / "cookbook.md"
COOKBOOK_PROGRAM = "step-8-certified"


def shown(name, value):
    if isinstance(value, int):
        return f"{value:,}"
    if name.endswith("goal"):
        return f"{value:.10f}"
    if value == 0:
        return "0"
    return f"{value:#.3g}".rstrip(".") if 0.1 <= abs(value) < 1000 else f"{value:.2e}"


class Lesson:
    def __init__(self, folder):
        self.program = COOKBOOK_PROGRAM if folder == COOKBOOK.parent else folder.name
        self.folder = folder
        self.page = COOKBOOK if folder == COOKBOOK.parent else folder / "README.md"

    @functools.cache
    def _run(self, example, settings):
        return run_step(self.program, example, dict(setting.split("=", 1) for setting in settings))

    def excerpt(self, file, first, last=None):
        """Some lines of a file, which is named from the project's root."""
        return lesson_parts.excerpt(ROOT / file, self.folder, first, last)

    def excerpt_example(self, example):
        """A whole file of the program's examples."""
        return lesson_parts.listing(ROOT / "parameter_files" / self.program / example, self.folder)

    def cycles_last_goals(self, example, *settings):
        """Each goal of the last cycle, with its estimate."""
        last = self._run(example, settings).cycles[-1]
        goals = last.get("goals", {"goal": {"value": last["goal"], "estimate": last["estimate"]}})
        rows = [[name, f"{goal['value']:.10g}", f"{goal['estimate']:.1e}", shown("dofs", last["dofs"])]
                for name, goal in goals.items()]
        return markdown_table(["goal", "value", "estimate", "unknowns"], rows)

    def cycles(self, example, columns, *settings, every=1, last=None):
        """Some columns of summary.json, for every so many cycles, counted from the last."""
        cycles = list(enumerate(self._run(example, settings).cycles))[::-every][:last][::-1]
        names = columns.split()
        rows = [[number, *(shown(name, cycle[name]) for name in names)] for number, cycle in cycles]
        return markdown_table(["cycle", *names], rows)

    def compare(self, example, key, values, columns, *settings):
        """The last cycle for each value of a key, with the iterations summed over all cycles."""
        names, rows = columns.split(), []
        for value in values:
            run = self._run(example, (*settings, f"{key}={value}"))
            last = {**run.cycles[-1], "iterations": sum(run.column("iterations"))}
            rows.append([value, *(shown(name, last[name]) for name in names)])
        return markdown_table([key, *names], rows)

    def pictures(self, example, names, *settings):
        """Pictures out of report.html, side by side, over their colour scales."""
        links, scales = [], []
        for name in names.split():
            pattern = f'<img alt="{name}" src="data:image/png;base64,([^"]*)"'
            data = re.search(pattern, self._run(example, settings).report)[1]
            file = f"{'cookbook/' * (self.page == COOKBOOK)}{example.removesuffix('.prm')}-{name}.png"
            (self.folder / file).write_bytes(base64.b64decode(data))
            links.append(f'<img src="{file}" alt="{name}" width="32%">')
            file = file.removesuffix(".png") + "-scale.svg"
            (self.folder / file).write_text(lesson_parts.colour_scale(self._run(example, settings).report, name))
            scales.append(f'<img src="{file}" alt="the scale of the {name}" width="32%">')
        return "\n".join([*links, "<br>", *scales])

    @functools.cache
    def _printed_tables(self):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            runpy.run_path(self.folder / "tables.py")
        return re.findall(r"^[^|\n].*\n\n(?:\|.*\n)+", printed.getvalue(), re.MULTILINE)

    def tables(self, *places):
        """Of the tables that tables.py prints, those at these places, from 0."""
        return "\n".join(self._printed_tables()[place] for place in places).rstrip()

    def parse(self, text):
        call = ast.parse(text, mode="eval").body
        arguments = [ast.literal_eval(argument) for argument in call.args]
        keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
        if call.func.id not in ("tables", "excerpt"):
            (ROOT / "parameter_files" / self.program / arguments[0]).stat()
        return functools.partial(getattr(self, call.func.id), *arguments, **keywords)

    def rewrite(self, page, kinds=""):
        """Renews the blocks whose call starts with one of `kinds`."""
        def renewed(old):
            return f"{old[1]}\n{self.parse(old[2])()}\n\n{old[4]}" if old[2].startswith(kinds) else old[0]
        page.write_text(BLOCK.sub(renewed, page.read_text()))

    def drifts(self):
        page = self.page
        for block in BLOCK.finditer(page.read_text()):
            if block[2].startswith(("cycles", "compare", "tables")):
                if fault := lesson_parts.difference(block[3], self.parse(block[2])()):
                    yield f"{page}: {block[2]}: {fault}; run scripts/regenerate"


def keys_of(program):
    """Maps each key to its default and its description, as --print-parameters gives them."""
    blank = ["/dev/stdin", "--print-parameters"]
    text = measure([BUILD / "bin" / program, *blank], given="set Dimension = 2\n").output
    keys, section, comment = {}, "", []
    for line in map(str.strip, text.splitlines()):
        if line.startswith(("# Listing of", "# ---")):
            continue
        if line.startswith("#"):
            comment.append(line[1:].strip())
        elif line.startswith("set "):
            name, value = (part.strip() for part in line[4:].split("=", 1))
            keys[section + name] = (value, " ".join(comment))
        else:
            section = line[11:] + "/" if line.startswith("subsection ") else section
            section = "" if line == "end" else section
        comment = comment if line.startswith("#") else []
    return keys


def reference():
    keys = {program: keys_of(program) for program in PROGRAMS}
    shared = dict(set.intersection(*(set(own.items()) for own in keys.values())))
    parts = {"Every program": shared}
    for program, own in keys.items():
        parts[program] = {key: entry for key, entry in own.items() if key not in shared}
    text = "# Every key\n\n`scripts/regenerate` writes this page from the programs' `--print-parameters`.\n"
    text += "[parameters.md](parameters.md) explains the files and the formulas.\n"
    for title, entries in parts.items():
        text += f"\n## {title}\n\n| key | default | meaning |\n|---|---|---|\n"
        for key, (value, meaning) in sorted(entries.items()):
            text += f"| {key} | {f'`{value}`' if value else ''} | {meaning} |\n"
    return text


def check():
    faults = [] if REFERENCE.read_text() == reference() else [f"{REFERENCE}: run scripts/regenerate"]
    for page in PAGES:
        text = page.read_text()
        for link in re.findall(r'(?:\]\(|src=")([\w./-]+\.\w+|[\w./-]+/)[)"#]', text):
            if not (page.parent / link).exists():
                faults.append(f"{page}: {link} is not there")
        for block in BLOCK.finditer(text):
            call = Lesson(page.parent).parse(block[2])
            if block[2].startswith("excerpt") and call() != block[3].strip():
                faults.append(f"{page}: {block[2]} is out of date; run scripts/regenerate --excerpts")
    return "\n".join(faults) or 0


def main(names):
    if names == ["--check"]:
        return check()
    if names == ["--excerpts"]:
        for page in PAGES:
            Lesson(page.parent).rewrite(page, "excerpt")
        return 0
    only_checks = names[:1] == ["--check-tables"]
    lessons = [Lesson(COOKBOOK.parent if name == "cookbook" else ROOT / "programs" / name)
               for name in names[only_checks:] or [*PROGRAMS, "cookbook"]]
    if not all(lesson.program in PROGRAMS for lesson in lessons):
        return f"usage: scripts/regenerate [--excerpts | [--check-tables] PROGRAM...], of {', '.join(PROGRAMS)}, cookbook"
    if only_checks:
        return "\n".join(fault for lesson in lessons for fault in lesson.drifts()) or 0
    REFERENCE.write_text(reference())
    main(["--excerpts"])
    for lesson in lessons:
        print(lesson.page.relative_to(ROOT), file=sys.stderr)
        lesson.rewrite(lesson.page)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
