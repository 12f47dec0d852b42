"""From entries in file order to ratings: settle the repeats, and check that the outcome bears the layout out."""

import numpy as np

from kpcomplete.errors import counted, quote
from kpcomplete.ratings.names import Role, is_index_name
from kpcomplete.ratings.repeats import first_repeat, sorted_unique, superseded
from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.doubts import doubts
from kpcomplete.reading.gather import Gathered
from kpcomplete.reading.layouts.columns import ADD_USERS, ONE_PERSON, Columns
from kpcomplete.reading.layouts.detect import Layout
from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.summary import Summary, listed
from kpcomplete.reading.text.values import read_times

_ENOUGH_RATINGS = 8


def settle(gathered: Gathered, layout: Layout | None, options: ReadOptions) -> Ratings:
    """Sorted, unique ratings. This completes the summary."""
    entries, summary, rule = gathered.entries, gathered.summary, options.duplicates
    if not len(entries):
        skipped = f"; the first bad line is {summary.first_bad_line}" if summary.bad_lines else ""
        raise summary.error(f"holds no ratings ({summary.layout}){skipped}")
    if rule == Duplicates.NEWEST and entries.times is None:
        advice = "name it as the fourth of --columns, or give --duplicates last"
        raise summary.error(f"has no column of times for --duplicates newest ({summary.layout}): {advice}")
    ratings = sorted_unique(entries, average=rule == Duplicates.MEAN, newest=rule == Duplicates.NEWEST)
    if isinstance(layout, Columns):
        _check_guesses(ratings, layout, summary)
    if repeats := len(entries) - len(ratings):
        _mention_repeats(
            gathered, repeats, rule, has_times=isinstance(layout, Columns) and Role.TIME in layout.positions
        )
    summary.remarks += doubts(ratings, options.rating_range)
    summary.count, summary.shape = len(ratings), ratings.shape
    summary.cover(ratings.values)
    summary.finish()
    return ratings


def _check_guesses(ratings: Ratings, columns: Columns, summary: Summary) -> None:
    """Ids that never repeat are no users or items: there would be nothing to learn from them."""
    if Role.USER not in columns.guessed:
        return
    single_users, single_items = (size > 0.95 * len(ratings) for size in ratings.shape)
    seen = f"its columns are {listed(columns.header, 12)}" if columns.header else f"it has {columns.most} columns"
    if summary.is_implicit:
        if single_items if columns.positions[Role.ITEM] == 0 else single_users:
            advice = f"{ADD_USERS}; --columns 1,2 reads clicks or purchases"
            raise summary.error(f"{ONE_PERSON}, since its first column hardly repeats; {seen}: {advice}")
    elif columns.header and len(ratings) >= _ENOUGH_RATINGS:
        has_spare = columns.most - is_index_name(columns.header[0]) - (Role.TIME in columns.positions) > 3
        is_author = "author" in columns.header[columns.positions[Role.USER]].lower()
        if Role.RATING not in columns.guessed and (has_spare or is_author) and single_items:
            raise summary.error(f"{ONE_PERSON}; {seen}: {ADD_USERS}")
        if single_users:
            summary.alarm(
                f"nearly every user has one rating, so the columns may be wrong; {seen}: see --columns and --format"
            )


def _mention_repeats(gathered: Gathered, repeats: int, rule: Duplicates, *, has_times: bool) -> None:
    entries, summary = gathered.entries, gathered.summary
    if summary.is_implicit:
        summary.remark(f"{counted(repeats, 'repeated pair')}: counted each pair once")
        return
    if rule == Duplicates.ERROR:
        first, again = first_repeat(entries)
        user, item = entries.users.ids[entries.rows[first]], entries.items.ids[entries.cols[first]]
        problem = f"user {quote(user)} already rated item {quote(item)} on {gathered.place(first)}"
        raise summary.error_at(f"{problem}; --duplicates last or mean accepts repeats", gathered.place(again))
    notice, older = f"{counted(repeats, 'repeated rating')}: kept the {rule}", 0
    if rule == Duplicates.LAST and (has_times or entries.times is not None):
        older = _count_older(gathered)
    if older < 0:
        summary.remark(f"{notice} in the file, which may be an older rating; --duplicates newest goes by time")
    elif older:
        summary.remark(
            f"{notice}, which for {counted(older, 'pair')} is an older rating; --duplicates newest goes by time"
        )
    else:
        summary.remark(f"{notice} (see --duplicates)")


def _count_older(gathered: Gathered) -> int:
    """How many pairs have a later time than that of their last entry, or -1 if that cannot be told."""
    entries = gathered.entries
    if entries.times is None and sum(map(len, gathered.stamps)) < len(entries):
        return -1
    dropped, kept = superseded(entries)
    if entries.times is None:
        stamps = np.concatenate(gathered.stamps)
        dropped_at, kept_at = read_times(stamps[dropped]), read_times(stamps[kept])
    else:
        dropped_at, kept_at = entries.times[dropped], entries.times[kept]
    return len(np.unique(kept[dropped_at > kept_at])) or -int(np.isnan(dropped_at).any() or np.isnan(kept_at).any())
