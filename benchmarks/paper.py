"""The experiments of McDonald, Pontil and Stamos (2016), with the `plain` model, beside the figures they print.

    python benchmarks/paper.py DATA [--plot FILE] [--trials 12] [--real-trials 2]

DATA holds ml-100k/u.data and jester/jester_dataset_1_{1,3}.zip. Each norm gets its own search for alpha.
"""

import argparse
import math
import multiprocessing
import statistics
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import matrix_with_spectrum, observe, print_header, print_row
from scipy.stats import ttest_rel

from kpcomplete import read_ratings
from kpcomplete.model.settings import Metric, ModelKind, Settings
from kpcomplete.ratings.convert import as_ratings
from kpcomplete.selection.findings import Findings, conclude
from kpcomplete.selection.plan import PROTOCOLS, Grid, Protocol, Split, SplitKind
from kpcomplete.selection.runners import in_this_process
from kpcomplete.selection.search import search
from kpcomplete.selection.study import Study
from kpcomplete.support.arrays import Floats

PLAIN = (ModelKind.PLAIN,)
SYNTHETIC_GRID = Grid((1, 2, 3, 5), (1.0, 2.0, 5.0, math.inf), (), (3, 5, 10), PLAIN)
REAL_GRID = Grid((1, 2, 4), (1.0, 2.0, 6.5, math.inf), (), (2, 3, 5), PLAIN)
DECAY_GRID = Grid((4, 12), (1.0, 1.5, 2.0, 3.0, 6.0, 16.0, math.inf), (), (None,), PLAIN)
DECAYS = (1e-6, 0.04, 0.09, 0.135, 0.18)
SETTINGS = Settings(tol=3e-3, threads=1)
FAMILIES = ("trace", "k-support", "(k,p)")

# The spectrum, rank and share observed, or the protocol and file; then the printed error of each family.
SYNTHETIC = {
    ("flat", 5, 0.10): (0.8415, 0.8343, 0.8108),
    ("flat", 5, 0.15): (0.6161, 0.6129, 0.4262),
    ("flat", 5, 0.20): (0.4453, 0.4436, 0.2425),
    ("flat", 5, 0.30): (0.1968, 0.1838, 0.0856),
    ("decaying", 5, 0.10): (0.8184, 0.8036, 0.7831),
    ("decaying", 5, 0.20): (0.4085, 0.4031, 0.3996),
    ("decaying", 10, 0.20): (0.6356, 0.6284, 0.6270),
}
REAL = {
    (Protocol.JESTER1, "jester/jester_dataset_1_1.zip"): (0.1752, 0.1739, 0.1731),
    (Protocol.MOVIELENS, "ml-100k/u.data"): (0.2017, 0.1990, 0.1921),
    (Protocol.JESTER3, "jester/jester_dataset_1_3.zip"): (0.1959, 0.1942, 0.1841),
}

# A test error for each (k, p): of a family's winner, or of every norm.
Scores = list[tuple[float, int, float]]


def findings(study: Study) -> Findings:
    return conclude(study, search(study, in_this_process(study)))


def uncapped(study: Study, *, threshold: bool = False) -> Study:
    """A limit as large as the matrix also lifts the automatic ceiling."""
    grid = replace(study.grid, ranks=(min(study.ratings.shape),))
    return replace(study, grid=grid, settings=replace(study.settings, threshold=threshold))


VARIANTS = {
    "convex optimum": uncapped,
    "thresholded": partial(uncapped, threshold=True),
    "rank cap": lambda study: study,
}


def synthetic_study(clean: Floats, share: float, grid: Grid, rng: np.random.Generator) -> Study:
    """`share` of the cells are left for training once validation has taken its tenth. Test cells are noiseless."""
    noisy = observe(clean, share / 0.9, rng)
    test = as_ratings(np.where(np.isnan(noisy), clean, np.nan))
    return Study(as_ratings(noisy), grid, SETTINGS, 1, Split(SplitKind.FILE), test)


def scores(found: Findings, *, of_every_norm: bool = False) -> Scores:
    """NMAE on real ratings. On a made-up matrix, squared error over the squared size of the test cells."""
    test = found.study.test
    outcomes = [row.outcomes[0] for row in (found.results if of_every_norm else found.families[1:])]
    errors = [each.test.rmse**2 / float(np.mean(test.values**2)) if test else each.test.nmae for each in outcomes]
    return [(error, each.setting.k, each.setting.p) for error, each in zip(errors, outcomes, strict=True)]


def synthetic_trial(case: tuple[str, int, float], variant: str, seed: int) -> Scores:
    (spectrum, rank, share), rng = case, np.random.default_rng(seed)
    if spectrum == "flat":
        clean = matrix_with_spectrum(np.full(rank, 100.0), rng)
    else:
        clean = rng.standard_normal((100, rank)) @ rng.standard_normal((rank, 100))
    return scores(findings(VARIANTS[variant](synthetic_study(clean, share, SYNTHETIC_GRID, rng))))


