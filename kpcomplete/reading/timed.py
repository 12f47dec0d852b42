"""Turn the times that entries carry as text into seconds, by one format for the whole source."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from kpcomplete.ratings.stamps import Stamps, read_stamps
from kpcomplete.ratings.times import TimeFormat, sort_alike
from kpcomplete.reading import limits
from kpcomplete.reading.layouts.entries import Entries
from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.tokens import TokenPile, Tokens
from kpcomplete.reading.text.values import NumberReader
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.errors import quote

# True: every rating must have a time, if there is a column of them. "auto": a time that cannot be read is NaN.
WantsTimes = bool | Literal["auto"]

_ORDER_OPTIONS = "give --day-first or --month-first (day_first= in Python)"


class TimeReader:
    """Blocks are held back until a date shows whether the day or the month comes first.

    The format is kept in `summary.time_format`. One that is there already, as for a part of a source, stands.
    """

    def __init__(self, summary: Summary, options: ReadOptions, wants_times: WantsTimes, *, needs_ratings: bool) -> None:
        self._summary, self._options, self._needs_ratings = summary, options, needs_ratings
        self._gives_times = wants_times is True
        self._picks_newest = needs_ratings and options.duplicates == Duplicates.NEWEST
        self._blocks: list[Entries] = []
        self._stamps: list[Stamps] = []
        self._unreadable = ""

    def read(self, blocks: Iterable[Entries]) -> Iterator[Entries]:
        for block in blocks:
            if block.stamps is None:
                yield block
                continue
            self._blocks.append(block)
            self._stamps.append(read_stamps(block.stamps))
            if not self._lacks_evidence():
                yield from self._release()
        yield from self._release()

    def _lacks_evidence(self) -> bool:
        if self._summary.time_format.order or not any(stamps.unordered for stamps in self._stamps):
            return False
        latest = TimeFormat.of(self._stamps[-1:], day_first=self._options.day_first)
        has_room = self._needs_ratings or sum(map(len, self._blocks)) < limits.PAIRS_HELD_FOR_DATES
        return has_room and (latest.order is None or latest.is_ambiguous)

    def _release(self) -> Iterator[Entries]:
        if not self._blocks:
            return
        style = self._decide()
        blocks, stamps, self._blocks, self._stamps = self._blocks, self._stamps, [], []
        for block, read in zip(blocks, stamps, strict=True):
            times = (replace(style, unit=None) if self._options.keeps_time_units else style).seconds(read)
            lacking = np.isnan(times)
            if self._needs_ratings and block.values is not None:
                lacking &= ~np.isnan(block.values)
            timed = replace(block, times=times, stamps=None)
            yield timed.keep(~self._report(block, lacking)) if lacking.any() else timed

    def _decide(self) -> TimeFormat:
        summary, known = self._summary, self._summary.time_format
        if (known.order or not any(stamps.unordered for stamps in self._stamps)) and known.unit:
            return known
        found = TimeFormat.of(self._stamps, day_first=self._options.day_first, name=summary.time_name)
        if known.order:
            found = replace(known, unit=found.unit)
        elif found.is_ambiguous:
            self._mention_ambiguity(found)
        summary.time_format = replace(found, unit=known.unit or found.unit)
        return summary.time_format

    def _mention_ambiguity(self, style: TimeFormat) -> None:
        times, others = (
            np.concatenate([each.seconds(stamps) for stamps in self._stamps]) for each in (style, style.other)
        )
        differing = np.flatnonzero(np.abs(times - others) > 0)
        if not len(differing):
            return
        example = np.concatenate([block.stamps for block in self._blocks if block.stamps is not None])[differing[0]]
        problem = f"no date shows whether the day or the month comes first, as in {quote(example.decode().strip())}"
        if self._gives_times or (self._picks_newest and not self._keep_alike(times, others)):
            raise self._summary.error(f"{problem}: {_ORDER_OPTIONS}")
        if not (self._needs_ratings and sort_alike(times, others)):
            self._summary.remark(f"{problem}; read them {style.order}, and if that is wrong, {_ORDER_OPTIONS}")

    def _keep_alike(self, times: Floats, others: Floats) -> bool:
        """Whether each pair has the same newest entry by both readings."""
        users, items = (
            _id_codes(block.users for block in self._blocks),
            _id_codes(block.items for block in self._blocks),
        )
        pairs = users * (items.max() + 1) + items
        is_newest = np.diff(np.sort(pairs), append=-1) != 0
        return np.array_equal(np.lexsort((times, pairs))[is_newest], np.lexsort((others, pairs))[is_newest])

    def _report(self, block: Entries, lacking: Mask) -> Mask:
        """Refuse or count the rows that have no time, and give those to drop."""
        assert block.stamps is not None
        cells, is_missing = Tokens.of(block.stamps[lacking]), NumberReader().is_missing
        if not (self._gives_times or self._picks_newest):
            words = np.flatnonzero(cells.where(lambda cell: not is_missing(cell.decode(errors="replace"))))
            if len(words) and not self._unreadable:
                self._unreadable = f"could not read the time of {{}}, such as {_shown(cells, words[0])}"
            self._summary.tally(len(words), "row", self._unreadable)
            self._summary.tally(len(cells.codes) - len(words), "row", "found no time for {}")
            return np.zeros(len(block), dtype=bool)
        order = self._summary.time_format.order
        fault = f"the time {_shown(cells, 0)} is neither a number nor a date" + f" written {order}" * bool(order)
        line = int(block.lines[lacking][0])
        if not self._options.skip_bad_lines:
            place = f"line {line}" + f" of {block.origin}" * bool(block.origin)
            raise self._summary.error_at(f"{fault}; --skip-bad-lines passes over such lines", place)
        self._summary.skip_line(line, fault, count=len(cells.codes))
        return lacking


def _shown(cells: Tokens, row: int) -> str:
    return quote(cells.distinct[cells.codes[row]].decode(errors="replace").strip())


def _id_codes(columns: Iterable[Tokens]) -> Indices:
    pile = TokenPile()
    for tokens in columns:
        pile.add(tokens)
    return pile.take().ids().codes.astype(np.int64)
