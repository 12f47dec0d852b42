"""The two solvers against each other, the cost of a finite p, and that of a sweep over p.

python benchmarks/solvers.py SPLITS
"""

import math
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import KPCOMPLETE, fit, print_header, print_row, run

from kpcomplete import Completer, Ratings, read_ratings
from kpcomplete.fitting.problem import Problem
from kpcomplete.model.settings import ModelKind, Settings, SolverKind
from kpcomplete.selection.plan import spaced
from kpcomplete.solvers.certificate import Solution
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.threads import using_threads


def timed(problem: Problem, settings: Settings, alpha: float) -> tuple[Solution, float]:
    """Solve from zero, certificate included."""
    started = time.perf_counter()
    with using_threads(None):
        solution = problem.solve(settings, alpha, None, Control())
    return solution, time.perf_counter() - started


def race(ratings: Ratings) -> None:
    """Each norm is at the alpha that validation chooses. `corrective` gets as few steps as will do."""
    print_header("k, p", "alpha", "1,000 classic steps", "corrective to the same objective", "ratio", "corrective step")
    for k, p in ((1, 1), (2, 2), (2, math.inf)):
        alpha = Completer(k, p, model="plain").fit(ratings).report_.alpha
        settings = Settings(k, p, model=ModelKind.PLAIN)
        problem = Problem.of(ShardedRatings.of(ratings), settings)
        classic, classic_seconds = timed(problem, replace(settings, solver=SolverKind.CLASSIC, tol=0), alpha)
        for steps in range(4, 1000, 4):
            corrective, seconds = timed(problem, replace(settings, max_iter=steps), alpha)
            if corrective.certificate.objective <= classic.certificate.objective:
                break
        whole, whole_seconds = timed(problem, settings, alpha)
        print_row(
            f"{k}, {p:g}",
            f"{alpha:.0f}",
            f"{classic_seconds:.1f} s",
            f"{seconds:.2f} s, {corrective.steps} steps",
            f"{classic_seconds / seconds:.0f}",
            f"{1000 * whole_seconds / whole.steps:.0f} ms",
        )


def cost_of_p(ratings: Ratings) -> None:
    """At one rank, and a radius small enough that the largest singular value stands out and p matters."""
    print_header("p", "corrective step", "over p = inf", "classic step", "over p = inf")
    base, costs = Settings(model=ModelKind.PLAIN, rank=30, max_iter=60), {}
    problem = Problem.of(ShardedRatings.of(ratings), base)
    for p in (math.inf, 2, 6.5, 1000):
        for solver in SolverKind:
            settings = replace(base, p=p, solver=solver, rank=base.rank if solver == SolverKind.CORRECTIVE else None)
            runs = [timed(problem, settings, 4000 / 2 ** (1 - 1 / p)) for _ in range(5)]
            costs[p, solver] = float(np.median([seconds / solution.steps for solution, seconds in runs]))
        cells = [
            (f"{1000 * costs[p, kind]:.1f} ms", f"{costs[p, kind] / costs[math.inf, kind]:.2f}") for kind in SolverKind
        ]
        print_row(f"{p:g}", *cells[0], *cells[1])


def sweep(path: Path) -> None:
    """Whole processes. The single fits are at every sixth p of the sweep, which also fits its winner."""
    print_header("model", "alpha", "one fit: mean (least to most)", "validate with 30 values of p", "over the mean")
    for model, alpha in (("full", ()), ("full", ("--alpha", 100)), ("plain", ()), ("plain", ("--alpha", 2500))):
        singles = [fit(path, "--model", model, "--p", p, *alpha).seconds for p in spaced(1, 50_000, 30)[2::6]]
        grid = ("--model", model, "--k", 2, "--p", "1:50000:30", "--rank", "none", "--tol", Settings.tol, *alpha)
        swept = run(KPCOMPLETE, "validate", path, "--trials", 1, *grid).seconds
        single = f"{np.mean(singles):.1f} s ({min(singles):.1f} to {max(singles):.1f})"
        print_row(model, alpha[1] if alpha else "searched", single, f"{swept:.1f} s", f"{swept / np.mean(singles):.1f}")


def main() -> None:
    splits = Path(sys.argv[1])
    half = splits / "ml100k-half.train.csv"
    race(read_ratings(half))
    cost_of_p(read_ratings(half))
    sweep(half)


if __name__ == "__main__":
    main()
