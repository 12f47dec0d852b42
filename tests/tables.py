"""Made-up tables whose columns are in different units."""

import numpy as np
import pandas as pd

UNITS = pd.Series({"mm": 100.0, "share": 0.01, "ph": 0.5, "kg": 2000.0, "score": 1.0, "hours": 30.0})


def mixed_table(rows=80, *, hidden=0.2, seed=0):
    """A whole table of rank 2 plus noise, and the same with gaps. Each column's spread is about its unit."""
    rng = np.random.default_rng(seed)
    angles = np.arange(len(UNITS))
    standard = rng.normal(size=(rows, 2)) @ [np.cos(angles), np.sin(angles)] + 0.2 * rng.normal(size=(rows, len(UNITS)))
    names = pd.Index([f"plot {row}" for row in rng.permutation(rows)], name="plot")
    truth = pd.DataFrame((standard + 5).round(2) * UNITS.to_numpy(), names, UNITS.index).round(6)
    return truth, truth.mask(rng.random(truth.shape) < hidden)


def error_in_spreads(filled, truth, gappy):
    """The RMSE at the gaps, in which column means score about 1."""
    misses = ((filled - truth) / truth.std()).to_numpy()[gappy.isna().to_numpy()]
    return float(np.sqrt(np.mean(misses**2)))
