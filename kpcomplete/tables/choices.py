"""What a user can say of a table's columns. Only the standard library is imported, to keep `--help` quick."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum


class Fill(StrEnum):
    ALL = "all"
    NUMBERS = "numbers"


@dataclass(frozen=True)
class Choices:
    """As they are typed. `kinds` are COLUMN=KIND, and `order` is auto, none, rows or columns of times."""

    kinds: Sequence[str] = ()
    keep: Sequence[str] = ()
    fill: Fill = Fill.ALL
    order: str = "auto"
    group: str | None = None

    @property
    def names_times(self) -> bool:
        return self.order not in ("auto", "none", "rows")

    @property
    def describes_a_table(self) -> bool:
        return bool(self.kinds or self.keep or self.group or self.order not in ("auto", "none"))
