"""Write ids and predictions as CSV."""

import math
import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from kpcomplete.cli.output.console import Messages, defused
from kpcomplete.support.errors import quote

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9]+(\.[0-9]*)?$)")


class CsvWriter:
    """Text is written so that it reads back the same, unless it is going to a terminal or a spreadsheet."""

    def __init__(
        self, file: BinaryIO, header: Sequence[str], bounds: tuple[float, float], messages: Messages, *, is_safe: bool
    ) -> None:
        self._file, self._messages, self._is_safe = file, messages, is_safe
        self._is_terminal, self._has_warned = file.isatty(), False
        # Eight digits of the rating range, however far from 0 it lies.
        remoteness = max(map(abs, bounds)) / (bounds[1] - bounds[0] or math.inf)
        self._number = f"%.{min(17, 8 + int(math.log10(max(remoteness, 1))))}g"
        file.write(f"{','.join(header)}\n".encode())

    def cells(self, texts: Sequence[str]) -> NDArray[np.object_]:
        """The texts as CSV fields, in an array that positions can pick from."""
        return np.array([text if text.isalnum() else self._field(text) for text in texts], dtype=object)

    def write(self, *columns: NDArray[Any]) -> None:
        """Write rows from columns of `cells`, whole numbers and floats."""
        row = ",".join(self._number if column.dtype.kind == "f" else "%s" for column in columns) + "\n"
        table = np.empty((len(columns[0]), len(columns)), dtype=object)
        for position, column in enumerate(columns):
            table[:, position] = column
        self._file.write((row * len(table) % tuple(table.ravel().tolist())).encode(errors="replace"))

    def _field(self, text: str) -> str:
        if _FORMULA.match(text):
            if self._is_safe:
                text = f"'{text}"
            elif not self._has_warned:
                self._has_warned = True
                self._messages.note(f"{quote(text)} begins like a formula: use --spreadsheet-safe for a spreadsheet")
        if self._is_terminal:
            text = defused(text)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
