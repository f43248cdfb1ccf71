"""Times the programs beside their peers. Start it through benchmarks/run."""

import argparse
import math
import os

from steps import BUILD, ROOT, measure, print_table, run_step

L_SHAPE_ENERGY = 0.214075802687


def fastest(repeat, *contestants):
    """Runs the contestants in turn, so that a busy spell slows them all."""
    rounds = [[contestant() for contestant in contestants] for _ in range(repeat)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds)]


def l_shape(degree, tolerance, criterion="balanced"):
    settings = {
        "Discretization/Degree": degree,
        "Adaptivity/Tolerance": tolerance,
        "Solver/Stopping criterion": criterion,
    }
    return run_step("step-1-laplace", "l-shape.prm", settings)


def l_shape_error(run):
    return math.sqrt(L_SHAPE_ENERGY - 2 * run.cycles[-1]["goal"] + run.cycles[-1]["energy"])


def l_shape_race(repeat, degree, error, peer_name, peer_command):
    # The peers are given the exact energy and stop on the true error. Step 1 stops on its estimate,
    # so a rough run first finds the tolerance that corresponds to the same true error.
    rough = l_shape(degree, 4 * error)
    matched = error * rough.cycles[-1]["estimate"] / l_shape_error(rough)
    peer, equal, asked = fastest(
        repeat,
        lambda: measure(peer_command),
        lambda: l_shape(degree, matched),
        lambda: l_shape(degree, error),
    )

    last = [line.split() for line in peer.output.splitlines() if line[:1].isdigit()][-1]
    results = [(peer_name, peer, int(last[0]), float(last[-2]))] + [
        (f"step 1, Tolerance {tolerance:.3g}", run, run.cycles[-1]["dofs"], l_shape_error(run))
        for tolerance, run in ((matched, equal), (error, asked))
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
    """step 1 against the usual deal.II loop"""
    for degree, error in ((1, 1e-3), (2, 2e-5)):
        command = [BUILD / "peers" / "dealii_recipe", str(degree), str(error)]
        l_shape_race(repeat, degree, error, "deal.II recipe", command)


def freefem(repeat):
    """step 1 against FreeFEM's remeshing (only when named; installs FreeFEM)"""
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


def stopping(repeat):
    """what the balanced criterion saves in step 1"""
    rows = []
    for degree, tolerance in ((1, 2e-3), (2, 2e-5), (3, 5e-6)):
        for criterion in ("balanced", "residual"):
            (run,) = fastest(repeat, lambda: l_shape(degree, tolerance, criterion))
            counts = [sum(run.column("iterations")), f"{run.cycles[-1]['dofs']:,}"]
            rows.append([degree, criterion, *counts, f"{l_shape_error(run):.3e}", f"{run.seconds:.2f}"])
    print_table(
        "L-shape: balanced against a relative residual of 1e-10, over all cycles",
        ["degree", "criterion", "iterations", "unknowns", "true error", "seconds"],
        rows,
    )


def layers(_):
    """step 2 on Example 3, up to a million nodes (run once)"""
    rows = []
    for eps in ("1e-3", "1e-5"):
        settings = {"Adaptivity/Cycles": 1000, "Adaptivity/Max DoFs": 1_250_000}
        run = run_step("step-2-convection-diffusion", f"example-3-eps-{eps}.prm", settings, (1,))

        def microseconds_per_node(size):
            """Over the three cycles nearest that size, since the iteration counts vary."""
            pairs = zip(run.cycles, run.cycles[1:])
            near = sorted(pairs, key=lambda pair: abs(math.log(pair[1]["dofs"] / size)))[:3]
            seconds = sum(cycle["seconds"] - before["seconds"] for before, cycle in near)
            return 1e6 * seconds / sum(cycle["dofs"] for _, cycle in near)

        small, large = microseconds_per_node(1e5), microseconds_per_node(1e6)
        figures = [f"{small:.1f}", f"{large:.1f}", f"{large / small:.2f}"]
        size = f"{run.cycles[-1]['dofs']:,}"
        rows.append([eps, size, f"{run.seconds:.0f}", f"{run.megabytes:.0f}", *figures])
    print_table(
        "Step 2, Example 3: a cycle's time for each node, in microseconds",
        ["eps", "nodes", "seconds", "MB", "at 1e5 nodes", "at 1e6 nodes", "growth"],
        rows,
    )


def bound(repeat):
    """step 4's whole bound against its assembly"""
    rows = []
    for scheme in ("two point", "multipoint"):
        settings = {
            "Equation/Exact solution": "",
            "Equation/Exact gradient": "",
            "Discretization/Scheme": scheme,
            "Discretization/Triangles": "diagonal",
            "Mesh/Subdivisions": "23, 23",
            "Adaptivity/Cycles": 6,
        }
        program = "step-4-finite-volumes"
        runs = [run_step(program, "example-8-1.prm", settings) for _ in range(repeat)]
        for level in (3, 4, 5):
            cells = runs[0].cycles[level]["cells"]
            assembly, whole = (
                min(run.cycles[level][name] for run in runs)
                for name in ("assembly_seconds", "bound_seconds")
            )
            figures = [assembly, whole, whole / assembly, 1e6 * whole / cells]
            rows.append([scheme, f"{cells:,}", *(f"{figure:.2f}" for figure in figures)])
    print_table(
        "Step 4: one evaluation of the whole bound, its preparation included",
        ["scheme", "cells", "assembly, s", "bound, s", "ratio", "bound, microseconds a cell"],
        rows,
    )


USUAL = (recipe, stopping, layers, bound)
BENCHMARKS = (*USUAL, freefem, fenics)


def main():
    benchmarks = {function.__name__: function for function in BENCHMARKS}
    parser = argparse.ArgumentParser(
        prog="benchmarks/run",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="\n".join(f"  {name:10} {run.__doc__}" for name, run in benchmarks.items()),
    )
    parser.add_argument("--repeat", type=int, default=3, help="runs of each; the fastest counts")
    parser.add_argument("names", nargs="*", metavar="BENCHMARK")
    arguments = parser.parse_args()
    if arguments.repeat < 1 or not set(arguments.names) <= set(benchmarks):
        parser.error(f"--repeat must be positive, and the benchmarks are {', '.join(benchmarks)}")

    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    # The peers get the same quick start of Open MPI that the steps give themselves.
    os.environ.update(OMPI_MCA_ess_singleton_isolated="1", OMPI_MCA_pml="ob1", OMPI_MCA_btl="self")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name in arguments.names or [function.__name__ for function in USUAL]:
        benchmarks[name](arguments.repeat)


if __name__ == "__main__":
    main()
