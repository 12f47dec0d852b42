"""Fills as text, spelled as their columns are."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from kpcomplete.reading.tabular.written import Cells
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.tables.arranging import Arranged
from kpcomplete.tables.columns.column import Column, ColumnKind
from kpcomplete.tables.columns.numerals import NumberStyle
from kpcomplete.tables.filling import Fills


@dataclass(frozen=True, eq=False)
class FilledColumn:
    """A value or NaN for each row of the file. `decimals` are each row's own, if the file's rows are its measures.

    A value that is among the `examples` is spelled as the file already spells it.
    """

    column: Column
    values: Floats
    decimals: Indices | None = None
    examples: dict[float, str] = field(default_factory=dict)

    def rows(self, first: int = 0, last: int | None = None) -> Indices:
        return first + np.flatnonzero(~np.isnan(self.values[first:last]))

    def texts(self, rows: Indices) -> list[str]:
        values = self.values[rows].tolist()
        if self.column.labels:
            return [self.column.labels[int(value)] for value in values]
        return [
            self.examples.get(value) or style.spell(value)
            for value, style in zip(values, self._styles(rows), strict=True)
        ]

    def numbers(self, rows: Indices) -> list[float]:
        """The numbers that the texts stand for."""
        pairs = zip(self.values[rows].tolist(), self._styles(rows), strict=True)
        return [value if value in self.examples else round(value, style.decimals) + 0.0 for value, style in pairs]

    def _styles(self, rows: Indices) -> list[NumberStyle]:
        if self.decimals is None:
            return [self.column.style] * len(rows)
        return [replace(self.column.style, decimals=each, shown=0) for each in self.decimals[rows].tolist()]


def filled_columns(arranged: Arranged, values: Floats, rounding: bool | None) -> dict[int, FilledColumn]:
    """By their positions in the file. `values` and `rounding` are as in `Fills` and `Finish`."""
    cells, own, filled = arranged.in_file(values, with_known=True), arranged.own, {}
    for at, position in enumerate(arranged.positions):
        if position is None or not arranged.wanted[:, at].any():
            continue
        column = _layer(arranged, at, cells[:, at], rounding)
        if not column.column.labels and (rounding or (rounding is None and column.column.is_whole)):
            examples = _examples(arranged.written.columns[position], own.values[:, at], column, is_exact=bool(rounding))
            column = replace(column, examples=examples)
        filled[position] = column
    return filled


def extra_columns(arranged: Arranged, fills: Fills, rounding: bool | None) -> list[FilledColumn]:
    """NAME_low and NAME_high for each column of numbers, and then NAME_probability for each of labels or flags."""
    if fills.chances is None:
        return []
    lows, highs, chances = map(arranged.in_file, (*fills.ends, fills.chances))
    ends, probabilities = [], []
    for _, at in sorted((position, at) for at, position in enumerate(arranged.positions) if position is not None):
        column = arranged.own.columns[at]
        if not arranged.is_filled[at]:
            continue
        if not column.labels:
            for suffix, layer in (("low", lows), ("high", highs)):
                end = _layer(arranged, at, layer[:, at], rounding)
                style = replace(end.column.style, prefix="", suffix="", group="")
                ends.append(replace(end, column=replace(end.column, name=f"{column.name}_{suffix}", style=style)))
        if column.labels or column.kind is ColumnKind.FLAG:
            style = NumberStyle(mark=column.style.mark, decimals=2)
            chance = Column(f"{column.name}_probability", "", ColumnKind.NUMBER, style=style)
            probabilities.append(FilledColumn(chance, chances[:, at]))
    return ends + probabilities


def _layer(arranged: Arranged, at: int, values: Floats, rounding: bool | None) -> FilledColumn:
    column = arranged.own.columns[at]
    if rounding is False and column.is_whole:
        decimals = max(column.style.decimals + 2, math.ceil(math.log10(50 / column.spread)), 0)
        column = replace(column, style=replace(column.style, decimals=decimals))
    if not arranged.is_turned:
        return FilledColumn(column, values)
    return FilledColumn(
        column, values, np.array([each.style.decimals for each in arranged.table.columns])[arranged.row_at]
    )


def _examples(cells: Cells, known: Floats, filled: FilledColumn, *, is_exact: bool) -> dict[float, str]:
    """How the file first writes each value that was filled in, which may be '4.0' or '1 star'."""
    wanted, style = np.unique(filled.values[filled.rows()]), filled.column.style
    exact = (
        np.format_float_positional(level + 0.0, trim="-").partition(".")[2] for level in wanted.tolist() if is_exact
    )
    examples = {
        level: replace(style, decimals=len(digits)).spell(level)
        for level, digits in zip(wanted.tolist(), exact, strict=False)
    }
    if cells.tokens is None:
        return examples
    levels, firsts = np.unique(known, return_index=True)
    is_wanted = np.isin(levels, wanted)
    spellings = cells.tokens.distinct[cells.tokens.codes[firsts[is_wanted]]].tolist()
    found = zip(levels[is_wanted].tolist(), (text.decode().strip() for text in spellings), strict=True)
    # A footnote's mark or a margin of error belongs to its own cell.
    return examples | {level: text for level, text in found if not set(text) & set("±*†‡+")}
