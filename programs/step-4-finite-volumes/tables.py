"""The effectivities of Jiránek, Strakoš and Vohralík's examples. Start it through scripts/tables."""

from steps import print_table, run_step

EXAMPLES = ("example-8-1", "example-8-2-contrast-5", "example-8-2-contrast-100")
MESHES = (
    ("acute, two-point", "acute", "two point", "2, 2"),
    ("right triangles, two-point", "diagonal", "two point", "8, 8"),
    ("right triangles, multipoint", "diagonal", "multipoint", "8, 8"),
)

rows = []
for name, triangles, scheme, boxes in MESHES:
    settings = {
        "Discretization/Box splitting": triangles,
        "Discretization/Scheme": scheme,
        "Mesh/Subdivisions": boxes,
        "Mesh/Initial refinements": 0,
        "Adaptivity/Marking": "uniform",
        "Adaptivity/Cycles": 4,
        "Solver/Method": "direct",
    }
    runs = [run_step("step-4-finite-volumes", f"{example}.prm", settings) for example in EXAMPLES]
    ends = ("{0[0]:.2f} to {0[3]:.2f}".format(run.column("effectivity")) for run in runs)
    rows.append([name, "{0[0]:,} to {0[3]:,}".format(runs[0].column("cells")), *ends])
print_table(
    "Effectivities with a direct solver, under uniform refinement",
    ["mesh and scheme", "cells", "Example 8.1, smooth", "8.2, contrast 5", "8.2, contrast 100"],
    rows,
)
