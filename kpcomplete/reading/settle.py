"""From entries in file order to ratings: settle the repeats, and check that the outcome bears the layout out."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kpcomplete.ratings.names import Role, is_index_name
from kpcomplete.ratings.repeats import first_repeat, sorted_unique, superseded
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.times import parse_times
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.reading.gather import Gathered
from kpcomplete.reading.layouts.columns import Columns
from kpcomplete.reading.layouts.detect import Layout, holds_clicks
from kpcomplete.reading.layouts.role_checks import ADD_USERS, ONE_PERSON
from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.summary import Summary, listed
from kpcomplete.reading.warning_signs import ValueCounts, warnings_about
from kpcomplete.support.errors import counted, quote

_ENOUGH_RATINGS = 8


class _Repeat(NamedTuple):
    """Repeats sort by where in the source they are."""

    order: tuple[int, int]
    place: str
    problem: str


@dataclass(frozen=True)
class Settled:
    """What settling some users' entries found. That of other users can be added to it.

    `older` counts the pairs whose kept rating is not their latest, as far as `times_are_known`.
    """

    count: int
    values: ValueCounts
    repeats: int = 0
    older: int = 0
    times_are_known: bool = True
    first_repeat: _Repeat | None = None

    def __add__(self, other: "Settled") -> "Settled":
        return Settled(
            self.count + other.count,
            self.values + other.values,
            self.repeats + other.repeats,
            self.older + other.older,
            self.times_are_known and other.times_are_known,
            min(filter(None, (self.first_repeat, other.first_repeat)), default=None),
        )


def settle(gathered: Gathered, layout: Layout | None, options: ReadOptions) -> Ratings:
    """Sorted, unique ratings. This completes the summary."""
    entries, summary = gathered.entries, gathered.summary
    check_entries(len(entries), summary, options, has_times=entries.times is not None)
    ratings, settled = settle_repeats(gathered, layout, options)
    sum_up(settled, ratings.users, ratings.items, summary, layout, options)
    if ratings.times is not None and 2 * np.count_nonzero(np.isnan(ratings.times)) > len(ratings):
        summary.has_times = False
        summary.remark("most rows have no time, so none is used")
        return replace(ratings, times=None)
    return ratings


def check_entries(count: int, summary: Summary, options: ReadOptions, *, has_times: bool) -> None:
    if not count:
        skipped = f"; the first bad line is {summary.first_bad_line}" if summary.bad_lines else ""
        skipped += "".join(f"; {notice}" for notice in summary.tallied())
        raise summary.error(f"holds no ratings ({summary.layout}){skipped}")
    if options.duplicates == Duplicates.NEWEST and not has_times:
        advice = "name it as the fourth of --columns, or give --duplicates last"
        raise summary.error(f"has no column of times for --duplicates newest ({summary.layout}): {advice}")


def settle_repeats(gathered: Gathered, layout: Layout | None, options: ReadOptions) -> tuple[Ratings, Settled]:
    """For all the entries of some or all users."""
    entries, rule = gathered.entries, options.duplicates
    clicks = holds_clicks(layout)
    totals = clicks and isinstance(layout, Columns) and layout.log is not None
    ratings = sorted_unique(
        entries, average=rule == Duplicates.MEAN, newest=rule == Duplicates.NEWEST, clicks=clicks, totals=totals
    )
    values = entries.values if rule == Duplicates.MEAN else ratings.values  # a mean would hide a code for "unrated"
    settled = Settled(len(ratings), ValueCounts.of(values, options.rating_range), len(entries) - len(ratings))
    has_times = entries.times is not None or (isinstance(layout, Columns) and Role.TIME in layout.positions)
    if settled.repeats and rule == Duplicates.ERROR:
        settled = replace(settled, first_repeat=_first_repeat(gathered))
    elif settled.repeats and rule == Duplicates.LAST and has_times and not clicks:
        older, times_are_known = _count_older(gathered, options)
        settled = replace(settled, older=older, times_are_known=times_are_known)
    return ratings, settled


def sum_up(
    settled: Settled,
    users: Vocabulary,
    items: Vocabulary,
    summary: Summary,
    layout: Layout | None,
    options: ReadOptions,
) -> None:
    """Complete the summary of a whole source, or refuse the source."""
    summary.count, summary.shape = settled.count, (len(users), len(items))
    if isinstance(layout, Columns):
        _check_guesses(summary.shape, layout, summary)
    if settled.repeats:
        _mention_repeats(settled, summary, options.duplicates)
    summary.remarks += warnings_about(settled.values, users, items, options.rating_range)
    summary.cover(np.array(list(settled.values.ends)))
    summary.finish()


def _check_guesses(shape: tuple[int, int], columns: Columns, summary: Summary) -> None:
    """Ids that never repeat are no users or items: there would be nothing to learn from them."""
    if Role.USER not in columns.guessed:
        return
    single_users, single_items = (size > 0.95 * summary.count for size in shape)
    seen = f"its columns are {listed(columns.header, 12)}" if columns.header else f"it has {columns.most} columns"
    if summary.is_implicit:
        if single_items if columns.positions[Role.ITEM] == 0 else single_users:
            advice = f"{ADD_USERS}; --columns 1,2 reads clicks or purchases"
            raise summary.error(f"{ONE_PERSON}, since its first column hardly repeats; {seen}: {advice}")
    elif columns.header and summary.count >= _ENOUGH_RATINGS:
        has_spare = columns.most - is_index_name(columns.header[0]) - (Role.TIME in columns.positions) > 3
        is_author = "author" in columns.header[columns.positions[Role.USER]].lower()
        if Role.RATING not in columns.guessed and (has_spare or is_author) and single_items:
            raise summary.error(f"{ONE_PERSON}; {seen}: {ADD_USERS}")
        if single_users:
            summary.alarm(
                f"nearly every user has one rating, so the columns may be wrong; {seen}: see --columns and --format"
            )


def _mention_repeats(settled: Settled, summary: Summary, rule: Duplicates) -> None:
    if summary.is_implicit:
        summary.remark(f"{counted(settled.repeats, 'repeated pair')}: counted each pair once")
        return
    if repeat := settled.first_repeat:
        raise summary.error_at(f"{repeat.problem}; --duplicates last or mean accepts repeats", repeat.place)
    notice, advice = (
        f"{counted(settled.repeats, 'repeated rating')}: kept the {rule}",
        "--duplicates newest goes by time",
    )
    if settled.older:
        summary.remark(f"{notice}, which for {counted(settled.older, 'pair')} is an older rating; {advice}")
    elif not settled.times_are_known:
        summary.remark(f"{notice} in the file, which may be an older rating; {advice}")
    else:
        summary.remark(f"{notice} (see --duplicates)")


def _first_repeat(gathered: Gathered) -> _Repeat:
    entries = gathered.entries
    first, again = first_repeat(entries)
    user, item = entries.users.ids[entries.rows[first]], entries.items.ids[entries.cols[first]]
    problem = f"user {quote(user)} already rated item {quote(item)} on {gathered.place(first)}"
    return _Repeat((gathered.part_of(again), int(gathered.lines[again])), gathered.place(again), problem)


def _count_older(gathered: Gathered, options: ReadOptions) -> tuple[int, bool]:
    """How many pairs have a later time than that of their last entry, and whether all the times could be read."""
    entries = gathered.entries
    if entries.times is None and sum(map(len, gathered.stamps)) < len(entries):
        return 0, False
    dropped, kept = superseded(entries)
    times = entries.times
    if times is None:
        times, is_ambiguous = parse_times(np.concatenate(gathered.stamps), day_first=options.day_first)
        if is_ambiguous:
            return 0, False
    dropped_at, kept_at = times[dropped], times[kept]
    return len(np.unique(kept[dropped_at > kept_at])), not (np.isnan(dropped_at).any() or np.isnan(kept_at).any())
