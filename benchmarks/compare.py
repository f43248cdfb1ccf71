"""Times the programs beside their peers. Start it through benchmarks/run."""

import argparse
import dataclasses
import json
import math
import os
import pathlib
import subprocess
import sys
import tempfile
import time

ROOT = pathlib.Path(__file__).resolve().parent.parent
L_SHAPE_ENERGY = 0.214075802687


@dataclasses.dataclass
class Measurement:
    seconds: float
    megabytes: float
    output: str
    cycles: list = None


class Bench:
    def __init__(self, build, repeat):
        self.build = build
        self.repeat = repeat

    @staticmethod
    def measure(command, statuses=(0,)):
        """Wall time and peak memory of a whole process, from its start to its exit."""
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in statuses:
            sys.exit(f"{command[0]} ended with status {process.returncode}")
        return Measurement(time.perf_counter() - start, usage.ru_maxrss / 1024, output)

    def step(self, program, example, settings, statuses=(0,)):
        with tempfile.TemporaryDirectory() as directory:
            command = [self.build / "bin" / program, ROOT / "parameter_files" / program / example]
            for key, value in settings.items():
                command += ["--set", f"{key}={value}"]
            result = self.measure([*command, "--output", directory], statuses)
            result.cycles = json.loads(pathlib.Path(directory, "summary.json").read_text())["cycles"]
        return result

    def fastest(self, *contestants):
        """Runs the contestants in turn, so that a busy spell slows them all."""
        rounds = [[contestant() for contestant in contestants] for _ in range(self.repeat)]
        return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds)]


def l_shape_error(cycle):
    return math.sqrt(L_SHAPE_ENERGY - 2 * cycle["goal"] + cycle["energy"])


def l_shape_race(bench, degree, error, peer_name, peer_command):
    def ours(tolerance, **settings):
        settings.update({"Discretization/Degree": degree, "Adaptivity/Tolerance": tolerance})
        return bench.step("step-1-laplace", "l-shape.prm", settings)

    # The peers are given the exact energy and stop on the true error. Step 1 stops on its estimate,
    # so a rough run first finds the tolerance that corresponds to the same true error.
    rough = ours(4 * error).cycles[-1]
    matched = error * rough["estimate"] / l_shape_error(rough)
    peer, equal, asked = bench.fastest(
        lambda: bench.measure(peer_command), lambda: ours(matched), lambda: ours(error)
    )

    print(f"\nL-shape, degree {degree}, true energy error {error:g}\n")
    print("| run | unknowns | true error | seconds | MB | speed-up | memory ratio |")
    print("|---|---|---|---|---|---|---|")
    rows = [line.split() for line in peer.output.splitlines() if line[:1].isdigit()]
    results = [(peer_name, peer, int(rows[-1][0]), float(rows[-1][-2]))]
    for tolerance, run in ((matched, equal), (error, asked)):
        last = run.cycles[-1]
        results.append((f"step 1, Tolerance {tolerance:.3g}", run, last["dofs"], l_shape_error(last)))
    for name, run, dofs, reached in results:
        print(
            f"| {name} | {dofs:,} | {reached:.2e}{'' if reached <= error else ' (missed)'} "
            f"| {run.seconds:.2f} | {run.megabytes:.0f} | {peer.seconds / run.seconds:.1f} "
            f"| {run.megabytes / peer.megabytes:.2f} |"
        )


def recipe(bench):
    """step 1 against the usual deal.II loop"""
    for degree, error in ((1, 1e-3), (2, 2e-5)):
        command = [bench.build / "peers" / "dealii_recipe", str(degree), str(error)]
        l_shape_race(bench, degree, error, "deal.II recipe", command)


def freefem(bench):
    """step 1 against FreeFEM's remeshing (only when named; installs FreeFEM)"""
    script = ROOT / "benchmarks" / "peers" / "freefem_l_shape.edp"
    l_shape_race(bench, 1, 1e-3, "FreeFEM", ["FreeFem++-nw", "-v", "0", script, "1e-3"])


def stopping(bench):
    """what the balanced criterion saves in step 1"""
    print("\nL-shape: balanced against a relative residual of 1e-10, over all cycles\n")
    print("| degree | criterion | iterations | unknowns | true error | seconds |")
    print("|---|---|---|---|---|---|")
    for degree, tolerance in ((1, 2e-3), (2, 2e-5), (3, 5e-6)):
        for criterion in ("balanced", "residual"):
            settings = {
                "Discretization/Degree": degree,
                "Adaptivity/Tolerance": tolerance,
                "Solver/Stopping criterion": criterion,
            }
            (run,) = bench.fastest(lambda: bench.step("step-1-laplace", "l-shape.prm", settings))
            last = run.cycles[-1]
            print(
                f"| {degree} | {criterion} | {sum(cycle['iterations'] for cycle in run.cycles)} "
                f"| {last['dofs']:,} | {l_shape_error(last):.3e} | {run.seconds:.2f} |"
            )


def main():
    benchmarks = {function.__name__: function for function in (recipe, stopping, freefem)}
    parser = argparse.ArgumentParser(
        prog="benchmarks/run",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="\n".join(f"  {name:10} {run.__doc__}" for name, run in benchmarks.items()),
    )
    parser.add_argument("--repeat", type=int, default=3, help="runs of each; the fastest counts")
    parser.add_argument("names", nargs="*", metavar="BENCHMARK")
    arguments = parser.parse_args(sys.argv[2:])
    if arguments.repeat < 1 or not set(arguments.names) <= set(benchmarks):
        parser.error(f"--repeat must be positive, and the benchmarks are {', '.join(benchmarks)}")

    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    # The peers get the same quick start of Open MPI that the steps give themselves.
    os.environ.update(OMPI_MCA_ess_singleton_isolated="1", OMPI_MCA_pml="ob1", OMPI_MCA_btl="self")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    bench = Bench(pathlib.Path(sys.argv[1]), arguments.repeat)
    for name in arguments.names or [name for name in benchmarks if name != "freefem"]:
        benchmarks[name](bench)


if __name__ == "__main__":
    main()
