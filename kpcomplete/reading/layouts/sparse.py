"""scipy's sparse matrices: rows are users, and ids count from 1, as they do in Matrix Market."""

from collections.abc import Iterator

import numpy as np

from kpcomplete.reading.containers.arrays import load_sparse
from kpcomplete.reading.containers.source import Source
from kpcomplete.reading.layouts.entries import Entries
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.values import to_number

_BLOCK_ENTRIES = 2**19


def read_sparse(source: Source, options: ReadOptions) -> Iterator[Entries]:
    """The stored entries, zeros included. An entry's number serves as its line."""
    summary = source.summary
    if options.weights or options.ignore or options.sheet or options.stated_format:
        raise summary.error("is a sparse matrix, with no columns or layout for options such as --weights to choose")
    summary.layout = "sparse matrix; user = row, item = column, from 1"
    matrix = load_sparse(source)
    values = matrix.data.astype(np.float64)
    if np.isinf(values).any():
        raise summary.error("holds a rating that is not a finite number")
    values[np.isin(values, [number for word in options.missing if (number := to_number(word)) is not None])] = np.nan

    def block(start: int) -> Entries:
        run = slice(start, start + _BLOCK_ENTRIES)
        users, items = (Tokens.counting(indices[run].astype(np.int64) + 1) for indices in matrix.coords)
        return Entries(users, items, values[run], None, start + 1 + np.arange(len(values[run])))

    return map(block, range(0, len(values), _BLOCK_ENTRIES))
