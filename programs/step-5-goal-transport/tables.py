"""Tables 1 to 3 of Kuzmin and Korotov, recomputed. Start it through scripts/tables."""

import math

from steps import print_table, run_step

for number, scheme in enumerate(("central", "upwind", "tvd"), 1):
    rows = []
    for peclet in (1, 10, 100):
        settings = {"Equation/Constants": f"Pe={peclet}"}
        (cycle,) = run_step("step-5-goal-transport", f"table-{scheme}.prm", settings).cycles
        error = 1 / peclet - 1 / math.expm1(peclet) - cycle["goal"]
        names = ("phi", "psi", "estimate", "effectivity", "relative_effectivity")
        rows.append([peclet, f"{error:.3e}", *(f"{cycle[name]:.3e}" for name in names)])
    headings = ["Pe", "j(u - u_h)", "Phi", "Psi", "eta", "I_eff", "I_rel"]
    print_table(f"Table {number}: the {scheme} scheme, h = 0.1", headings, rows)
