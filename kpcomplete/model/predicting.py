"""Predict a stream of pairs, and keep count of what it held."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats, Indices
from kpcomplete.model.metrics import Errors, ErrorTally
from kpcomplete.model.model import Model
from kpcomplete.model.recommend import score_blocks
from kpcomplete.ratings.pairs import PairChunk

_CELLS_PER_CHUNK = 1 << 16


@dataclass
class Counts:
    pairs: int = 0
    unknown_users: int = 0
    unknown_items: int = 0


class Predictor:
    """Rounding lowers NMAE and raises RMSE, so errors are kept both before and after it."""

    def __init__(self, model: Model, *, clip: bool, round_to_levels: bool) -> None:
        self._model, self._clip, self._round = model, clip, round_to_levels
        self._finish(np.zeros(0))  # a model with no levels fails here, before anything is written
        self.counts = Counts()
        self._unknown_if_swapped = 0
        self._unrounded, self._rounded = ErrorTally(model.scorer.bounds), ErrorTally(model.scorer.bounds)

    def predict(self, chunk: PairChunk) -> Floats:
        model = self._model
        users, items = model.locate(chunk.users, chunk.items)
        self.counts.pairs += len(chunk)
        self.counts.unknown_users += int(np.count_nonzero(users < 0))
        self.counts.unknown_items += int(np.count_nonzero(items < 0))
        self._unknown_if_swapped += sum(int((side < 0).sum()) for side in model.locate(chunk.items, chunk.users))
        scores = model.scorer.scores(users, items)
        predictions = self._finish(scores)
        if chunk.values is not None:
            self._unrounded.add(model.finish(scores, clip=self._clip), chunk.values)
            if self._round:
                self._rounded.add(predictions, chunk.values)
        return predictions

    def every_cell(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Users, items and predictions for the whole matrix, row after row."""
        users, items = np.arange(len(self._model.users)), np.arange(len(self._model.items))
        for first, scores in score_blocks(self._model.scorer, users, items, _CELLS_PER_CHUNK):
            block = users[first : first + len(scores)]
            yield np.repeat(block, len(items)), np.tile(items, len(block)), self._finish(scores.ravel())

    def errors(self) -> dict[str, Errors]:
        tallies = {"errors": self._unrounded, "rounded": self._rounded}
        return {label: tally.errors() for label, tally in tallies.items() if tally.count}

    def looks_swapped(self) -> bool:
        """Numbered users and items share many ids, so it also counts if swapping would make nearly all known."""
        unknown, pairs = self.counts.unknown_users + self.counts.unknown_items, self.counts.pairs
        return unknown > pairs or (unknown >= max(3, pairs / 50) and unknown > 10 * self._unknown_if_swapped)

    def _finish(self, scores: Floats) -> Floats:
        return self._model.finish(scores, clip=self._clip, round_to_levels=self._round)
