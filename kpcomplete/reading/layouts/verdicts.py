"""Triplets or a wide table? Each layout says how well the profile fits it, and why."""

from enum import IntEnum
from statistics import median, median_low
from typing import NamedTuple

from kpcomplete.ratings.names import Role, is_index_name, is_own_rating_name, role_of
from kpcomplete.reading.layouts.labels import find_labels
from kpcomplete.reading.layouts.profile import Content, Profile, SampleColumn
from kpcomplete.reading.options import Format
from kpcomplete.reading.summary import listed
from kpcomplete.reading.text.values import is_number

# Triplets seldom come with more columns of numbers than this.
_NARROW = 12
TO_NUMBERS = "export the answers as numbers, or replace each word with its number"


class Plausibility(IntEnum):
    NO = 0
    POSSIBLE = 1
    LIKELY = 2


class Verdict(NamedTuple):
    plausibility: Plausibility
    reason: str


def choose_layout(profile: Profile) -> Format:
    """The layout that fits better. If both are merely possible, the user must say, or is told."""
    shape, summary = _Shape(profile), profile.reading.summary
    triplets, wide = shape.as_triplets(), shape.as_wide()
    if shape.is_worded_survey():
        if len(shape.values) < 2:
            raise summary.error(f"{worded_answers_problem(profile)}; {profile.seen()}: {TO_NUMBERS}")
        return Format.WIDE
    if wide.plausibility > triplets.plausibility:
        return Format.WIDE
    if triplets.plausibility is wide.plausibility is Plausibility.POSSIBLE and len(profile.columns) > 3:
        ambiguity = f"could be a wide table ({wide.reason}) as well as triplets ({triplets.reason})"
        if len(profile.columns) > 4:
            raise summary.error(f"{ambiguity}; {profile.seen()}: give --format wide or --format triplets")
        summary.remark(f"was read as triplets, but {ambiguity}: give --format wide or --format triplets")
    return Format.TRIPLETS


def worded_answers_problem(profile: Profile) -> str:
    columns = profile.worded_answers
    return f"{len(columns)} columns hold answers in words, such as {listed(sorted(set(columns[0].words)), 3)}"


