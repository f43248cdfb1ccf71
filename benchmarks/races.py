"""The programs against their peers."""

import math

from steps import BUILD, ROOT, fastest, measure, print_table, run_step

L_SHAPE_ENERGY = 0.214075802687


def l_shape(degree, tolerance, program="step-1-laplace"):
    settings = {"Discretization/Degree": degree, "Adaptivity/Tolerance": tolerance}
    return run_step(program, "l-shape.prm", settings)


def l_shape_error(run):
    return math.sqrt(L_SHAPE_ENERGY - 2 * run.cycles[-1]["goal"] + run.cycles[-1]["energy"])


def l_shape_race(repeat, degree, error, peer_name, peer_command):
    # The peers are given the exact energy and stop on the true error. Step 1 stops on its estimate,
    # so a rough run first finds the tolerance that corresponds to the same true error.
    rough = l_shape(degree, 4 * error)
    matched = error * rough.cycles[-1]["estimate"] / l_shape_error(rough)
    peer, equal, asked, certified = fastest(
        repeat,
        lambda: measure(peer_command),
        lambda: l_shape(degree, matched),
        lambda: l_shape(degree, error),
        lambda: l_shape(degree, error, "step-8-certified"),
    )

    last = [line.split() for line in peer.output.splitlines() if line[:1].isdigit()][-1]
    results = [(peer_name, peer, int(last[0]), float(last[-2]))] + [
        (f"step {step}, Tolerance {tolerance:.3g}", run, run.cycles[-1]["dofs"], l_shape_error(run))
        for step, tolerance, run in ((1, matched, equal), (1, error, asked), (8, error, certified))
    ]
    print_race(f"L-shape, degree {degree}, true energy error {error:g}", results, error)


def print_race(title, results, error):
    """Each result is a name, a run, its unknowns and its true error. The peer comes first."""
    peer = results[0][1]
    print_table(
        title,
        ["run", "unknowns", "true error", "seconds", "MB", "speed-up", "memory ratio"],
        [
            [
                name,
                f"{dofs:,}",
                f"{reached:.2e}" + ("" if reached <= error else " (missed)"),
                f"{run.seconds:.2f}",
                f"{run.megabytes:.0f}",
                f"{peer.seconds / run.seconds:.1f}",
                f"{run.megabytes / peer.megabytes:.2f}",
            ]
            for name, run, dofs, reached in results
        ],
    )


def recipe(repeat):
    """steps 1 and 8 against the usual deal.II loop"""
    for degree, error in ((1, 1e-3), (2, 2e-5)):
        command = [BUILD / "peers" / "dealii_recipe", str(degree), str(error)]
        l_shape_race(repeat, degree, error, "deal.II recipe", command)


def freefem(repeat):
    """steps 1 and 8 against FreeFEM's remeshing (only when named; installs FreeFEM)"""
    script = ROOT / "benchmarks" / "peers" / "freefem_l_shape.edp"
    l_shape_race(repeat, 1, 1e-3, "FreeFEM", ["FreeFem++-nw", "-v", "0", script, "1e-3"])


def fenics(repeat):
    """steps 6 and 7 against FEniCS's goal-oriented solver (only when named; installs FEniCS)"""
    command = ["/usr/bin/python3", ROOT / "benchmarks" / "peers" / "fenics_cross.py", "3", "3e-9"]
    measure([*command[:-1], "1e-2"])  # FEniCS compiles its forms on first use.
    peer, *ours = fastest(
        repeat,
        lambda: measure(command),
        lambda: run_step("step-6-dg-goal", "cross.prm", {}),
        lambda: run_step("step-7-hp-anisotropic", "cross.prm", {}),
    )
    dofs, error, _ = peer.output.split()[-3:]
    results = [("FEniCS", peer, int(dofs), float(error))] + [
        (f"step {number}", run, run.cycles[-1]["dofs"], run.cycles[-1]["error"])
        for number, run in zip((6, 7), ours)
    ]
    print_race("The cross, true goal error 1e-8", results, 1e-8)
