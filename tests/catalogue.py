"""A made-up catalogue in which genres and years tell how films are rated, and tastes tell who picks them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

GENRES = np.array(["Comedy", "Drama", "Horror", "Western"])
USERS, ITEMS, NEW = 150, 80, 12


@dataclass(frozen=True)
class Catalogue:
    """The last `NEW` films have no ratings in `train` or `test`, but only in `new`."""

    train: pd.DataFrame
    test: pd.DataFrame
    new: pd.DataFrame
    films: pd.DataFrame
    people: pd.DataFrame

    @property
    def old_films(self):
        return self.films[:-NEW]

    @property
    def new_films(self):
        return self.films[-NEW:]


@cache
def catalogue():
    rng = np.random.default_rng(0)
    genres, years = np.arange(ITEMS) % len(GENRES), rng.integers(1950, 2020, ITEMS)
    favourites, ages = np.arange(USERS) % len(GENRES), rng.integers(15, 75, USERS)
    is_favourite = favourites[:, None] == genres
    ratings = 2.7 + 1.3 * is_favourite + (1985 - years) / 40 + (ages[:, None] - 45) / 60
    ratings += rng.normal(0, 0.25, ITEMS) + rng.normal(0, 0.5, ratings.shape)
    users, items = np.nonzero(rng.random(ratings.shape) < np.where(is_favourite, 0.6, 0.2))
    frame = pd.DataFrame({"user": [f"u{at}" for at in users], "item": [f"i{at}" for at in items]})
    frame["rating"] = ratings[users, items].round().clip(1, 5)
    is_new, is_test = items >= ITEMS - NEW, rng.random(len(frame)) < 0.2
    films = {
        "item": [f"i{at}" for at in range(ITEMS)],
        "title": [f"Film number {at} ({year})" for at, year in enumerate(years)],
        "genres": [genre + "|Short" * (at % 3 == 0) for at, genre in enumerate(GENRES[genres])],
    }
    people = {"user": [f"u{at}" for at in range(USERS)], "age": ages, "club": GENRES[favourites]}
    parts = frame[~is_new & ~is_test], frame[~is_new & is_test], frame[is_new]
    return Catalogue(*(part.reset_index(drop=True) for part in parts), pd.DataFrame(films), pd.DataFrame(people))


def genre_of(id_):
    """A film's genre or a user's favourite, as a number."""
    return int(id_[1:]) % len(GENRES)


def rmse(completer, frame):
    return float(np.sqrt(np.mean((completer.predict(frame) - frame.rating) ** 2)))
