"""What workers do to turn parts, whose entries are in any order, into groups of users."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.reading import limits
from kpcomplete.reading.gather import Gathered
from kpcomplete.reading.layouts.detect import Layout
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.settle import Settled, settle_repeats
from kpcomplete.reading.summary import Summary
from kpcomplete.solvers.shards.kernels import kernels_for
from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.matrix import ShardLayout
from kpcomplete.support.arrays import Indices

# Some of a part's entries: each column that it has, by name.
Piece = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class PartCounts:
    """All that the command needs of one part. `counts` are the users' numbers of entries."""

    summary: Summary
    users: list[str]
    counts: Indices
    items: list[str]
    has_times: bool
    origin: str


@dataclass(frozen=True, eq=False)
class ShufflePlan:
    """What every worker is told: all the ids, each group's span of users, and how to settle and hold the entries."""

    users: Vocabulary
    items: Vocabulary
    spans: list[slice]
    entries: int
    origins: list[str]
    layout: Layout | None
    options: ReadOptions
    compiled: bool | None


@dataclass(frozen=True, eq=False)
class UserGroup:
    shards: LocalShards
    settled: Settled


def count_part(part: Gathered) -> PartCounts:
    entries = part.entries
    counts = np.bincount(entries.rows, minlength=len(entries.users))
    has_times = entries.times is not None
    return PartCounts(part.summary, entries.users.ids, counts, entries.items.ids, has_times, part.origins[0][1])


def cut(part: Gathered, plan: ShufflePlan, wanted: Sequence[int]) -> dict[int, Piece]:
    """The part's entries, in their order, for each of the wanted groups that has any."""
    entries, firsts = part.entries, [span.start for span in plan.spans]
    users, items = plan.users.find(entries.users.ids), plan.items.find(entries.items.ids)
    columns = {name: column for name, column in vars(entries).items() if isinstance(column, np.ndarray)}
    if len(part.lines):
        columns["lines"] = part.lines
    if part.stamps and plan.entries <= limits.ROWS_CHECKED_FOR_AGE:
        columns["stamps"] = np.concatenate(part.stamps)
    groups = (np.searchsorted(firsts, users, side="right") - 1).astype(np.min_scalar_type(len(firsts)))[entries.rows]
    order, pieces = np.argsort(groups, kind="stable"), {}
    for group, (first, last) in enumerate(pairwise([0, *np.bincount(groups).cumsum()])):
        if group in wanted and first < last:
            pieces[group] = piece = {name: column[order[first:last]] for name, column in columns.items()}
            piece["rows"], piece["cols"] = users[piece["rows"]] - firsts[group], items[piece["cols"]]
    return pieces


def groups_in(pieces: dict[int, Piece]) -> list[int]:
    return list(pieces)


def build(group: int, parts: list[int], pieces: list[Piece], plan: ShufflePlan) -> UserGroup:
    """A group's shards, from its piece of each of these parts."""
    columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    lines, stamps = columns.pop("lines", np.zeros(0, np.int64)), [columns.pop("stamps")] if "stamps" in columns else []
    sizes = dict(zip(parts, (len(piece["rows"]) for piece in pieces), strict=True))
    firsts = accumulate((sizes.get(part, 0) for part in range(len(plan.origins))), initial=0)
    entries = Ratings(Vocabulary(plan.users.ids[plan.spans[group]]), plan.items, **columns)
    gathered = Gathered(entries, Summary(""), lines, stamps, list(zip(firsts, plan.origins, strict=False)))
    ratings, settled = settle_repeats(gathered, plan.layout, plan.options)
    return UserGroup(LocalShards.of(ratings, kernels_for(plan.entries, plan.compiled)), settled)


def summary_of(group: UserGroup) -> tuple[Settled, ShardLayout]:
    return group.settled, group.shards.layout


def shards_of(group: UserGroup) -> LocalShards:
    return group.shards
