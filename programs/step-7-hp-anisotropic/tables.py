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


def findings(rows):
    """For the paper's three claims, at its recommended c_A = 0.01 and omega_A = 1e-9."""
    first = {line[0][1]: line for line in reversed(rows)}
    marked = sum(line[-1].startswith("!") for line in rows if line[0][1] == "g")
    return [f"{marked} of 3", *(first[group][-2] for group in "gd"), *(first[group][-3] for group in "ba")]


HEADINGS = ["solver", "omega_A, c_A", "dofs", "error", "eta_S", "eta_A", "eta", "iterations", "s", ""]
summary = []
with concurrent.futures.ThreadPoolExecutor(min(4, len(os.sched_getaffinity(0)))) as pool:
    for number, *case in TABLES:
        jobs = [
            pool.submit(row, *case, *group, key, value)
            for *group, (key, values) in GROUPS
            for value in values
        ]
        rows = [job.result() for job in jobs]
        print_table("Table {}: {}, {}, omega = {:g}".format(number, *case), HEADINGS, rows)
        summary.append([number, *findings(rows)])
print_table(
    "The paper's three findings",
    ["table", "sigma marked !", "sigma, s", "BiCG (77), s", "BiCG (76), iterations", "GMRES (76), iterations"],
    summary,
)
