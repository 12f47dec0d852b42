"""Draw docs/series.png: the sample's longest outage, as `Imputer` fills it.

python benchmarks/picture.py
"""

from pathlib import Path

import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from kpcomplete import Imputer

ROOT = Path(__file__).parents[1]
COLUMN, MARGIN = "roof_c", pd.Timedelta(hours=40)


def main() -> None:
    readings = pd.read_csv(ROOT / "sample_data" / "sensors.csv", index_col="time", parse_dates=True)
    imputer, known = Imputer(order="time").fit(readings), readings[COLUMN].dropna()
    steps = known.index.to_series().diff()
    shown = slice(steps.idxmax() - steps.max() - MARGIN, steps.idxmax() + MARGIN)
    tables = readings, imputer.transform(readings), *imputer.transform_interval(readings, 0.9)
    given, filled, low, high = (table.loc[shown, COLUMN] for table in tables)

    figure = Figure(figsize=(8, 2.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.fill_between(low.index, low, high, color="tab:orange", alpha=0.25, linewidth=0, label="90% interval")
    axes.plot(filled, color="tab:orange", label="filled")
    axes.plot(given, ".-", color="tab:blue", label="known")
    axes.plot(given.interpolate()[given.isna()].reindex(given.index), ":", color="grey", label="interpolation")
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator(), show_offset=False))
    axes.set_ylabel("roof, °C")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(ROOT / "docs" / "series.png")


if __name__ == "__main__":
    main()
