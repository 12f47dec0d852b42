"""Matrix Market coordinates: triplets under a banner and a size line. Rows are users, and ids count from 1."""

from collections.abc import Iterator

import numpy as np

from kpcomplete.ratings.names import Role
from kpcomplete.reading.layouts.columns import Columns
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.triplets import read_triplets
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.values import NumberReader
from kpcomplete.support.errors import quote


def banner(sheet: Sheet) -> list[str]:
    """The words of the '%%MatrixMarket' line, if there is one."""
    comments = (" ".join(line.cells).lower().split() for line in sheet.comments)
    return next((words for words in comments if words[0] == "%%matrixmarket"), [])


def read_coordinates(reading: Reading) -> Iterator[Entries]:
    summary, words, size_line = reading.summary, banner(reading.sheet), reading.sheet.sample[0]
    refused = {"array", "complex", "symmetric", "skew-symmetric", "hermitian"}
    if kinds := sorted(refused.intersection(words)):
        raise summary.error(f"is Matrix Market of the {kinds[0]} kind: save ratings as 'coordinate real general'")
    if len(size_line.cells) != 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in size_line.cells):
        problem = f"expected the numbers of rows, columns and entries but found {reading.shown(size_line.cells)}"
        raise summary.error(problem, size_line.number)
    height, width, promised = map(int, size_line.cells)
    fields = 2 if "pattern" in words else 3
    roles = [Role.USER, Role.ITEM, Role.RATING][: 2 if reading.options.ignore else fields]
    summary.is_implicit = reading.needs_ratings and Role.RATING not in roles
    columns = Columns({role: at for at, role in enumerate(roles)}, None, size_line.number, fields, fields)
    found = 0
    for block in read_triplets(reading, columns):
        _check_indices(reading, block, block.users, height)
        _check_indices(reading, block, block.items, width)
        found += len(block)
        yield block
    if found + summary.bad_lines != promised:
        problem = f"has {found:,} entries where its size line promises {promised:,}"
        if not reading.options.skip_bad_lines:
            raise summary.error(f"{problem}, so it may be truncated; --skip-bad-lines reads it as it is")
        summary.remark(problem)


def _check_indices(reading: Reading, block: Entries, indices: Tokens, size: int) -> None:
    numbers = NumberReader().read(indices.distinct)
    outside = ~((numbers >= 1) & (numbers <= size) & (numbers == np.floor(numbers)))
    if outside.any():
        row = int(outside[indices.codes].argmax())
        problem = (
            f"the index {quote(indices.texts()[indices.codes[row]])} is not from 1 to {size}, as the size line says"
        )
        raise reading.summary.error(problem, int(block.lines[row]))
