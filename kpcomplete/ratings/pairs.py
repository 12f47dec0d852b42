"""Stream (user, item) pairs in file order, in constant memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from kpcomplete.arrays import Floats
from kpcomplete.ratings.layouts.detect import read_entries
from kpcomplete.ratings.layouts.entries import Reading
from kpcomplete.ratings.options import DETECT, ReadOptions
from kpcomplete.ratings.text.sheet import Sheet
from kpcomplete.ratings.text.source import open_source
from kpcomplete.ratings.vocabulary import IdColumn
from kpcomplete.threads import sharing_work

__all__ = ["IdColumn", "PairChunk", "PairStream", "open_pairs"]


@dataclass(frozen=True, eq=False)
class PairChunk:
    """Consecutive pairs. `values` is None if the input has no ratings, and NaN where one is empty."""

    users: IdColumn
    items: IdColumn
    values: Floats | None = None

    def __len__(self) -> int:
        return len(self.users)


class PairStream:
    """The chunks of one source, to be iterated once. `summary` is complete after the last."""

    def __init__(self, reading: Reading) -> None:
        self.summary = reading.summary
        self._blocks = read_entries(reading)

    def __iter__(self) -> Iterator[PairChunk]:
        for block in self._blocks:
            self.summary.count += len(block)
            if block.values is not None:
                self.summary.cover(block.values)
            if len(block):
                yield PairChunk(block.users.ids(), block.items.ids(), block.values)


@contextmanager
def open_pairs(source: str | Path, options: ReadOptions = DETECT) -> Iterator[PairStream]:
    """Open a file of pairs, or of ratings in any layout. Repeats and rows with an empty rating come through."""
    with sharing_work(None), open_source(source) as opened:
        yield PairStream(Reading(Sheet(opened, options), options, needs_ratings=False, wants_times=False))
