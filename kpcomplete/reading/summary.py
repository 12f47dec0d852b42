"""What was read, for the user to check."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kpcomplete.ratings.times import TimeFormat
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError, counted, quote


def listed(names: Sequence[str], most: int = 6, show: Callable[[str], str] = quote) -> str:
    return ", ".join(map(show, names[:most])) + f" and {len(names) - most:,} more" * (len(names) > most)


def as_argument(value: str) -> str:
    """A value from a file, as it would be typed after an option."""
    return value if re.fullmatch(r"[\w.,/+-]+", value) else repr(value[:200])


@dataclass
class Summary:
    """Filled in as a file is read. `shape` stays None for a stream of pairs, whose ids are not kept.

    `is_implicit` says that the source has pairs and no ratings, as clicks do, so that each was given the rating 1.
    `has_times` says that it has a column of times, whether or not that was read.
    """

    name: str
    path: Path | None = None
    layout: str = "no rows"
    count: int = 0
    shape: tuple[int, int] | None = None
    lowest: float = np.inf
    highest: float = -np.inf
    empty_ratings: int = 0
    bad_lines: int = 0
    first_bad_line: str = ""
    remarks: list[str] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)  # shown even under --quiet
    lines: int = 0
    tallies: Counter[tuple[str, str]] = field(default_factory=Counter)
    is_implicit: bool = False
    has_times: bool = False
    time_name: str = ""
    time_format: TimeFormat = field(default_factory=TimeFormat)
    noun: str = "pair"  # what `count` counts, where there is no shape

    def line(self) -> str:
        """Counts, range, layout and columns, in one line."""
        if self.shape is None:
            found = counted(self.count, self.noun)
        else:
            users, items = self.shape
            found = f"{counted(self.count, 'rating')}, {counted(users, 'user')}, {counted(items, 'item')}"
        if self.lowest <= self.highest:
            found += f", rated {self.lowest:g} to {self.highest:g}"
        return f"{self.name}: {found} ({self.layout})"

    def notices(self) -> list[str]:
        """What was skipped, merged or guessed, one line each."""
        notices = self.remarks + self.tallied()
        if self.empty_ratings:
            notices.append(f"skipped {counted(self.empty_ratings, 'row')} with no rating")
        if self.bad_lines:
            notices.append(f"skipped {counted(self.bad_lines, 'bad line')}; the first is {self.first_bad_line}")
        return [f"{self.name}: {notice}" for notice in notices]

    def tallied(self) -> list[str]:
        return [notice.replace("{}", counted(count, noun)) for (noun, notice), count in self.tallies.items()]

    def remark(self, notice: str) -> None:
        if notice not in self.remarks:
            self.remarks.append(notice)

    def alarm(self, warning: str) -> None:
        if warning not in self.alarms:
            self.alarms.append(warning)

    def tally(self, count: int, noun: str, notice: str) -> None:
        """Add to the count that a notice gives in place of its '{}'."""
        if count:
            self.tallies[noun, notice] += count

    def skip_line(self, line: int, fault: str, count: int = 1) -> None:
        self.first_bad_line = self.first_bad_line or f"line {line}: {fault}"
        self.bad_lines += count

    def absorb(self, part: "Summary") -> None:
        """Add what was found in the next part of this source."""
        if part.bad_lines and not self.bad_lines:
            self.first_bad_line = f"in {part.name}, " * (part.name != self.name) + part.first_bad_line
        self.lines += part.lines
        self.bad_lines += part.bad_lines
        self.empty_ratings += part.empty_ratings
        self.tallies += part.tallies
        self.remarks = list(dict.fromkeys(self.remarks + part.remarks))
        self.alarms = list(dict.fromkeys(self.alarms + part.alarms))

    def finish(self) -> None:
        """Raise the alarm, once all is read, if so much was skipped that the file was probably misread."""
        if self.bad_lines > max(1, self.lines / 4):
            share = f"{self.bad_lines:,} of {counted(max(self.lines, self.bad_lines), 'row')}"
            extent = "most" if 2 * self.bad_lines > self.lines else "much"
            self.alarm(f"--skip-bad-lines dropped {extent} of the file, {share}; the first is {self.first_bad_line}")

    def cover(self, values: Floats) -> None:
        """Widen the range to take in these ratings, leaving out NaN."""
        self.lowest = float(np.fmin.reduce(values, initial=self.lowest))
        self.highest = float(np.fmax.reduce(values, initial=self.highest))

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}: {problem}") if line is None else self.error_at(problem, f"line {line}")

    def error_at(self, problem: str, place: str) -> InputError:
        return InputError(f"{self.name}, {place}: {problem}")