class _Shape:
    """`values` are the columns that a wide table would rate, and `keys` the user and item of triplets by position."""

    def __init__(self, profile: Profile) -> None:
        self.profile, self.has_names = profile, profile.has_names
        self.columns = columns = profile.columns
        labels = find_labels(profile)
        self.values = [column for column in columns if column not in labels]
        self.roles = {column: role_of(profile.role_name(column)) for column in columns if self.has_names}
        first = columns[0] if len(columns) > 3 else None
        is_index = first and first.variety == 1 and (is_index_name(first.name) or not self.has_names)
        has_index = first and is_index and (first.counts_rows or (self.has_names and not first.words))
        self.keys = columns[1:3] if has_index else columns[:2]
        self.rest = [column for column in self.values if column not in self.keys and column.numbers]

    def is_worded_survey(self) -> bool:
        has_ids = Role.ITEM in self.roles.values() or all(key.words and key.variety < 1 for key in self.keys)
        return len(self.profile.worded_answers) > len(self.values) and not (has_ids and self.values)

    def as_triplets(self) -> Verdict:
        if named := self._by_names():
            return named
        if len(self.columns) < 3:
            return Verdict(Plausibility.LIKELY, "it has two columns")
        user, item = self.keys
        if not self.has_names and self._has_usual_order():
            return Verdict(Plausibility.LIKELY, "it has three columns, or times in its fourth")
        if flaw := next(filter(None, map(self._unfit_for_ids, self.keys)), None):
            return Verdict(Plausibility.NO, flaw)
        pairs = len(set(zip(user.cells, item.cells, strict=True))) / self.profile.height
        if len(self.columns) > 3 and self.has_names and self._is_one_scale():
            return Verdict(Plausibility.NO, f"{user} and {item} are on the scale of the other numbers")
        if pairs < 0.7 and len(self.rest) > 1 - self.has_names and len(self.columns) > 3 and not self._are_both_ids():
            return Verdict(Plausibility.NO, f"the pairs of {user} and {item} repeat")
        if self.has_names and self._are_all_measures():
            return Verdict(Plausibility.NO, "all its columns are numbers, and no name speaks of ids")
        if self.has_names and self._lacks_ratings():
            return Verdict(Plausibility.NO, "the column after the first two is mostly empty")
        if self._has_one_row_each():
            return Verdict(Plausibility.NO, "each row has a name of its own and several numbers")
        if not self.has_names and len(self.rest) > 3 and len(set(self.rest[0].cells)) > 30 and not item.words:
            return Verdict(
                Plausibility.POSSIBLE, "its first two columns could be ids, though the third is unlike ratings"
            )
        if self._stands_out(item) and (len(self.rest) <= _NARROW or not self.has_names):
            return Verdict(Plausibility.LIKELY, f"{item} holds ids")
        if len(self.columns) > _NARROW:
            return Verdict(Plausibility.NO, "it has too many columns of like numbers")
        is_telling = len(self.rest) <= 2 or (pairs == 1 and (self.profile.height >= 15 or user not in self.values))
        if user.variety < 1 and is_telling and (self.has_names or user.words):
            return Verdict(Plausibility.LIKELY, f"{user} repeats, with a different {item} each time")
        return Verdict(Plausibility.POSSIBLE, "its first two columns could be ids")

    def as_wide(self) -> Verdict:
        values, first = self.values, self.columns[0] if self.columns else None
        if first is None or len(values) < 2 or not any(column.numbers for column in values):
            return Verdict(Plausibility.NO, "it has fewer than two columns of numbers")
        if len(self.columns) > _NARROW:
            return Verdict(Plausibility.LIKELY, "it has many columns")
        with_gaps = [column for column in values if column.gaps]
        if (
            (self.has_names or first.words or len(self.columns) > 4)
            and len(with_gaps) > 1
            and with_gaps[0].position <= 2
        ):
            return Verdict(Plausibility.LIKELY, "its numbers have gaps")
        if self.has_names and (len(values) > 3 or (first.words and (len(values) > 2 or not first.name))):
            return Verdict(Plausibility.LIKELY, "it has a block of named numbers")
        if self.has_names and self._holds_two_measures():
            return Verdict(Plausibility.LIKELY, "each row has a name of its own and two like numbers")
        return Verdict(Plausibility.POSSIBLE, f"it has {len(values)} columns of numbers")

    def _by_names(self) -> Verdict | None:
        """The verdict of the header's names, or None if 'item' or 'score' is just one of a table's many columns."""
        users, items, ratings = (
            [column for column, named in self.roles.items() if named is role]
            for role in (Role.USER, Role.ITEM, Role.RATING)
        )
        if any(is_own_rating_name(column.name) for column in ratings):
            return Verdict(Plausibility.LIKELY, "its header names one person's rating")
        if users and items:
            is_question = all(column in self.values and not self._stands_out(column) for column in items)
            repeats = any(column.variety < 1 and column.name for column in users if column not in self.values)
            is_table = len(self.values) > (_NARROW if ratings else 3) and not repeats and (is_question or not ratings)
            return None if is_table else Verdict(Plausibility.LIKELY, "its header names a user and an item")
        others = [column for column in self.rest if column not in ratings]
        if len(ratings) != 1 or any(map(self._holds_measures, self.keys)):
            return None
        follows_pair = self.rest[:1] == ratings and all(key.variety < 1 or not key.words for key in self.keys)
        is_likely = len(others) <= 1 or (follows_pair and self.keys[0].variety < 1 and len(others) < _NARROW)
        return Verdict(Plausibility.LIKELY, "its header names one rating") if is_likely else None

    def _has_usual_order(self) -> bool:
        user, item, _, *more = self.columns
        if more:
            return more[0].content is Content.TIME
        return not (user.words and user.variety == 1 and item.numbers and self._unfit_for_ids(item))

    def _lacks_ratings(self) -> bool:
        after = [column for column in self.values if column.position > self.keys[1].position]
        return len(after) > 1 and 2 * after[0].gaps > self.profile.height and not self._stands_out(self.keys[1])

    def _are_all_measures(self) -> bool:
        is_long = len(self.rest) > 3 or (len(self.rest) == 3 and len(set(self.rest[0].cells)) > 21)
        return is_long and all(key in self.values and self.roles[key] is None for key in self.keys)

    def _is_one_scale(self) -> bool:
        sizes = [column.size for column in [*self.keys, *self.rest]]
        are_values = all(key in self.values for key in self.keys) and bool(self.rest)
        return are_values and self.profile.height >= 15 and max(sizes) <= 1.25 * min(sizes)

    def _holds_measures(self, column: SampleColumn) -> bool:
        is_rating = self.roles.get(column) is Role.RATING
        return column in self.values and not is_rating and bool(self._unfit_for_ids(column))

    def _unfit_for_ids(self, column: SampleColumn) -> str | None:
        blanks = sum(self.profile.reading.numbers.is_missing(cell) and not is_number(cell) for cell in column.cells)
        # A blank id or two are bad lines, unless the columns beside it have gaps as well.
        is_like_others = self.has_names and column in self.values and not self._stands_out(column)
        if blanks > (
            0 if is_like_others and any(other.gaps for other in self.rest) else max(1, len(column.cells) / 10)
        ):
            return f"{column} has gaps"
        if self.has_names and (column.content is Content.TIME or self.roles[column] is Role.RATING):
            return f"{column} holds times or scores"
        return None if column.is_whole or column.words else f"{column} holds fractions"

    def _stands_out(self, column: SampleColumn) -> bool:
        """Whether a column holds what ids would: text, or numbers too big for ratings."""
        if column.content in (Content.TEXT, Content.TIME):
            return True
        rating_size = median_low([other.size for other in self.rest if other is not column] or [float("inf")])
        return 2 * len(column.numbers) > len(column.cells) and median(map(abs, column.numbers)) > 2 * rating_size + 2

    def _are_both_ids(self) -> bool:
        return len(self.rest) == 1 and all(map(self._stands_out, self.keys))

    def _has_one_row_each(self) -> bool:
        user, item = self.keys
        if not self.has_names:
            return user.variety == 1 and bool(item.words) and len(self.rest) > 4
        is_varied = item.variety > 0.5 and self._stands_out(item)
        is_group = bool(user.words) and len(set(user.cells)) > 1 and self.roles[user] is not Role.USER
        is_named = user.variety > (0.99 if is_varied else 0.8) or (is_group and item.variety == 1 and bool(item.words))
        # A shuffled sample of a large file has few repeats too, but then both its keys are large and varied numbers.
        are_codes = is_varied and not (user.words or item.words)
        numbers = len(self.rest) + (item in self.values and not self._stands_out(item))
        return is_named and numbers > (4 if are_codes else 2)

    def _holds_two_measures(self) -> bool:
        first, second = self.values[:2]
        is_named = self.columns[0] not in self.values and self.columns[0].variety == 1 and self.profile.height >= 5
        return is_named and first.size <= 2 * second.size and second.size <= 2 * first.size
