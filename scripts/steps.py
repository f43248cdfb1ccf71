"""Runs a step program from Python, for the tables and the benchmarks."""

import dataclasses
import json
import os
import pathlib
import subprocess
import sys
import tempfile
import time

ROOT = pathlib.Path(__file__).resolve().parent.parent
BUILD = pathlib.Path(os.environ.get("EQUIPOISE_BUILD", ROOT / "build"))


@dataclasses.dataclass
class Measurement:
    seconds: float
    megabytes: float
    output: str
    summary: dict = None
    report: str = ""

    @property
    def cycles(self):
        return self.summary["cycles"]

    def column(self, name):
        return [cycle[name] for cycle in self.cycles]


def measure(command, statuses=(0,), given=""):
    """Wall time and peak memory of a whole process, from its start to its exit."""
    start = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, stdin=subprocess.PIPE, **pipes) as process:
        process.stdin.write(given)
        process.stdin.close()
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in statuses:
        sys.exit(f"{output}{command[0]} ended with status {process.returncode}")
    return Measurement(time.perf_counter() - start, usage.ru_maxrss / 1024, output)


def run_step(program, example, settings, statuses=(0,), ranks=1):
    """Runs one of a program's parameter files, with the given keys overridden."""
    with tempfile.TemporaryDirectory() as directory:
        command = [BUILD / "bin" / program, ROOT / "parameter_files" / program / example]
        command = ["mpirun", "-n", str(ranks), *command] if ranks > 1 else command
        for key, value in settings.items():
            command += ["--set", f"{key}={value}"]
        result = measure([*command, "--output", directory], statuses)
        result.summary = json.loads(pathlib.Path(directory, "summary.json").read_text())
        result.report = pathlib.Path(directory, "report.html").read_text()
    return result


def fastest(repeat, *contestants):
    """Runs the contestants in turn, so that a busy spell slows them all."""
    rounds = [[contestant() for contestant in contestants] for _ in range(repeat)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds)]


def markdown_table(headings, rows):
    """It also reads well in a terminal."""
    lines = [[str(entry) for entry in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def print_table(title, headings, rows):
    print(f"\n{title}\n\n{markdown_table(headings, rows)}", flush=True)
