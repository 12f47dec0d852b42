"""Time and peak memory of `complete` on a made-up table and a made-up series, and on ten times the rows.

python benchmarks/long_tables.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import KPCOMPLETE, print_header, print_row, run
from scipy.signal import lfilter


def mixed(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """Twelve numbers, eight counts and ten categories of 2 to 11 labels, from five hidden factors."""
    latent = rng.normal(size=(rows, 5)) @ rng.normal(size=(5, 30)) / 2 + rng.normal(size=(rows, 30)) / 2
    columns = {f"number{at}": (np.exp(latent[:, at] / 2) * 100).round(2) for at in range(12)}
    columns |= {f"count{at}": rng.poisson(np.exp(1 + latent[:, 12 + at] / 3)) for at in range(8)}
    labels = np.array(list("abcdefghijk"))
    columns |= {f"kind{at}": labels[pd.qcut(latent[:, 20 + at], at + 2, labels=False)] for at in range(10)}
    return pd.DataFrame(columns).mask(rng.random((rows, 30)) < 0.2)


def series(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """Twelve sensors that drift together, with single gaps and outages of a day."""
    shocks = rng.normal(size=(rows, 3)) @ rng.normal(size=(3, 12)) + rng.normal(size=(rows, 12))
    outages = np.repeat(rng.random((rows // 24 + 1, 12)) < 0.1, 24, axis=0)[:rows]
    frame = pd.DataFrame(lfilter([1], [1, -0.97], shocks, axis=0).round(2)).add_prefix("sensor")
    frame = frame.mask(outages | (rng.random(frame.shape) < 0.1))
    return frame.set_index(pd.date_range("2000-01-01", periods=rows, freq="h", name="time")).reset_index()


def main() -> None:
    print_header("table", "20,000 rows", "200,000 rows", "ratios")
    for name, make in (("30 mixed columns", mixed), ("12 sensors", series)):
        runs = []
        for rows in (20_000, 200_000):
            with tempfile.TemporaryDirectory() as folder:
                make(rows, np.random.default_rng(0)).to_csv(
                    path := Path(folder, "t.csv"), index=False, float_format="%.15g"
                )
                runs.append(run(KPCOMPLETE, "complete", path, "-o", Path(folder, "filled.csv")))
        short, long = runs
        ratios = f"{long.seconds / short.seconds:.1f}, {long.peak_bytes / short.peak_bytes:.1f}"
        print_row(name, *(f"{each.seconds:.1f} s, {each.peak_bytes / 1e9:.2f} GB" for each in runs), ratios)


if __name__ == "__main__":
    main()
