"""A table as it was written, with what goes into it, whatever kind of file it is written to."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from kpcomplete.reading.layouts.grid import distinct_name
from kpcomplete.reading.tabular.written import Place, Record, WrittenTable
from kpcomplete.reading.text.quoting import cell_of
from kpcomplete.tables.columns.column import Column
from kpcomplete.tables.spelling import FilledColumn


@dataclass(frozen=True, eq=False)
class Filling:
    """`columns` and each of the `copies` go by position in the file, and the `extras` follow its last column.

    There is one copy, unless the copies are `draws`, which are stacked after a first column that numbers them.
    """

    table: WrittenTable
    columns: dict[int, Column]
    copies: Iterable[dict[int, FilledColumn]]
    extras: list[FilledColumn] = field(default_factory=list)
    draws: int = 0

    @cached_property
    def width(self) -> int:
        """The table's own width, with any empty fields that trail its rows."""
        records = (record.text for record in self.table.records if record.place in (Place.HEADER, Place.DATA))
        widths = [len(self.table.dialect.fields(text)) for text in records] if self.extras else []
        return max([len(self.table.columns), *widths])

    @cached_property
    def extra_names(self) -> list[str]:
        taken = Counter(set(self.table.header or []))
        return [distinct_name(extra.column.name, taken) for extra in self.extras]

    @property
    def draw_name(self) -> str:
        return distinct_name("draw", Counter(set(self.table.header or [])))

    def is_written(self, record: Record, copy: int) -> bool:
        """Draws share one header, and have no totals or notes among their rows."""
        return not self.draws or record.place is Place.DATA or (not copy and record.place is not Place.OTHER)

    def lacks_corner(self, record: Record) -> bool:
        """Whether this is a header as R writes it, with no field above the row names."""
        if record.place is not Place.HEADER:
            return False
        return ["", *(cell_of(field).strip() for field in self.table.dialect.fields(record.text))] == self.table.header
