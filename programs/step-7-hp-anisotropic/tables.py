"""The counterparts of Tables 2 to 5 of Dolejší and Tichý. Start it through scripts/tables.

As in the paper, every run uses block ILU(0) and stops on the signed estimate (85). A "!" marks a run
whose algebraic estimate is not below its discretization estimate.
"""

import concurrent.futures
import os

from steps import print_table, run_step

RESIDUALS = ("Solver/Residual tolerance", (1e-9, 1e-6, 1e-3))
FRACTIONS = ("Solver/Balance fraction", (1e-2, 1e-1, 1))
GROUPS = (
    ("(a) GMRES (76)", "gmres", "preconditioned residual", RESIDUALS),
    ("(b) BiCG (76)", "bicg", "preconditioned residual", RESIDUALS),
    ("(c) GMRES (77)", "gmres", "discretization", FRACTIONS),
    ("(d) BiCG (77)", "bicg", "discretization", FRACTIONS),
    ("(e) BiCG zeta", "bicg", "zeta", FRACTIONS),
    ("(f) BiCG eta", "bicg", "eta", FRACTIONS),
    ("(g) BiCG sigma", "bicg", "sigma", FRACTIONS),
)
TABLES = (
    (2, "cross", "anisotropic h", 1e-8),
    (3, "cross", "anisotropic hp", 1e-8),
    # The paper has 1e-10, which here takes 180,000 unknowns and a minute for each row.
    (4, "rotating-flow", "anisotropic h", 1e-8),
    (5, "rotating-flow", "anisotropic hp", 1e-10),
)


def row(example, mode, tolerance, name, method, criterion, key, value):
    settings = {
        "Adaptivity/Mode": mode,
        "Adaptivity/Tolerance": tolerance,
        "Adaptivity/Max DoFs": 250_000,
        "Estimator/Total": "signed mean",
        "Solver/Preconditioner": "block ilu",
        "Solver/Method": method,
        "Solver/Stopping criterion": criterion,
        key: value,
    }
    if key == RESIDUALS[0]:
        settings["Solver/Residual scaling"] = "absolute"
    run = run_step("step-7-hp-anisotropic", f"{example}.prm", settings, (0, 1))
    last = run.cycles[-1]
    eta_s, eta_a = abs(last["eta_s"]), abs(last["eta_a"])
    marks = ["!"] if eta_a >= eta_s else []
    if run.summary["status"] != "converged":
        marks.append(run.summary["status"])
    errors = (f"{figure:.2e}" for figure in (last["error"], eta_s, eta_a, eta_s + eta_a))
    work = (sum(run.column("iterations")), f"{last['seconds']:.1f}")
    return [name, f"{value:g}", last["dofs"], *errors, *work, " ".join(marks)]


HEADINGS = ["solver", "omega_A, c_A", "dofs", "error", "eta_S", "eta_A", "eta", "iterations", "s", ""]
with concurrent.futures.ThreadPoolExecutor(min(4, len(os.sched_getaffinity(0)))) as pool:
    for number, *case in TABLES:
        jobs = [
            pool.submit(row, *case, *group, key, value)
            for *group, (key, values) in GROUPS
            for value in values
        ]
        title = "Table {}: {}, {}, omega = {:g}".format(number, *case)
        print_table(title, HEADINGS, [job.result() for job in jobs])
