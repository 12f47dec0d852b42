"""The Netflix Prize: a line 'movie:' opens a block of lines 'user,rating,date'."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.text.sheet import Line, usual
from kpcomplete.reading.text.times import are_dates
from kpcomplete.reading.text.tokens import Tokens


def opens_block(line: Line) -> bool:
    return line.width == 1 and bool(re.fullmatch(r"[0-9]+:", line.cells[0]))


def has_dates(reading: Reading) -> bool:
    lines = [line for line in reading.sheet.sample if not opens_block(line)]
    width = usual(line.width for line in lines)
    return not reading.options.ignore and (width > 2 or (width == 2 and are_dates([line.cells[-1] for line in lines])))


def read_blocks(reading: Reading) -> Iterator[Entries]:
    first, *sample = reading.sheet.sample
    if not opens_block(first):
        raise reading.summary.error(
            f"expected a line such as '1:' but found {reading.shown(first.cells)}", first.number
        )
    ratings = [line for line in sample if not opens_block(line)]
    width = usual(line.width for line in ratings)
    # The prize's probe and qualifying files list users alone, or users and dates.
    has_ratings = reading.needs_ratings or any(reading.is_value(line.cells[1]) for line in ratings if line.width > 1)
    width = max(width, 1 + has_ratings)
    movie, reads_dates = b"", reading.wants_times and has_dates(reading)
    for rows in reading.sheet.rows():
        leading = rows.column(0)
        opens = leading.where(lambda text: text.rstrip().endswith(b":")) & ~rows.overflowing(1)
        movies = [movie, *(text.rstrip().removesuffix(b":") for text in leading.distinct[leading.codes[opens]])]
        movie = movies[-1]
        items = Tokens.of(np.array(movies, dtype=object)).select(np.cumsum(opens))
        bad = (rows.widths < width) | rows.overflowing(width) | leading.blank() | items.blank()
        values = stamps = None
        if has_ratings:
            values = reading.ratings(rows, [1]).ravel()
            bad |= np.isinf(values)
        if reads_dates:
            stamps = rows.spellings(min(width - 1, 2))
        reading.refuse(rows, bad & ~opens, partial(_fault, reading, width), [1] * has_ratings)
        yield Entries(leading, items, values, None, rows.lines, stamps=stamps).keep(~(bad | opens))


def _fault(reading: Reading, width: int, cells: list[str]) -> str:
    if len(cells) < width or any(cells[width:]):
        return reading.wrong_width(cells, width)
    if reading.refuses(cells[1:2]):
        return reading.bad_rating(cells[1])
    return f"there is no user or movie for {reading.shown(cells)}"
