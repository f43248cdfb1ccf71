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
# The program, the example, its settings for one goal, and two goals more.
RUNS: list[tuple[str, str, dict[str, object], dict[str, object]]] = [
    (program, "pipe.prm", {"Goal surface/Type": "none", "Adaptivity/Relative tolerance": tolerance},
     {"Goal surface/Type": "boundary mean", "Goal wool/Type": "mean",
      "Goal wool/Inside": "material == wool"})
    for program, tolerance in (("step-8-certified", 1e-8), ("step-8-certified", 1e-10),
                               ("step-6-dg-goal", 1e-9))
] + [
    (program, "sheet-pile.prm", {"Adaptivity/Relative tolerance": 1e-8},
     {"Goal uplift/Type": "boundary mean", "Goal uplift/Where": "boundary == pile",
      "Goal head/Type": "mean"})
    for program in ("step-8-certified", "step-6-dg-goal", "step-7-hp-anisotropic")
] + [
    ("step-8-certified", "heat-sink.prm", {},
     {"Goal fins/Type": "boundary mean", "Goal fins/Where": "z > 0.004", "Goal metal/Type": "mean"})
]


def goals(repeat: int) -> None:
    """three goals against one, and the time to load a large table"""
    rows = []
    for program, example, settings, more in RUNS:
        one, three = fastest(repeat, lambda: run_step(program, EXAMPLES / example, settings),
                             lambda: run_step(program, EXAMPLES / example, {**settings, **more}))
        times = [run.cycles[-1]["seconds"] for run in (one, three)]
        rows.append([program, example, settings.get("Adaptivity/Relative tolerance", 1e-3),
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
