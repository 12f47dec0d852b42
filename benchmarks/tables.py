"""Error, time and coverage in filling real tables and series with no options, beside other imputers.

    python benchmarks/tables.py DATA [numbers|mixed|series ...] [--only NAME...] [--no-peers]

Cells are hidden, the real command fills them, and its fills are compared with the truth. docs/benchmarks.md defines
the errors. Our times are whole processes; a peer's leave out its start-up and reading.
"""

import argparse
import io
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import table_peers
from common import KPCOMPLETE, find, print_header, print_row, run
from sklearn import datasets

# Each table's columns of values, and the options that it needs.
NUMBERS = {
    "benchmark-scores": (slice(1, None), ()),
    "drug-response": (slice(3, None), ()),
    "personality": (slice(2, -3), ("--ignore", "gender,education,age")),
    "parking": (slice(1, None), ()),
    "iris": (slice(None), ()),
    "digits": (slice(None), ()),
}
MIXED = ["penguins", "titanic", "credit", "wage", "liver", "staff", "cars", "planets", "social-survey", "diamonds"]
SERIES = ["air-stations", "markets", "weather"]
LEVEL = 0.9

Tool = Callable[[pd.DataFrame], pd.DataFrame]


def load(source: Path | str) -> pd.DataFrame:
    """Anything but a number is text, True and False too."""
    text = source.read_text() if isinstance(source, Path) else source
    options = {"keep_default_na": False, "na_values": ["", "NA"]}
    words = pd.read_csv(io.StringIO(text), **options).select_dtypes(exclude="number").columns
    return pd.read_csv(io.StringIO(text), dtype=dict.fromkeys(words, object), **options)


def ours(gappy: pd.DataFrame, *options: object) -> tuple[pd.DataFrame, float]:
    with tempfile.TemporaryDirectory() as folder:
        gappy.to_csv(path := Path(folder, "table.csv"), index=False, float_format="%.15g")
        done = run(KPCOMPLETE, "complete", path, *options)
    return load(done.output), done.seconds


