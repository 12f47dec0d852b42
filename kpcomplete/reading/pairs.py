"""Stream (user, item) pairs in file order, in constant memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kpcomplete.ratings.pairs import PairChunk
from kpcomplete.reading.layouts.detect import read_entries
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.options import DETECT, ReadOptions
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.source import open_source
from kpcomplete.threads import sharing_work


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
