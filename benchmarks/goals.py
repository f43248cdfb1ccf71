"""What several goals cost, and a table of a million values."""

import math
import pathlib
import tempfile
from collections.abc import Callable
from typing import Any

import steps

# steps.py has no annotations.
fastest: Callable[..., Any] = steps.fastest
measure: Callable[..., Any] = steps.measure
print_table: Callable[..., None] = steps.print_table
run_step: Callable[..., Any] = steps.run_step

EXAMPLES = steps.ROOT / "parameter_files" / "step-8-certified"
Settings = dict[str, object]
PIPE_GOALS: Settings = {"Goal surface/Type": "boundary mean", "Goal wool/Type": "mean",
                        "Goal wool/Inside": "material == wool"}
PILE_GOALS: Settings = {"Goal uplift/Type": "boundary mean",
                        "Goal uplift/Where": "boundary == pile", "Goal head/Type": "mean"}
SINK_GOALS: Settings = {"Goal fins/Type": "boundary mean", "Goal fins/Where": "z > 0.004",
                        "Goal metal/Type": "mean"}
# The program, the example, the relative tolerance, and the two goals that are added.
RUNS = [
    ("step-8-certified", "pipe.prm", 1e-8, PIPE_GOALS),
    ("step-8-certified", "pipe.prm", 1e-10, PIPE_GOALS),
    ("step-6-dg-goal", "pipe.prm", 1e-9, PIPE_GOALS),
    ("step-8-certified", "sheet-pile.prm", 1e-8, PILE_GOALS),
    ("step-6-dg-goal", "sheet-pile.prm", 1e-8, PILE_GOALS),
    ("step-7-hp-anisotropic", "sheet-pile.prm", 1e-8, PILE_GOALS),
    ("step-8-certified", "heat-sink.prm", 1e-3, SINK_GOALS),
]


def goals(repeat: int) -> None:
    """three goals against one, and the time to load a large table"""
    rows = []
    for program, example, tolerance, more in RUNS:
        settings: Settings = {"Adaptivity/Relative tolerance": tolerance}
        if example == "pipe.prm":
            settings["Goal surface/Type"] = "none"
        one, three = fastest(repeat, lambda: run_step(program, EXAMPLES / example, settings),
                             lambda: run_step(program, EXAMPLES / example, {**settings, **more}))
        times = [run.cycles[-1]["seconds"] for run in (one, three)]
        rows.append([program, example, tolerance,
                     *(f"{run.cycles[-1]['dofs']:,}" for run in (one, three)),
                     *(f"{time:.2f}" for time in times), f"{times[1] / times[0]:.2f}"])
    print_table("One goal and three, to the same relative tolerance",
                ["program", "example", "tolerance", "unknowns", "with three", "seconds",
                 "with three", "ratio"], rows)

    with tempfile.TemporaryDirectory() as directory:
        table = pathlib.Path(directory, "table.csv")
        table.write_text("".join(f"{i / 999};{j / 999};{math.sin(i * j / 1e5)}\n".replace(".", ",")
                                 for j in range(1000) for i in range(1000)))
        check = [steps.BUILD / "bin" / "step-1-laplace", "--check", "--quiet"]
        plain, loaded = fastest(repeat, lambda: measure(check),
                                lambda: measure([*check, "--set", f"Equation/Tables=k={table}"]))
    print(f"A table of a million rows adds {loaded.seconds - plain.seconds:.2f} s.\n")