def timed(tool: Tool, gappy: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    started = time.perf_counter()
    return tool(gappy), time.perf_counter() - started


def with_gaps(truth: pd.DataFrame, seed: int, *, in_runs: bool) -> pd.DataFrame:
    """A fifth of the cells. In a series half of them come in runs of 6 to 36 rows, and no time is hidden."""
    state = np.random.RandomState(seed)
    mask = state.random_sample(truth.shape) < 0.2 / (1 + in_runs)
    if in_runs:
        for first, at in np.argwhere(state.random_sample(truth.shape) < 0.1 / 21):
            mask[first : first + state.randint(6, 37), at] = True
        mask[:, 0] = False
    return truth.mask(mask)


def relative_error(truth: pd.DataFrame, gappy: pd.DataFrame, filled: pd.DataFrame) -> float:
    """The mean over columns of the RMSE over the mean's. Labels share one ratio, of their wrong answers."""
    hidden, plain = gappy.isna() & truth.notna(), table_peers.plainest(gappy)
    scored = truth.loc[:, hidden.any()]
    numbers, labels = scored.select_dtypes("number").columns, scored.select_dtypes(exclude="number").columns
    guesses = filled[truth.columns].fillna(plain), plain
    squares = [((each[numbers] - truth[numbers])[hidden[numbers]] ** 2).mean() for each in guesses]
    wrong = [np.count_nonzero((each[labels] != truth[labels]) & hidden[labels]) for each in guesses]
    return float(np.mean([*np.sqrt(squares[0] / squares[1]), *(wrong[0] / wrong[1] for _ in labels)]))


def coverage(truth: pd.DataFrame, gappy: pd.DataFrame, filled: pd.DataFrame) -> float:
    names = [name for name in truth.select_dtypes("number") if f"{name}_low" in filled]
    low, high = (filled[[f"{name}_{end}" for name in names]].to_numpy(float) for end in ("low", "high"))
    true = truth[names].to_numpy(float)
    return float(((low <= true) & (true <= high))[gappy[names].isna().to_numpy() & ~np.isnan(true)].mean())


def numbers(data: Path, names: list[str], peers: dict[str, Tool]) -> None:
    peers = {name: tool for name, tool in peers.items() if name in ("KNNImputer", "IterativeImputer")}
    print_header("table", "kpcomplete", *peers)
    for name in names:
        (values, options), bundled = NUMBERS[name], getattr(datasets, f"load_{name}", None)
        table = bundled(as_frame=True).data if bundled else pd.read_csv(find(data, f"{name}.csv"))
        truth, trials = table.iloc[:, values].astype(float), []
        for seed in range(3):
            gappy = truth.mask(np.random.default_rng(seed).random(truth.shape) < 0.2)
            filled, seconds = ours(table.assign(**gappy), *options)
            results = [(filled[truth.columns], seconds), *(timed(tool, gappy) for tool in peers.values())]
            misses = (((each - truth) / truth.std(ddof=0).replace(0, 1))[gappy.isna()] for each, _ in results)
            trials.append(
                [(np.sqrt(np.nanmean(each**2)), took) for each, (_, took) in zip(misses, results, strict=True)]
            )
        print_row(name, *(f"{error:.3f}, {seconds:.1f} s" for error, seconds in np.mean(trials, axis=0)))


def typed(data: Path, names: list[str], peers: dict[str, Tool]) -> None:
    is_series = names[0] in SERIES
    peers = {
        name: tool for name, tool in peers.items() if name == "missForest" or (name == "interpolation") == is_series
    }
    print_header("table", "kpcomplete", *peers, "over the best of those", f"{LEVEL:.0%} intervals cover")
    ratios, totals = [], np.zeros(1 + len(peers))
    for name in names:
        truth, trials, covered = load(find(data, f"{name}.csv")), [], []
        for seed in range(3 if len(truth) < 1200 else 1):
            is_published = name == "air-stations"
            gappy = load(find(data, f"{name}.given.csv")) if is_published else with_gaps(truth, seed, in_runs=is_series)
            filled, seconds = ours(gappy, "--interval", LEVEL)
            true, given = truth.iloc[:, is_series * 1 :], gappy.iloc[:, is_series * 1 :]
            results = [(filled, seconds), *(timed(tool, given) for tool in peers.values())]
            trials.append([(relative_error(true, given, each), took) for each, took in results])
            covered.append(coverage(true, given, filled))
            if is_published:
                in_test = pd.to_datetime(truth.iloc[:, 0]).dt.month % 3 == 0
                published = np.nanmean((filled[true.columns] - true).abs()[given.isna()][in_test])
        means = np.mean(trials, axis=0)
        ratios.append(means[0, 0] / means[1:, 0].min(initial=np.inf) or np.nan)
        totals += means[:, 1]
        cells = (f"{error:.3f}, {seconds:.1f} s" for error, seconds in means)
        print_row(name, *cells, f"{ratios[-1]:.3f}", f"{np.mean(covered):.3f}")
    print_row("all", *(f"{seconds:.0f} s" for seconds in totals), f"{np.exp(np.mean(np.log(ratios))):.3f}", "")
    if "air-stations" in names:
        print(f"\nThe MAE on the published test months of air-stations is {published:.2f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=["numbers", "mixed", "series"])
    parser.add_argument("--only", nargs="+", choices=[*NUMBERS, *MIXED, *SERIES])
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # IterativeImputer says that its rounds did not converge
    parts = {"numbers": (numbers, list(NUMBERS)), "mixed": (typed, MIXED), "series": (typed, SERIES)}
    for measure, names in map(parts.__getitem__, args.parts):
        if chosen := [name for name in names if not args.only or name in args.only]:
            measure(args.data, chosen, {} if args.no_peers else table_peers.PEERS)


if __name__ == "__main__":
    main()
