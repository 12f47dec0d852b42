"""Test error and time of the default fit, beside other tools, on fixed splits.

    python benchmarks/accuracy.py SPLITS [--peers PEER,...] [--plot FILE]

SPLITS comes from make_splits.py, and the peers from peers.py. Our time is the whole process's, and a peer's leaves out
its start-up and reading.
"""

import argparse
import json
import tempfile
from pathlib import Path

from common import KPCOMPLETE, fit, middle, peer, print_header, print_row, run, split_files

TARGETS = {
    "ml100k-u1": ("rmse", 0.888),
    "ml100k-half": ("nmae", 0.178),
    "mlsmall": ("rmse", 0.820),
    "tweetings": ("rmse", 1.495),
    "filmtrust": ("rmse", 0.790),
    "jester1": ("nmae", 0.1685),
    "jester3": ("nmae", 0.1825),
    "ml1m": ("rmse", 0.832),
}
PEERS = ("cmfrec-implicit", "surprise-svd", "myfm-implicit")
OURS = "kpcomplete"

Points = dict[str, dict[str, tuple[float, float]]]


def measure(splits: Path, name: str, peers: list[str]) -> tuple[list[str], dict]:
    """A row of our figures, and each tool's seconds and RMSE."""
    train, test = split_files(splits, name)
    with tempfile.TemporaryDirectory() as folder:
        model, report = Path(folder, "model.kpm"), Path(folder, "report.json")
        fitted = middle(fit(train, model=model) for _ in range(3))
        run(KPCOMPLETE, "predict", model, test, "--round", "--report", report, "-o", "/dev/null")
        errors = json.loads(report.read_text())
    points = {OURS: (fitted.seconds, errors["rmse"])}
    for tool in peers:
        result = peer(tool, train, test)
        points[tool] = result["fit_seconds"], result["rmse"]
    metric, target = TARGETS[name]
    goal = f"{metric.upper()} {target}" + ("" if errors[metric] <= target else " (missed)")
    figures = [f"{value:.4f}" for value in (errors["rmse"], errors["nmae"], errors["rounded"]["nmae"])]
    return [
        name,
        *figures,
        goal,
        fitted.json["rank"],
        f"{fitted.json['relative_gap']:.2%}",
        fitted.json["status"],
    ], points


def plot(points: Points, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.2), layout="constrained")
    for axes, (name, tools) in zip(figure.subplots(2, 4).flat, points.items(), strict=False):
        for (tool, point), marker in zip(tools.items(), "*osD^v<>", strict=False):
            axes.plot(*point, marker, label=tool, markersize=13 if tool == OURS else 6)
        axes.set(title=name, xscale="log", xlim=(0.1, 1000))
        axes.margins(y=0.12)
    figure.supxlabel("seconds")
    figure.supylabel("test RMSE")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=7, frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("splits", type=Path)
    parser.add_argument("--peers", type=lambda text: text.split(",") if text else [], default=PEERS, metavar="PEER,...")
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    peers, points = args.peers, {}

    print_header("split", "RMSE", "NMAE", "NMAE with `--round`", "target", "rank", "gap", "status")
    for name in TARGETS:
        row, points[name] = measure(args.splits, name, peers)
        print_row(*row)
    print_header("split", OURS, *peers, *(f"time over {tool}'s" for tool in peers[:1]))
    for name, tools in points.items():
        ratios = [f"{tools[OURS][0] / tools[tool][0]:.2f}" for tool in peers[:1]]
        print_row(name, *(f"{rmse:.4f}, {seconds:.1f} s" for seconds, rmse in tools.values()), *ratios)
    if args.plot:
        plot(points, args.plot)


if __name__ == "__main__":
    main()
