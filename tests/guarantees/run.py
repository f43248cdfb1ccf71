#!/usr/bin/env python3
"""Runs steps 8 and 4 on random problems with known answers, and looks for false guarantees.

The programs are those in $EQUIPOISE_BUILD/bin. The exit status is 1 if a check fails, or if too
few runs end with a guarantee.
"""

import argparse
import concurrent.futures
import dataclasses
import functools
import pathlib
import shlex
import statistics
import sys
import tempfile
from collections.abc import Sequence

from checks import Failure, check
from draws import Draw
from launcher import BUILD, Outcome, launch
from problems import FAMILIES, Problem, family_of, generate

LEAST_GUARANTEED_SHARE = 0.9


@dataclasses.dataclass
class Trial:
    problem: Problem
    outcomes: list[Outcome]
    failures: list[Failure]

    @property
    def seconds(self) -> float:
        return sum(outcome.seconds for outcome in self.outcomes)

    def __str__(self) -> str:
        problem, domain = self.problem, self.problem.model.domain
        degrees = " and ".join(str(run.degree) for run in problem.runs)
        ranks = f", {problem.ranks} ranks" if problem.ranks > 1 else ""
        cells = " on simplices" if problem.runs[0].on_simplices else ""
        goals = ", ".join(goal.kind for goal in problem.model.goals)
        return (f"seed {problem.seed} ({problem.family}, {problem.program[:6]}, "
                f"{domain.dimension}D {domain.mesh}{cells}, degree {degrees}, "
                f"{goals or 'energy'}{ranks})")


def try_seed(seed: int, keep: pathlib.Path | None, timeout: float) -> Trial:
    problem = generate(seed)
    with tempfile.TemporaryDirectory() as scratch:
        directory = (keep or pathlib.Path(scratch)) / str(seed)
        outcomes = [launch(problem, run, directory, timeout) for run in problem.runs]
        return Trial(problem, outcomes, check(problem.model, outcomes))


def print_findings(trial: Trial) -> None:
    if trial.failures:
        print(f"FAILED {trial}")
        for failure in trial.failures:
            print(f"  {failure.message}")
        print(f"  repeat: EQUIPOISE_BUILD={shlex.quote(str(BUILD))} {shlex.quote(sys.argv[0])} "
              f"--first {trial.problem.seed} --count 1 --keep output/guarantees")
    for outcome in trial.outcomes:
        if not outcome.ends_guaranteed:
            reason = outcome.summary.get("not_guaranteed_because", "no reason was given")
            print(f"not guaranteed: {trial}: {reason if outcome.cycles else 'no cycle ended'}")
    sys.stdout.flush()


def tally(trials: Sequence[Trial]) -> dict[str, str]:
    outcomes = [outcome for trial in trials for outcome in trial.outcomes]
    cycles = [cycle for outcome in outcomes for _, cycle in outcome.guaranteed_cycles()]
    effectivities = [cycle["effectivity"] for cycle in cycles if cycle.get("effectivity")]
    return {
        "runs": str(len(outcomes)),
        "in 3D": str(sum(len(trial.outcomes) for trial in trials
                         if trial.problem.model.domain.dimension == 3)),
        "on simplices": str(sum(outcome.run.on_simplices for outcome in outcomes)),
        "cycles checked": str(len(cycles)),
        "false bounds": str(sum(failure.is_false_bound
                                for trial in trials for failure in trial.failures)),
        "failed seeds": str(sum(bool(trial.failures) for trial in trials)),
        "guaranteed": f"{guaranteed_share(trials):.1%}",
        "median effectivity": f"{statistics.median(effectivities):.3g}" if effectivities else "",
        "seconds": f"{sum(trial.seconds for trial in trials):.0f}",
    }


def guaranteed_share(trials: Sequence[Trial]) -> float:
    return statistics.fmean(outcome.ends_guaranteed
                            for trial in trials for outcome in trial.outcomes)


def print_summary(trials: Sequence[Trial]) -> None:
    print("\nslowest:")
    for trial in sorted(trials, key=lambda trial: -trial.seconds)[:5]:
        print(f"  {trial.seconds:.1f} s: {trial}")
    groups = {name: [trial for trial in trials if trial.problem.family == name]
              for name in FAMILIES}
    rows = {name: tally(group) for name, group in {**groups, "all": trials}.items() if group}
    width = max(map(len, ["family", *rows]))
    print(f"\n{'family':{width}}", *rows["all"], sep="  ")
    for name, row in rows.items():
        print(f"{name:{width}}", *(entry.rjust(len(key)) for key, entry in row.items()), sep="  ")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000, help="the number of seeds")
    parser.add_argument("--jobs", type=int, default=1, help="how many seeds run at once")
    parser.add_argument("--keep", type=pathlib.Path, metavar="DIR",
                        help="keep each seed's input and results in DIR/SEED")
    parser.add_argument("--family", choices=FAMILIES, metavar="NAME",
                        help=f"skip the seeds of other families: {', '.join(FAMILIES)}")
    parser.add_argument("--simplices", action="store_true",
                        help="skip the seeds that do not run step 8 on simplices")
    parser.add_argument("--timeout", type=float, default=120,
                        help="the seconds after which a run counts as hanging")
    options = parser.parse_args()
    seeds = [seed for seed in range(options.first, options.first + options.count)
             if options.family in (None, family_of(seed))
             and (Draw(seed).on_simplices or not options.simplices)]
    if not seeds or options.jobs < 1:
        parser.error("there must be at least one seed and one job")

    trials = []
    attempt = functools.partial(try_seed, keep=options.keep, timeout=options.timeout)
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        for trial in pool.map(attempt, seeds):
            print_findings(trial)
            trials.append(trial)
    print_summary(trials)

    is_too_cautious = guaranteed_share(trials) < LEAST_GUARANTEED_SHARE
    if is_too_cautious:
        print(f"FAILED: fewer than {LEAST_GUARANTEED_SHARE:.0%} of the runs are guaranteed")
    return int(is_too_cautious or any(trial.failures for trial in trials))


if __name__ == "__main__":
    sys.exit(main())
