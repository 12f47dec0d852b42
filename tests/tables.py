"""Made-up tables, each whole and with gaps."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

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


def people(rows=400, *, hidden=0.15, seed=0):
    """A whole table of several kinds of column that go together, and the same with gaps."""
    rng = np.random.default_rng(seed)
    age, region = rng.integers(20, 66, rows), rng.choice(["north", "south", "west"], rows)
    income = np.exp(9.5 + 0.025 * age + 0.5 * (region == "south") + 0.08 * rng.normal(size=rows))
    mood = np.digitize((age - 43) / 13 + 0.3 * rng.normal(size=rows), [-1, -0.3, 0.3, 1])
    truth = pd.DataFrame(
        {
            "age": age,
            "region": region,
            "income": income.round(-2),
            "rain": (np.select([region == "north", region == "west"], [9, 5], 1) + rng.normal(0, 0.6, rows)).round(1),
            "owner": np.where(income * np.exp(0.1 * rng.normal(size=rows)) > 45_000, "yes", "no"),
            "happy": np.array(["Never", "Rarely", "Sometimes", "Often", "Always"])[mood],
        }
    )
    return truth, truth.mask(rng.random(truth.shape) < hidden)


def sensors(rows=600, *, seed=0):
    """Hourly readings that drift, of which two share their shocks, and the same with single gaps and runs."""
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(rows, 3)) @ [[1, 0.95, 0], [0, 0.3, 0], [0, 0, 1]]
    truth = pd.DataFrame(lfilter([1], [1, -0.98], shocks, axis=0).round(2) + 50, columns=["east", "west", "river"])
    mask = rng.random(truth.shape) < 0.05
    for first, at in np.argwhere(rng.random(truth.shape) < 0.008):
        mask[first : first + 15, at] = True
    times = pd.Series(pd.date_range("2025-03-01", periods=rows, freq="h"), name="time")
    return pd.concat([times, truth], axis=1), pd.concat([times, truth.mask(mask)], axis=1)


def rmse(filled, truth, gappy, name):
    return float(np.sqrt(((filled[name] - truth[name])[gappy[name].isna()] ** 2).mean()))
