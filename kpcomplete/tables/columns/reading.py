"""A column's cells as values, once its kind is known."""

from typing import NamedTuple

import numpy as np

from kpcomplete.ratings.times import parse_times
from kpcomplete.reading.tabular.written import Cells
from kpcomplete.reading.text.times import are_clocks, are_dates
from kpcomplete.reading.text.values import NumberReader, to_number
from kpcomplete.reading.text.worded import SPREADSHEET_ERRORS
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.tables.columns.column import Column, ColumnKind

_SIGNS = frozenset(["-", "--", "---"])
_CELLS_TO_JUDGE_BY = 200


class Texts(NamedTuple):
    """The distinct texts of a column that are no gap, in order, with their counts. A gap has the code -1."""

    distinct: list[str]
    counts: Indices
    codes: Indices

    @classmethod
    def of(cls, cells: Cells, missing: list[str], *, as_labels: bool) -> "Texts":
        texts, codes = cells.spelled()
        reader, stated = NumberReader([*missing, *SPREADSHEET_ERRORS]), {word.strip().lower() for word in missing}
        # Most numbers end in a digit, and need no closer look unless a number stands for gaps.
        suspects = [text for text in texts if stated or not text[-1:].isdigit()]
        marks = set(filter(reader.is_missing, suspects))
        if as_labels:
            marks -= {mark for mark in marks if mark.lower() not in stated and _is_label(mark, cells, texts)}
        is_gap = np.array([text in marks for text in texts], dtype=bool)[codes]
        codes = np.where(is_gap if cells.nulls is None else is_gap | cells.nulls, -1, codes)
        counts = np.bincount(codes[codes >= 0], minlength=len(texts))
        used = np.flatnonzero(counts)
        places = np.full(len(texts) + 1, -1, dtype=np.int32)
        places[used] = np.arange(len(used))
        return cls([texts[at] for at in used.tolist()], counts[used], places[codes])

    def each_row(self, values: Floats) -> Floats:
        """From a value for each distinct text."""
        return np.append(values, np.nan)[self.codes]


def read_values(cells: Cells, column: Column) -> tuple[Floats, Mask]:
    """Each row's value, and which rows are gaps. A cell that cannot be read is neither."""
    codes = [code for text in column.missing if (code := to_number(text)) is not None]
    if cells.numbers is not None and not column.labels:
        values = np.where(np.isin(cells.numbers, codes), np.nan, cells.numbers)
        return values, np.isnan(values)
    texts = Texts.of(cells, column.missing, as_labels=bool(column.labels))
    if column.kind is ColumnKind.TICK:
        return (texts.codes >= 0).astype(float), np.zeros(len(cells), dtype=bool)
    if column.labels:
        places = {label_key(label): at for at, label in enumerate(column.labels)}
        values = np.array([places.get(label_key(text), np.nan) for text in texts.distinct], dtype=float)
    elif column.kind is ColumnKind.DATE:
        values = _seconds(texts.distinct, texts.codes, column)
    elif not column.kind.is_evidence:
        values = np.unique(np.array(texts.distinct, dtype=object), return_inverse=True)[1].astype(float)
    else:
        values = column.style.read(texts.distinct)
        is_code = texts.each_row(np.isin(values, codes).astype(float)) == 1
        return np.where(is_code, np.nan, texts.each_row(values)), is_code | (texts.codes < 0)
    return texts.each_row(values), texts.codes < 0


def label_key(text: str) -> str:
    """'Yes' and 'yes' are one label, as are '2' and '2.0', but 'a' and 'A' may be two codes."""
    return text.casefold().removesuffix(".0") if len(text) > 1 else text


def _is_label(mark: str, cells: Cells, texts: list[str]) -> bool:
    """Whether a usual mark for a gap is an answer here, as 'None' is beside 'Mild', or 'NA' beside 'EU'."""
    if cells.nulls is not None or mark.lower() == "none":
        return True
    if mark == "NA" and "" in texts:
        return all(len(text) in (0, 2) and text == text.upper() for text in texts)
    return mark in _SIGNS and "+" in texts


def _seconds(texts: list[str], codes: Indices, column: Column) -> Floats:
    """A time of day alone counts from midnight. Dates are read in their rows' order, which may show the format."""
    if are_clocks(sample := texts[:_CELLS_TO_JUDGE_BY]) and not are_dates(sample):
        texts = [f"1970-01-01 {text}" for text in texts]
    order = np.argsort(np.unique(codes[codes >= 0], return_index=True)[1])
    seconds = np.empty(len(texts))
    seconds[order] = parse_times([texts[at] for at in order], day_first=column.day_first, name=column.name).seconds
    return seconds
