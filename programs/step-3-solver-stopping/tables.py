"""Tables 1 to 6 of Wu and Huang beside ours. Start it through scripts/tables."""

import functools

from steps import print_table, run_step

CYCLES = {"1e-2": 5, "1e-3": 8, "1e-4": 9}
CRITERIA = {"S1": "residual", "S2": "balanced"}

# By problem, then by eps in the order above.
RATIOS = {
    1: ["0.5 0.5 0.5 0.499", "0.5 0.5 0.5 0.5 0.5 0.5 0.5", "0.5 0.5 0.5 0.5 0.5 0.5 0.5 0.5"],
    2: [
        "0.34 0.30 0.36 0.24",
        "0.34 0.37 0.51 0.68 0.75 0.44 0.17",
        "0.34 0.31 0.33 0.24 0.71 0.54 0.82 0.52",
    ],
}
ITERATIONS = {
    (1, "multigrid", "S1"): ["12 10 9 12", "16 13 11 9 8 8 15", "16 14 12 10 9 8 8 8"],
    (1, "multigrid", "S2"): ["4 4 4 7", "7 4 4 4 3 4 13", "9 6 5 5 4 3 3 3"],
    (1, "gmres", "S1"): ["11 12 13 17", "11 12 12 12 13 15 28", "11 12 12 12 13 15 16 17"],
    (1, "gmres", "S2"): ["26 26 26 30", "26 26 26 26 27 27 35", "26 26 26 26 27 27 28 28"],
    (2, "multigrid", "S1"): ["20 10 8 6", "41 21 16 14 18 18 10", "52 27 22 24 17 15 15 25"],
    (2, "multigrid", "S2"): ["6 5 4 3", "13 11 10 8 11 10 6", "22 17 16 16 9 9 11 21"],
    (2, "gmres", "S1"): ["15 23 20 36", "28 34 37 39 45 54 53", "28 24 39 32 35 42 56 69"],
    (2, "gmres", "S2"): ["27 30 33 36", "28 34 37 39 45 54 53", "28 35 39 32 35 42 55 69"],
}
NODES = {
    (1, "S0"): ["50 97 190 394", "50 91 174 343 697 1350 2702", "50 91 174 343 679 1346 2674 5331"],
    (1, "S2"): ["50 97 190 394", "50 91 174 343 683 1359 2702", "50 91 174 343 679 1346 2688 5334"],
    (2, "S0"): [
        "70 168 390 911",
        "70 176 345 592 948 1458 2391",
        "70 176 354 764 1143 1752 2674 4093",
    ],
    (2, "S2"): [
        "70 168 390 911",
        "70 176 345 592 948 1458 2391",
        "70 176 354 764 1143 1750 2688 4082",
    ],
}


@functools.cache
def solve(problem, eps, method, criterion=None, preconditioner=""):
    settings = {
        "Equation/Constants": f"eps={eps}",
        "Adaptivity/Cycles": CYCLES[eps],
        "Solver/Method": method,
        "Solver/Preconditioner": preconditioner,
        "Solver/Stopping criterion": CRITERIA.get(criterion, "balanced"),
    }
    return run_step("step-3-solver-stopping", f"problem-{problem}.prm", settings, statuses=(0, 1))


def levels(run, name):
    """The paper leaves out the first mesh, which is solved directly."""
    text = " ".join(str(value) for value in run.column(name)[1:])
    return text if run.summary["status"] == "completed" else text + " (solver failed)"


def ratio_table(problem):
    rows = []
    for eps, published in zip(CYCLES, RATIOS[problem]):
        largest = solve(problem, eps, "direct").column("largest_indicator")
        ours = " ".join(f"{fine / coarse:.2f}" for coarse, fine in zip(largest, largest[1:]))
        rows.append([eps, ours, published])
    title = f"Table {problem}: ratio of the largest indicators of two meshes, Problem {problem}"
    print_table(title, ["eps", "ours", "published"], rows)


def iteration_table(problem):
    rows = [
        [
            method,
            eps,
            criterion,
            levels(solve(problem, eps, method, criterion), "iterations"),
            ITERATIONS[problem, method, criterion][index],
        ]
        for method in ("multigrid", "gmres")
        for index, eps in enumerate(CYCLES)
        for criterion in CRITERIA
    ]
    title = f"Table {2 * problem + 1}: iterations on each mesh, Problem {problem}"
    print_table(title, ["solver", "eps", "stop", "ours", "published"], rows)


def node_table(problem):
    rows = []
    for index, eps in enumerate(CYCLES):
        for criterion in ("S0", *CRITERIA):
            run = solve(problem, eps, *(["direct"] if criterion == "S0" else ["multigrid", criterion]))
            # The paper gives one row for S0 and S1.
            published = NODES[problem, "S2" if criterion == "S2" else "S0"][index]
            rows.append([eps, criterion, levels(run, "dofs"), published])
    title = f"Table {2 * problem + 2}: nodes of each mesh, Problem {problem}"
    print_table(title, ["eps", "stop", "ours", "published"], rows)


def mesh_table():
    direct, s1, s2 = solve(1, "1e-3", "direct"), *(solve(1, "1e-3", "multigrid", name) for name in CRITERIA)
    columns = [run.column("dofs") for run in (direct, s1, s2)]
    columns += [[f"{value:.3g}" for value in direct.column("largest_indicator")]]
    columns += [run.column("iterations") for run in (s1, s2)]
    headings = ["nodes, S0", "S1", "S2", "largest indicator", "iterations, S1", "S2"]
    print_table("Problem 1 with eps = 1e-3, mesh by mesh, by two-grid cycles", headings, zip(*columns))


def savings(problem, eps, method, preconditioner):
    s1, s2 = (solve(problem, eps, method, criterion, preconditioner) for criterion in CRITERIA)
    if {s1.summary["status"], s2.summary["status"]} != {"completed"}:
        return "fails"
    direct = solve(problem, eps, "direct").column("dofs")
    drift = max(abs(nodes / exact - 1) for nodes, exact in zip(s2.column("dofs"), direct))
    return f"{sum(s2.column('iterations'))}/{sum(s1.column('iterations'))}, {100 * drift:.1f} %"


def savings_table():
    solvers = {
        "two grid": ("multigrid", ""),
        "multilevel": ("multigrid", "multilevel"),
        "AMG": ("multigrid", "algebraic multigrid"),
        "GMRES": ("gmres", ""),
        "GMRES with AMG": ("gmres", "algebraic multigrid"),
    }
    rows = [
        [problem, eps, *(savings(problem, eps, *solver) for solver in solvers.values())]
        for problem in (1, 2)
        for eps in CYCLES
    ]
    title = "Iterations under S2 / under S1, and how far the nodes under S2 are from those under S0"
    print_table(title, ["problem", "eps", *solvers], rows)


ratio_table(1)
ratio_table(2)
for number in (1, 2):
    iteration_table(number)
    node_table(number)
mesh_table()
savings_table()
