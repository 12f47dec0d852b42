"""The finished parts of a fit, in a file, so that one that was killed can go on.

A fit is repeatable, so a resumed one makes the same calls in the same order, and is handed what they gave before.
"""

import time
from collections.abc import Callable
from pathlib import Path

from kpcomplete.model.archive import DAMAGE, ArchiveReader, starts_with, writing_archive
from kpcomplete.solvers.control import Control, Journal
from kpcomplete.solvers.objective import Point
from kpcomplete.solvers.svd import Svd
from kpcomplete.support.errors import InputError, printable
from kpcomplete.support.files import is_stream, replacing

_HEADER = "kpcomplete-checkpoint.json"
_LATEST = "latest"
# The final solve's points are saved in no more than this share of the time.
_SHARE_FOR_SAVING = 0.05


class Checkpoint(Journal):
    """A missing or empty file is started afresh."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path, self._fingerprint = path, fingerprint
        self._names: list[str] = []
        self._calls, self._next_save = 0, 0.0
        if is_stream(path):
            raise self._refusal("a checkpoint must be an ordinary file")
        if path.exists() and path.stat().st_size:
            header = self._open().header
            if header.get("fingerprint") != fingerprint:
                raise self._refusal("was made from other data or settings")
            self._names = header["points"]

    def recalled(self, rough_fit: Callable[[], Point], control: Control) -> Point:
        name, self._calls = f"rough-{self._calls}", self._calls + 1
        if name in self._names:
            return self._read(name)
        point = rough_fit()
        if not control.halted():
            self._save(name, point)
        return point

    def keep(self, point: Point) -> None:
        if (started := time.monotonic()) >= self._next_save:
            self._save(_LATEST, point)
            self._next_save = started + (time.monotonic() - started) / _SHARE_FOR_SAVING

    def latest(self) -> Point | None:
        return self._read(_LATEST) if _LATEST in self._names else None

    def _save(self, name: str, point: Point) -> None:
        names = [*(each for each in self._names if each != _LATEST), name]
        header = {"fingerprint": self._fingerprint, "points": names}
        with replacing(self._path) as file, writing_archive(file, _HEADER, header) as archive:
            for each in names:
                saved = point if each == name else self._read(each)
                for part, array in (vars(saved.matrix) | {"biases": saved.biases}).items():
                    archive.add(f"{each}-{part}", array)
        self._names = names

    def _read(self, name: str) -> Point:
        archive, shapes = self._open(), {"left": "m rank", "values": "rank", "right": "n rank", "biases": "ids"}
        try:
            left, values, right, biases = (archive.array(f"{name}-{part}", shape) for part, shape in shapes.items())
        except DAMAGE as error:
            raise self._refusal("the checkpoint is damaged") from error
        return Point(Svd(left, values, right), biases)

    def _open(self) -> ArchiveReader:
        file = self._path.open("rb")
        if not starts_with(file, _HEADER):
            file.close()
            raise self._refusal("is not a checkpoint of a fit")
        try:
            return ArchiveReader(file, _HEADER)
        except DAMAGE as error:
            raise self._refusal("the checkpoint is damaged") from error

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{printable(str(self._path))}: {cause}; name another file for this fit")
