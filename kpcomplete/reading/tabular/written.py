"""A table as it was written."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kpcomplete.reading.choosing import ColumnChooser
from kpcomplete.reading.containers.source import FileKind
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.verbatim import Dialect
from kpcomplete.support.arrays import Floats, Indices, Mask


class Place(Enum):
    ABOVE = auto()  # titles and comments before the header
    HEADER = auto()
    SUBHEAD = auto()
    DATA = auto()
    OTHER = auto()  # totals, comments, blank lines and skipped bad lines


class Record(NamedTuple):
    place: Place
    text: str


class Hint(StrEnum):
    """What a column's name, place or first cells suggest. Only the first is what `fit` would take as ratings."""

    RATINGS = "ratings"
    OTHER = "other"
    ID = "id"
    TIME = "time"
    IGNORED = "ignored"


@dataclass(frozen=True, eq=False)
class Cells:
    """One column, as `tokens` of text or else as `numbers`. `title` is how a message names it.

    A source that has types marks its gaps in `nulls`, and then no text stands for one.
    """

    name: str
    title: str
    hint: Hint = Hint.RATINGS
    tokens: Tokens | None = None
    numbers: Floats | None = None
    nulls: Mask | None = None

    def __len__(self) -> int:
        return len(self.tokens.codes if self.tokens else np.asarray(self.numbers))

    def spelled(self) -> tuple[list[str], Indices]:
        """The distinct texts, without the spaces around them, and which of them each row has."""
        if self.tokens:
            return [text.strip() for text in self.tokens.texts()], self.tokens.codes
        levels, codes = np.unique(np.asarray(self.numbers), return_inverse=True)
        return [repr(level).removesuffix(".0") for level in levels.tolist()], codes


@dataclass(frozen=True, eq=False)
class WrittenTable:
    """The r-th DATA record holds row r of the `columns`, under the id `row_ids[r]`, from its column `id_at` if any.

    `is_pivoted` says that the source had a rating to a row, perhaps with `weights`. `unrated` are the layout's own
    marks for a gap. A typed source also keeps its own cells: a sheet has one of `sheet_rows` for each record, and a
    Parquet file has an `arrow` table with a row for each DATA record.
    """

    summary: Summary
    options: ReadOptions
    columns: list[Cells]
    row_ids: list[str]
    records: list[Record]
    header: list[str] | None
    id_at: int | None
    dialect: Dialect
    kind: FileKind = FileKind.TEXT
    items_in_rows: bool = False
    is_pivoted: bool = False
    sheet_rows: list[list[Any]] | None = None
    arrow: Any = None
    unrated: tuple[str, ...] = ()
    weights: Floats | None = None

    @cached_property
    def names(self) -> list[str]:
        return [cells.name for cells in self.columns]

    @property
    def holds_ratings(self) -> bool:
        """Whether the layout itself says that all the numbers are on one scale."""
        return self.is_pivoted or self.items_in_rows or bool(self.unrated)

    def chooser(self, flag: str) -> ColumnChooser:
        return ColumnChooser(self.header or [""] * len(self.columns), flag, self.summary, lambda: bool(self.header))
