"""Predict a stream of pairs, and keep count of what it held."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kpcomplete.model.metrics import Errors, ErrorTally
from kpcomplete.model.model import Model
from kpcomplete.model.scorer import score_blocks
from kpcomplete.ratings.pairs import PairChunk
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Indices

_CELLS_PER_CHUNK = 1 << 16


@dataclass
class PairCounts:
    pairs: int = 0
    unknown_users: int = 0
    unknown_items: int = 0


class Predictor:
    """Rounding lowers NMAE and raises RMSE, so errors are kept both before and after it."""

    def __init__(self, model: Model, *, clip: bool, round_to_levels: bool, interval: float | None = None) -> None:
        self._model, self._clip, self._round, self._interval = model, clip, round_to_levels, interval
        nobody = np.zeros(0, dtype=np.int32)
        self._columns(nobody, nobody, np.zeros(0))  # what the model cannot do fails here, before anything is written
        self.counts = PairCounts()
        self._unknown_if_swapped = self._covered = 0
        self._unrounded, self._rounded = ErrorTally(model.scorer.bounds), ErrorTally(model.scorer.bounds)

    def predict(self, chunk: PairChunk) -> list[Floats]:
        """The predictions, and the low and high ends of their intervals if those were asked for."""
        model = self._model
        users, items = model.locate(chunk.users, chunk.items)
        self.counts.pairs += len(chunk)
        self.counts.unknown_users += int(np.count_nonzero(~model.scorer.users.knows(users)))
        self.counts.unknown_items += int(np.count_nonzero(~model.scorer.items.knows(items)))
        self._unknown_if_swapped += sum(int((side < 0).sum()) for side in model.locate(chunk.items, chunk.users))
        scores = model.scores(users, items, chunk.times)
        columns = predictions, *ends = self._columns(users, items, scores)
        if chunk.values is not None:
            self._unrounded.add(model.finish(items, scores, clip=self._clip), chunk.values)
            if self._round:
                self._rounded.add(predictions, chunk.values)
            if ends:
                self._covered += int(np.count_nonzero((ends[0] <= chunk.values) & (chunk.values <= ends[1])))
        return columns

    def every_cell(self) -> Iterator[tuple[Indices, Indices, list[Floats]]]:
        """Users, items and what `predict` gives, for the whole matrix, row after row."""
        users, items = np.arange(len(self._model.users)), np.arange(len(self._model.items))
        for first, scores in score_blocks(self._model.scorer, users, items, _CELLS_PER_CHUNK):
            block = users[first : first + len(scores)]
            pairs = np.repeat(block, len(items)), np.tile(items, len(block))
            yield *pairs, self._columns(*pairs, scores.ravel())

    def coverage(self) -> float | None:
        """The share of the ratings that lay in their intervals."""
        return self._covered / self._unrounded.count if self._interval and self._unrounded.count else None

    def errors(self) -> dict[str, Errors]:
        tallies = {"errors": self._unrounded, "rounded": self._rounded}
        return {label: tally.errors() for label, tally in tallies.items() if tally.count}

    def looks_swapped(self) -> bool:
        """Numbered users and items share many ids, so it also counts if swapping would make nearly all known."""
        unknown, pairs = self.counts.unknown_users + self.counts.unknown_items, self.counts.pairs
        return unknown > pairs or (unknown >= max(3, pairs / 50) and unknown > 10 * self._unknown_if_swapped)

    def _columns(self, users: Indices, items: Indices, scores: Floats) -> list[Floats]:
        predictions = self._model.finish(items, scores, clip=self._clip, round_to_levels=self._round)
        if self._interval is None:
            return [predictions]
        low, high = self._model.interval(users, items, self._interval, scores)
        return [predictions, np.minimum(low, predictions), np.maximum(high, predictions)]


def completed(model: Model, table: Ratings, *, clip: bool = True) -> Floats:
    """The dense matrix of the ratings, with predictions in its gaps. Rows and columns are matched by id."""
    users, items = model.users.find(table.users.ids), model.items.find(table.items.ids)
    cells = np.empty(table.shape)
    for first, scores in score_blocks(model.scorer, users, items, 1 << 18):
        cells[first : first + len(scores)] = model.finish(items, scores, clip=clip)
    cells[table.rows, table.cols] = table.values
    return cells
