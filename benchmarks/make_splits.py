"""Write the fixed splits that the benchmarks use, from the files as their publishers distribute them.

    python benchmarks/make_splits.py DATA SPLITS [NAME ...] [--seed N]

docs/benchmarks.md says what to put in DATA. Each split is SPLITS/NAME.train.csv and SPLITS/NAME.test.csv. The files are
read with pandas, so that no peer's input depends on our reader.
"""

import argparse
import io
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import SOURCES, find


def load(data: Path, source: str, *, timed: bool = False) -> pd.DataFrame:
    """User, item, rating and, if asked, timestamp, in the file's order and with the last of any repeats."""
    # Some copies of MovieLens 1M have lost their times. Such a one may have them beside it, in timed.csv.
    path = find(data, *["ml-1m/timed.csv"] * (timed and source == "ml1m"), *SOURCES[source])
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            sheet = io.BytesIO(archive.read(archive.namelist()[0]))
        grid = pd.read_excel(sheet, header=None, engine="calamine").to_numpy(float)[:, 1:]
        users, items = np.nonzero(grid != 99)
        return pd.DataFrame({"user": users + 1, "item": items + 1, "rating": grid[users, items]})
    names = ["user", "item", "rating", *["timestamp"] * timed]
    layouts = {
        ".csv": {"sep": ",", "skiprows": 1, "usecols": range(len(names))},
        ".dat": {"sep": ":", "usecols": range(0, 2 * len(names), 2)},
        ".data": {"sep": "\t", "usecols": range(len(names))},
        ".txt": {"sep": " ", "usecols": range(len(names))},
    }
    frame = pd.read_csv(path, header=None, dtype=str, **layouts[path.suffixes[0]])
    frame.columns = names
    return frame.drop_duplicates(["user", "item"], keep="last").reset_index(drop=True)


def first_fold(frame: pd.DataFrame, seed: int) -> np.ndarray:
    """GroupLens's own `u1`, whose test set is the first 20,000 rows."""
    return np.arange(len(frame)) >= 20_000


def at_random(share: float, frame: pd.DataFrame, seed: int) -> np.ndarray:
    return np.random.RandomState(seed).random_sample(len(frame)) < share


def per_user(amount: float, frame: pd.DataFrame, seed: int) -> np.ndarray:
    """This many of each user's ratings, or this share of them if it is below 1."""
    draws = pd.Series(np.random.RandomState(seed).random_sample(len(frame))).groupby(frame["user"])
    quota = (draws.transform("size") * amount).round() if amount < 1 else amount
    return (draws.rank(method="first") <= quota).to_numpy()


def nine_items_in_ten(frame: pd.DataFrame, seed: int) -> np.ndarray:
    return (frame["item"].astype(int) % 10 != (3 + seed) % 10).to_numpy()


def all_but_the_newest_tenth(frame: pd.DataFrame, seed: int) -> np.ndarray:
    seconds = frame["timestamp"].to_numpy(int)
    return seconds <= np.quantile(seconds, 0.9)


# Each split's source, and which of its rows are for training. Those named -timed and -later keep their timestamps.
SPLITS: dict[str, tuple[str, Callable[[pd.DataFrame, int], np.ndarray]]] = {
    "ml100k-u1": ("ml100k", first_fold),
    "ml100k-half": ("ml100k", partial(per_user, 0.5)),
    "jester1": ("jester1", partial(per_user, 20)),
    "jester3": ("jester3", partial(per_user, 8)),
    "ml1m": ("ml1m", partial(at_random, 0.9)),
    "mlsmall": ("mlsmall", partial(at_random, 0.8)),
    "filmtrust": ("filmtrust", partial(at_random, 0.8)),
    "tweetings": ("tweetings", partial(at_random, 0.8)),
    "ml10m": ("ml10m", partial(at_random, 0.9)),
    "ml100k-new-items": ("ml100k", nine_items_in_ten),
    "mlsmall-new-items": ("mlsmall", nine_items_in_ten),
    "ml100k-u1-timed": ("ml100k", first_fold),
    "mlsmall-timed": ("mlsmall", partial(at_random, 0.8)),
    "ml1m-timed": ("ml1m", partial(at_random, 0.9)),
    **{f"{name}-later": (name, all_but_the_newest_tenth) for name in ("ml100k", "mlsmall", "ml1m", "tweetings")},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("splits", type=Path)
    parser.add_argument("names", nargs="*", help=f"by default all of {', '.join(SPLITS)}")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    args.splits.mkdir(parents=True, exist_ok=True)
    for name in args.names or SPLITS:
        source, choose = SPLITS[name]
        frame = load(args.data, source, timed=name.endswith(("-timed", "-later")))
        is_training = choose(frame, args.seed)
        frame[is_training].to_csv(args.splits / f"{name}.train.csv", index=False)
        frame[~is_training].to_csv(args.splits / f"{name}.test.csv", index=False)
        print(f"{name}: {is_training.sum():,} for training, {(~is_training).sum():,} for test")


if __name__ == "__main__":
    main()