def real_trial(path: Path, protocol: Protocol, variant: str, seed: int) -> tuple[Scores, Scores]:
    study = Study(
        read_ratings(path), REAL_GRID, replace(SETTINGS, metric=Metric.NMAE, seed=seed), 1, PROTOCOLS[protocol]
    )
    found = findings(
        VARIANTS[variant](study) if variant in VARIANTS else replace(study, grid=Grid((2,), (math.inf,), (), (None,)))
    )
    return scores(found), scores(found, of_every_norm=True)


def decay_trial(decay: float, rank: int | None, seed: int) -> tuple[float, Scores]:
    """The p that validation picks for a rank 12 matrix with 30% observed, and every norm's test error."""
    rng, values = np.random.default_rng(seed), np.exp(-decay * np.arange(12))
    clean = matrix_with_spectrum(100 * values / np.sqrt(np.mean(values**2)), rng)
    found = findings(synthetic_study(clean, 0.3, replace(DECAY_GRID, ranks=(rank,)), rng))
    return found.best.setting.p, scores(found, of_every_norm=True)


def cells(trials: Sequence[Scores]) -> list[str]:
    """Each family's mean (standard deviation), the (k,p) family's median choice, and its p-value against trace."""
    errors = np.array([[score[0] for score in trial] for trial in trials]).T
    k, p = (statistics.median_low(trial[-1][at] for trial in trials) for at in (1, 2))
    p_value = f"{ttest_rel(errors[0], errors[-1]).pvalue:.2g}" if np.ptp(errors[0] - errors[-1]) else "same fits"
    return [*(f"{family.mean():.4f} ({family.std(ddof=1):.4f})" for family in errors), f"{k}, {p:g}", p_value]


def by_p(trials: Sequence[Scores], k: int) -> dict[float, float]:
    """The mean test error at each p, for one k. The trace norm stands at p = 1."""
    errors = np.mean([[score[0] for score in trial] for trial in trials], axis=0)
    return {p: error for error, (_, own_k, p) in zip(errors, trials[0], strict=True) if own_k in (1, k)}


def plot(path: Path, decay: dict, jester: dict[str, list[Scores]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.6), layout="constrained")
    best, synthetic, real = figure.subplots(1, 3)
    names = [f"{p:g}" for p in DECAY_GRID.ps]
    for rank, label, offset in ((None, "convex optimum", -0.002), (12, "rank cap 12", 0.002)):
        picks = np.array([[DECAY_GRID.ps.index(trial[0]) for trial in decay[a, rank]] for a in DECAYS])
        (line,) = best.plot(DECAYS, np.median(picks, axis=1), label=label)
        best.plot(np.add(DECAYS, offset), picks, ".", color=line.get_color(), alpha=0.35)
        for a, style in ((DECAYS[0], "-o"), (DECAYS[-1], "--o")):
            errors = by_p([trial[1] for trial in decay[a, rank]], 12).values()
            synthetic.plot(names, list(errors), style, color=line.get_color(), label=f"{label}, a = {a:.2f}")
    for variant, trials in jester.items():
        errors = by_p(trials, 2)
        real.plot([f"{p:g}" for p in errors], list(errors.values()), "-o", label=variant)
    best.set(title="Best p: each trial, and the median", xlabel="decay a", yticks=range(len(names)), yticklabels=names)
    synthetic.set(title="Rank 12, k = 12", xlabel="p", ylabel="relative squared error")
    real.set(title="Jester 1, k = 2", xlabel="p", ylabel="test NMAE")
    for axes in figure.axes:
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--trials", type=int, default=12)
    parser.add_argument("--real-trials", type=int, default=2)
    args = parser.parse_args()
    header = ("fit", *FAMILIES, "k, p", "p-value")

    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        print_header("matrix", *header)
        for case, printed in SYNTHETIC.items():
            print_row(
                f"**{case[0]}, rank {case[1]}, {case[2]:.0%}**", "printed", *(f"{e:.4f}" for e in printed), "", ""
            )
            running = {name: pool.map(partial(synthetic_trial, case, name), range(args.trials)) for name in VARIANTS}
            for variant, trials in running.items():
                print_row("", variant, *cells(list(trials)))

        cases = [(a, rank) for a in DECAYS for rank in (None, 12)]
        decay = {case: list(pool.map(partial(decay_trial, *case), range(args.trials))) for case in cases}

        print_header("ratings", *header)
        every_norm = {}
        for (protocol, name), printed in REAL.items():
            print_row(f"**{protocol}**", "printed", *(f"{error:.4f}" for error in printed), "", "")
            trial = partial(real_trial, args.data / name, protocol)
            running = {each: pool.map(partial(trial, each), range(args.real_trials)) for each in (*VARIANTS, "full")}
            for variant, trials in running.items():
                winners, every_norm[protocol, variant] = zip(*trials, strict=True)
                row = cells(winners)
                print_row("", *([variant, *row] if variant in VARIANTS else ["`full` model", "", "", *row[:2], ""]))
    if args.plot:
        plot(args.plot, decay, {variant: every_norm[Protocol.JESTER1, variant] for variant in VARIANTS})


if __name__ == "__main__":
    main()
