"""What a user picks next: items that are rising, and that their history points to, its recent part above all.

    log pick = sum_j a[j] log(count[j] + 0.5) + sum_k b[k] log(1 + max(choice[k], 0) / usual[k])

An item has two counts: of its recent ratings, and of all of them. `choice` is the pick of `Choice`, in four ways: with
an eighth of its vectors and with all, each from the whole history and from a faded one. `usual` is the item's share of
all ratings times (6 + 0.3 n), for a history of weight n.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from kpcomplete.lists.choice import Choice, Picker
from kpcomplete.model.foldin import Folded
from kpcomplete.model.history import History
from kpcomplete.model.model import Model
from kpcomplete.model.scorer import ITEMS
from kpcomplete.support.arrays import Floats, Indices, lengthened
from kpcomplete.timing.recency import faded_history, recent_counts

COUNTS, LIFTS = 2, 4
# A faded history's ratings lose a factor of e with this many later ones.
_MEMORY = 8.0
_COARSER = 8
_PRIOR_RATINGS = 5.0


class View(NamedTuple):
    """One way to look at some users' histories. `fades` has a weight for each of their ratings."""

    choice: Choice
    fades: Floats
    tastes: Floats
    sizes: Floats

    def ratios(self, items: Indices, shares: Floats) -> Floats:
        """max(choice, 0) / usual, as users by items."""
        ratios = (self.tastes / self.sizes[:, None]) @ (self.choice.decoder[items] / shares[:, None]).T
        return np.asarray(np.maximum(ratios, 0, out=ratios))


@dataclass(frozen=True, eq=False)
class NextPick(Picker):
    """`counts` has a row for each item, and then an average one for an item that is known by its features alone.

    `total` is the number of ratings in the fit. `count_powers` are a, and `lift_powers` b.
    """

    key = "next_pick"
    shapes: ClassVar = {"counts": "items+1 counts", "count_powers": "counts", "lift_powers": "lifts"}

    counts: Floats
    total: int
    count_powers: Floats
    lift_powers: Floats

    def __post_init__(self) -> None:
        if (
            (len(self.count_powers), len(self.lift_powers)) != (COUNTS, LIFTS)
            or self.counts.min() < 0
            or self.total < 1
        ):
            raise ValueError("the lists' counts do not fit the rest")

    def tabulate(self, model: Model, items: Indices) -> Callable[[Indices], Floats]:
        """The most that counts alone give an item is 1."""
        trends = (log_counts(self.counts) @ self.count_powers).astype(np.float32)
        trends, shares, choices = (trends - trends.max())[items], self.shares_of(items), _choices_in(model)

        def table(users: Indices) -> Floats:
            logs = np.tile(trends, (len(users), 1))
            for power, view in zip(self.lift_powers.tolist(), views_of(model.history, users, choices), strict=True):
                if power:
                    logs += power * np.log(1 + view.ratios(items, shares))
            return np.asarray(np.exp(logs.clip(-80, 80, out=logs), out=logs))

        return table

    def contributions(self, model: Model, user: Indices, listed: Indices) -> Floats:
        """The derivative of log pick in the weight of each of the user's ratings."""
        found, shares = np.zeros((len(listed), len(model.history.by(user)[1]))), self.shares_of(listed)
        for power, view in zip(self.lift_powers, views_of(model.history, user, _choices_in(model)), strict=True):
            ratios = view.ratios(listed, shares)[0]
            slopes = power * (ratios > 0) / ((1 + ratios) * shares * view.sizes[0])
            found += slopes[:, None] * view.choice.contributions(model, user, listed) * view.fades
        return found

    def shares_of(self, items: Indices) -> Floats:
        return np.asarray((self.counts[items, -1] + _PRIOR_RATINGS) / self.total, dtype=np.float32)

    def lengthened(self, users: int, items: int) -> Self:
        return replace(self, counts=lengthened(self.counts, items))

    def after_folding(self, model: Model, folded: Folded) -> Self:
        """All of a new item's ratings are recent. Other trends stay, so that one user changes no other's list."""
        if folded.side != ITEMS:
            return self
        counts = self.counts.copy()
        counts[folded.positions] = folded.ratings.counts[:, None]
        return replace(self, counts=counts)


def counts_of(users: Indices, items: Indices, times: Floats, item_count: int) -> Floats:
    counts = np.column_stack([recent_counts(users, items, times, item_count), np.bincount(items, None, item_count)])
    return np.vstack([counts, counts.mean(axis=0)], dtype=np.float32)


def log_counts(counts: Floats) -> Floats:
    return np.asarray(np.log(counts + 0.5))


def coarse_and_fine(choice: Choice) -> tuple[Choice, Choice]:
    return choice.leading(max(1, len(choice.values) // _COARSER)), choice


def views_of(history: History, users: Indices, choices: tuple[Choice, Choice]) -> Iterator[View]:
    """Coarse and then fine, first of whole histories and then of faded ones."""
    owners, entries = history.by(users)
    for fades in (np.ones(len(owners), np.float32), faded_history(owners, history.column("times")[entries], _MEMORY)):
        tastes = history.summed(users, choices[-1].encoder, fades, weighted=choices[-1].is_weighted)
        sizes = (6 + 0.3 * np.bincount(owners, fades, len(users))).astype(np.float32)
        for choice in choices:
            yield View(choice, fades, tastes[:, : len(choice.values)], sizes)


def _choices_in(model: Model) -> tuple[Choice, Choice]:
    choice = model.part(Choice)
    assert choice, "a model with times has its choice"
    return coarse_and_fine(choice)
