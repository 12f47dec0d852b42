"""What was read, for the user to check."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.errors import InputError, counted


@dataclass
class Summary:
    """Filled in as a file is read. `shape` stays None for a stream of pairs, whose ids are not kept."""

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

    def line(self) -> str:
        """Counts, range, layout and columns, in one line."""
        if self.shape is None:
            found = counted(self.count, "pair")
        else:
            users, items = self.shape
            found = f"{counted(self.count, 'rating')}, {counted(users, 'user')}, {counted(items, 'item')}"
        if self.lowest <= self.highest:
            found += f", rated {self.lowest:g} to {self.highest:g}"
        return f"{self.name}: {found} ({self.layout})"

    def notices(self) -> list[str]:
        """What was skipped, merged or guessed, one line each."""
        notices = list(self.remarks)
        if self.empty_ratings:
            notices.append(f"skipped {counted(self.empty_ratings, 'row')} with no rating")
        if self.bad_lines:
            notices.append(f"skipped {counted(self.bad_lines, 'bad line')}; the first is {self.first_bad_line}")
        return [f"{self.name}: {notice}" for notice in notices]

    def remark(self, notice: str) -> None:
        if notice not in self.remarks:
            self.remarks.append(notice)

    def cover(self, values: Floats) -> None:
        """Widen the range to take in these ratings, leaving out NaN."""
        self.lowest = float(np.fmin.reduce(values, initial=self.lowest))
        self.highest = float(np.fmax.reduce(values, initial=self.highest))

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}: {problem}" if line is None else f"{self.name}, line {line}: {problem}")
