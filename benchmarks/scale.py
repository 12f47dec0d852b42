"""Time and memory on large made-up ratings, and the speed of `predict`, `recommend` and `--help`.

    python benchmarks/scale.py SCRATCH [--huge]

--huge fits 100 million ratings instead, within 9 GB, and needs 3 GB in SCRATCH.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
from common import KPCOMPLETE, fit, middle, print_header, print_row, run

SIZES = {
    "1 million": (10**6, 20_000, 5_000),
    "10 million": (10**7, 100_000, 12_000),
    "wide": (2 * 10**6, 100_000, 50_000),
    "10 million of 100": (10**7, 480_000, 18_000),
    "100 million": (10**8, 480_000, 18_000),
}
EMPTY_APP = "import typer; app = typer.Typer(); [app.command(name)(lambda: None) for name in 'ab']; app()"


def write_ratings(path: Path, count: int, users: int, items: int, rank: int = 10) -> None:
    """Ratings of 1 to 5 from biases, a low rank and noise. Activity and popularity follow power laws."""
    rng = np.random.default_rng(0)
    activity, popularity = (np.arange(size) + size / 100 for size in (users, items))
    activity, popularity = rng.permutation(activity**-0.6), np.cumsum(rng.permutation(1 / popularity))
    tastes, traits = (rng.standard_normal((size, rank + 1), dtype=np.float32) for size in (users, items))
    traits[:, 1:] *= 0.35 / np.sqrt(np.arange(1, rank + 1))
    quotas = np.diff(np.round(np.cumsum(activity) * count / activity.sum()), prepend=0).astype(int)
    with path.open("w") as file:
        for user, quota in enumerate(quotas):
            drawn = popularity.searchsorted(rng.random(4 * quota) * popularity[-1])
            rated = drawn[np.sort(np.unique(drawn, return_index=True)[1])[:quota]]
            scores = 3.5 + 0.4 * (tastes[user, 0] + traits[rated, 0]) + traits[rated, 1:] @ tastes[user, 1:]
            stars = np.rint(scores + 0.75 * rng.standard_normal(len(rated))).clip(1, 5).astype(int)
            file.write(f"{user},%d,%d\n" * len(rated) % tuple(np.column_stack([rated, stars]).ravel().tolist()))


def ratings_file(scratch: Path, size: str) -> Path:
    path = scratch / f"{size.replace(' ', '-')}.csv"
    if not path.exists():
        write_ratings(path.with_suffix(".part"), *SIZES[size])
        path.with_suffix(".part").rename(path)
    return path


def default_fits(scratch: Path, sizes: list[str], *options: object) -> None:
    print_header(
        "ratings", "users by items", "default fit", "peak memory", "rank", "gap", "status", "RMSE (biases only)"
    )
    for size in sizes:
        path = ratings_file(scratch, size)
        result = fit(path, *options, model=path.with_suffix(".kpm"))
        report = result.json
        print_row(
            f"{report['ratings']:,}",
            f"{report['users']:,} by {report['items']:,}",
            f"{result.seconds:.0f} s",
            f"{result.peak_bytes / 1e9:.2f} GB",
            report["rank"],
            f"{report['relative_gap']:.2%}",
            report["status"],
            f"{report['validation']['rmse']:.3f} ({report['baseline']['rmse']:.3f})",
        )


def other_figures(scratch: Path) -> None:
    print_header("measure", "result")
    paths = [ratings_file(scratch, size) for size in ("1 million", "10 million")]
    small, large = (fit(path, "--rank", 16, "--alpha", 20_000, "--max-iter", 40) for path in paths)
    assert {(each.json["rank"], each.json["iterations"]) for each in (small, large)} == {(16, 40)}
    ratio = (
        f"{large.seconds / small.seconds:.1f}; {large.json['seconds'] / small.json['seconds']:.1f} for the fit alone"
    )
    print_row(
        "10 million over 1 million, at rank 16 and 40 steps", f"{large.seconds:.1f} s / {small.seconds:.1f} s = {ratio}"
    )

    predicted = run(KPCOMPLETE, "predict", paths[1].with_suffix(".kpm"), paths[1], "-o", scratch / "predictions.csv")
    rate = f"{large.json['ratings'] / predicted.seconds:,.0f} pairs a second, {predicted.peak_bytes / 1e9:.2f} GB"
    print_row("`predict`, 10 million pairs from CSV to CSV", rate)

    wide = ratings_file(scratch, "wide")
    report = fit(wide, "--rank", 64, "--alpha", 20_000, "--max-iter", 60, model=wide.with_suffix(".kpm")).json
    for by in ("choice", "rating"):
        listed = run(KPCOMPLETE, "recommend", wide.with_suffix(".kpm"), "--by", by, "-o", scratch / "lists.csv")
        label = f"`recommend --by {by}`, {report['users']:,} users by {report['items']:,} items"
        print_row(f"{label} at rank {report['rank']}", f"{listed.seconds:.0f} s, {listed.peak_bytes / 1e9:.2f} GB")

    subprocess.run([sys.executable, "-m", "compileall", "-q", Path(__file__).parents[1] / "kpcomplete"], check=True)
    pairs = [(run(KPCOMPLETE, "--help"), run(sys.executable, "-c", EMPTY_APP, "--help")) for _ in range(15)]
    ours, empty = (middle(runs).seconds for runs in zip(*pairs, strict=True))
    print_row("`--help` over an empty two-command Typer app's", f"{ours:.2f} s / {empty:.2f} s = {ours / empty:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--huge", action="store_true")
    args = parser.parse_args()
    args.scratch.mkdir(parents=True, exist_ok=True)
    if args.huge:
        default_fits(args.scratch, ["100 million"], "--memory", "9GB")
    else:
        default_fits(args.scratch, ["1 million", "10 million"])
        other_figures(args.scratch)


if __name__ == "__main__":
    main()
