"""A table's records with the numbers that go into them, whatever kind of file they are written to."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kpcomplete.reading.layouts.grid import distinct_name
from kpcomplete.reading.table import Place, WrittenTable
from kpcomplete.reading.text.verbatim import cell_of
from kpcomplete.support.arrays import Floats, Indices


class FilledRecord(NamedTuple):
    """`fills` are numbers with a decimal point, by the position of their field. `row` counts the DATA records."""

    place: Place
    text: str
    fields: list[str]
    fills: dict[int, str]
    row: int


class Filling:
    """Each extra has a further column for each column of ratings, from position `width` on."""

    def __init__(
        self, table: WrittenTable, cells: Floats, decimals: Indices, extras: Mapping[str, Floats], *, are_levels: bool
    ) -> None:
        shape = table.ratings.shape
        if any(layer.shape != shape for layer in (cells, *extras.values())) or len(decimals) != shape[1]:
            raise ValueError(f"expected cells of shape {shape}, and decimals for each item")
        self.table, self._decimals, self._suffixes = table, np.asarray(decimals), list(extras)
        self.are_levels = are_levels
        self._layers = [layer.T if table.grid.items_in_rows else layer for layer in (cells, *extras.values())]

    @cached_property
    def width(self) -> int:
        """The table's own width, with any empty fields that trail its rows."""
        records = (record.text for record in self.table.records if record.place in (Place.HEADER, Place.DATA))
        widths = [len(self.table.dialect.fields(text)) for text in records] if self._suffixes else []
        return max([self.table.grid.width, *widths])

    @cached_property
    def extra_names(self) -> list[str]:
        grid = self.table.grid
        taken = Counter(set(grid.header or []))
        return [distinct_name(f"{name}_{suffix}", taken) for name in grid.column_ids for suffix in self._suffixes]

    def lacks_corner(self, record: FilledRecord) -> bool:
        """Whether this is a header as R writes it, with no field above the row names."""
        header = self.table.grid.header or []
        return record.place is Place.HEADER and ["", *(cell_of(field).strip() for field in record.fields)] == header

    def __iter__(self) -> Iterator[FilledRecord]:
        table, row = self.table, -1
        for place, text in table.records:
            row += place is Place.DATA
            fills = self._fills(row) if place is Place.DATA else {}
            yield FilledRecord(place, text, table.dialect.fields(text), fills, row)

    def _fills(self, row: int) -> dict[int, str]:
        table, row_at = self.table, self.table.row_at[row]
        gaps = np.flatnonzero(np.isnan(table.known[row]))
        decimals = self._decimals[np.full(len(gaps), row_at) if table.grid.items_in_rows else table.column_at[gaps]]
        fills: dict[int, str] = {}
        for number, layer in enumerate(self._layers):
            values = layer[row_at, table.column_at[gaps]]
            positions = self.width + gaps * len(self._suffixes) + number - 1 if number else self._positions[gaps]
            if not number and row_at in self._shared:
                values = np.where(np.isnan(given := self._shared[row_at][gaps]), values, given)
            wanted = np.isfinite(values)
            spellings = map("{:z.{}f}".format, values[wanted].tolist(), np.maximum(decimals[wanted], 0).tolist())
            if self.are_levels and not number:
                spellings = map(_shortest, values[wanted].tolist())
            fills.update(zip(positions[wanted].tolist(), spellings, strict=True))
        return fills

    @cached_property
    def _positions(self) -> Indices:
        return np.array(self.table.grid.positions)

    @cached_property
    def _shared(self) -> dict[int, Floats]:
        """For an id that has several rows, the last value that any of them gives in each column."""
        table, shared = self.table, dict[int, Floats]()
        for row in np.flatnonzero(np.bincount(table.row_at)[table.row_at] > 1).tolist():
            values = table.known[row]
            shared[table.row_at[row]] = np.where(np.isnan(values), shared.get(table.row_at[row], np.nan), values)
        return shared


def _shortest(level: float) -> str:
    return np.format_float_positional(level + 0.0, trim="-")
