"""Stream (user, item) pairs in file order, in constant memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from kpcomplete.ratings.pairs import PairChunk
from kpcomplete.reading.options import DETECT, ReadOptions
from kpcomplete.reading.parts import Stream, open_entries
from kpcomplete.reading.timed import WantsTimes
from kpcomplete.support.threads import sharing_work


class PairStream:
    """The chunks of one source, to be iterated once. `summary` is complete after the last."""

    def __init__(self, stream: Stream) -> None:
        self.summary, self._blocks = stream.summary, stream.blocks

    def __iter__(self) -> Iterator[PairChunk]:
        for block in self._blocks:
            self.summary.count += len(block)
            if block.values is not None:
                self.summary.cover(block.values)
            if len(block):
                yield PairChunk(block.users.ids(), block.items.ids(), block.values, block.times)
        self.summary.finish()


@contextmanager
def open_pairs(source: str | Path, options: ReadOptions = DETECT, *, times: bool = True) -> Iterator[PairStream]:
    """Open a file of pairs, or of ratings in any layout. Repeats and rows with an empty rating come through.

    Any `times` come too. One that cannot be read is NaN, with a notice.
    """
    wants_times: WantsTimes = "auto" if times else False
    options = replace(options, weights=None)
    with sharing_work(None), open_entries(source, options, needs_ratings=False, wants_times=wants_times) as stream:
        yield PairStream(stream)
