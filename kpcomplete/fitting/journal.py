"""Keep a fit's points in a checkpoint.

A fit is repeatable, so a resumed one makes the same calls in the same order, and is handed what they gave before.
"""

import time
from collections.abc import Callable

from kpcomplete.model.checkpoint import Checkpoint
from kpcomplete.solvers.control import Control, Journal
from kpcomplete.solvers.objective import Point
from kpcomplete.solvers.svd import Svd

_LATEST = "latest"
# The final solve's points are saved in no more than this share of the time.
_SHARE_FOR_SAVING = 0.05


class SavedJournal(Journal):
    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, self._calls, self._next_save = checkpoint, 0, 0.0

    def recalled(self, rough_fit: Callable[[], Point], control: Control) -> Point:
        name, self._calls = f"rough-{self._calls}", self._calls + 1
        if point := self._read(name):
            return point
        point = rough_fit()
        if not control.halted():
            self._save(name, point)
        return point

    def keep(self, point: Point) -> None:
        if (started := time.monotonic()) >= self._next_save:
            self._save(_LATEST, point)
            self._next_save = started + (time.monotonic() - started) / _SHARE_FOR_SAVING

    def latest(self) -> Point | None:
        return self._read(_LATEST)

    def _save(self, name: str, point: Point) -> None:
        self._checkpoint.save(name, arrays=vars(point.matrix) | {"biases": point.biases})

    def _read(self, name: str) -> Point | None:
        if name not in self._checkpoint.records:
            return None
        arrays = self._checkpoint.arrays(name)
        return Point(Svd(arrays["left"], arrays["values"], arrays["right"]), arrays["biases"])
