"""Open a command's output for rows of ids and scores."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from kpcomplete.cli.output.console import Messages, defused
from kpcomplete.cli.output.streams import opened
from kpcomplete.support.errors import quote
from kpcomplete.writing.kinds import OutputKind

if TYPE_CHECKING:
    from kpcomplete.writing.row_writers import ColumnTypes, RowWriter

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9]+(\.[0-9]*)?$)")


@dataclass(frozen=True)
class RowOutput:
    """Make this before the work starts: it refuses a name that rows cannot be written under."""

    path: Path | None
    messages: Messages
    is_safe: bool

    def __post_init__(self) -> None:
        OutputKind.of(self.path)

    @contextmanager
    def writing(
        self,
        columns: "ColumnTypes",
        bounds: tuple[float, float],
        noun: str,
        total: int | None = None,
        fewest_rows: int = 0,
    ) -> Iterator[tuple["RowWriter", Callable[[int], None]]]:
        """Give a writer of numbers within `bounds`, and a function of how many of the `total` `noun` are done."""
        from kpcomplete.writing.row_writers import TextStyle, row_writer

        # Eight digits of the rating range, however far from 0 it lies.
        remoteness = max(map(abs, bounds)) / (bounds[1] - bounds[0] or math.inf)
        number = f"%.{min(17, 8 + int(math.log10(max(remoteness, 1))))}g"
        with opened(self.path) as file, self.messages.counting(file, noun, total) as count:
            style = TextStyle(number, self._screen(file))
            with row_writer(file, OutputKind.of(self.path), columns, style, fewest_rows=fewest_rows) as writer:
                yield writer, count

    def _screen(self, file: BinaryIO) -> Callable[[str], str]:
        """Text is written so that it reads back the same, unless it is going to a terminal or a spreadsheet."""
        is_terminal, has_warned = file.isatty(), False

        def screen(text: str) -> str:
            nonlocal has_warned
            if _FORMULA.match(text):
                if self.is_safe:
                    text = f"'{text}"
                elif not has_warned:
                    has_warned = True
                    self.messages.note(f"{quote(text)} begins like a formula: use --spreadsheet-safe for a spreadsheet")
            return defused(text) if is_terminal else text

        return screen
