"""Made-up ratings in which time matters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

START, DAY = 1_600_000_000, 86_400
PAIR = ["user", "item"]


class World(NamedTuple):
    train: pd.DataFrame
    test: pd.DataFrame


def moods(users=120, items=60, seed=0):
    """Each user rates in four sittings, each in a mood of its own. The test ratings are a random fifth."""
    rng = np.random.default_rng(seed)
    user, item = np.nonzero(rng.random((users, items)) < 0.6)
    sitting = 4 * user + rng.integers(4, size=len(user))
    tastes = rng.normal(size=(users, 2)) @ rng.normal(size=(2, items))
    rating = 3 + 0.4 * tastes[user, item] + rng.normal(0, 0.7, 4 * users)[sitting] + rng.normal(0, 0.3, len(user))
    time = START + DAY * rng.integers(300, size=4 * users)[sitting] + rng.integers(600, size=len(user))
    frame = pd.DataFrame({"user": user, "item": item, "rating": rating.round(3), "timestamp": time})
    is_test = rng.random(len(frame)) < 0.2
    return World(frame[~is_test], frame[is_test])


def fashions(users=300, items=120, picks=7000, seed=0):
    """Item i is in fashion around day 3i, and is of genre i % 4. Users change genre. The newest tenth is the test."""
    rng = np.random.default_rng(seed)
    user, day, item = rng.integers(users, size=picks), np.sort(rng.uniform(0, 3 * items, picks)), np.arange(items)
    genre = (user + (day + rng.uniform(0, 200, users)[user]) // 200) % 4
    appeal = np.log(0.02 + np.exp(-abs(day[:, None] - 3 * item) / 25)) + 2.5 * (genre[:, None] == item % 4)
    item = (appeal + rng.gumbel(size=appeal.shape)).argmax(axis=1)
    rating = (3.5 + rng.normal(0, 0.5, items)[item] + rng.normal(0, 0.7, picks)).round().clip(1, 5)
    frame = pd.DataFrame({"user": user, "item": item, "rating": rating, "timestamp": (START + DAY * day).astype(int)})
    frame = frame.drop_duplicates(PAIR)
    return World(frame[: -len(frame) // 10], frame[-len(frame) // 10 :])


def rmse(predictions, frame):
    return np.sqrt(np.mean((predictions - frame.rating) ** 2))
