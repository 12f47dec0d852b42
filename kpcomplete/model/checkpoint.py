"""The finished work of a fit or a search, in a file, so that one that was killed can go on."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from kpcomplete.model.archive import DAMAGE, ArchiveReader, starts_with, writing_archive
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError, printable
from kpcomplete.support.files import is_stream, replacing

_HEADER, _KEY = "kpcomplete-checkpoint.json", "kpcomplete_checkpoint"


class Checkpoint:
    """Named records, each a JSON value and any arrays. A missing or empty file is started afresh.

    `fingerprint` is a digest of all that the records depend on. The file is replaced whole, so a kill cannot cut it.
    It holds a line of JSON for the fingerprint and for each record, or is a zip of those and the arrays if it has any.
    """

    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path, self._heading = path, {_KEY: fingerprint}
        self.records: dict[str, Any] = {}
        self._array_names: dict[str, list[str]] = {}
        if is_stream(path):
            raise self._refusal("a checkpoint must be an ordinary file")
        if not (path.exists() and path.stat().st_size):
            return
        with self._opened() as file:
            heading, *lines = _lines_in(file) or [None]
            for record, value, names in lines if heading == self._heading else []:
                self.records[record], self._array_names[record] = value, names
        if heading != self._heading:
            raise self._refusal("was made from other data or settings" if heading else "is not a checkpoint")

    def save(self, record: str, value: Any = None, arrays: dict[str, Floats] | None = None) -> None:
        """Add a record, or replace the one of this name."""
        records, names = self.records | {record: value}, self._array_names | {record: list(arrays or {})}
        lines = [self._heading, *([each, records[each], names[each]] for each in records)]
        with replacing(self._path) as file:
            if any(names.values()):
                with writing_archive(file, _HEADER, {"lines": lines}) as archive:
                    for each in filter(names.get, names):
                        for name, array in (arrays if arrays and each == record else self.arrays(each)).items():
                            archive.add(f"{each}-{name}", array)
            else:
                file.writelines(json.dumps(line).encode() + b"\n" for line in lines)
        self.records, self._array_names = records, names

    def arrays(self, record: str) -> dict[str, Floats]:
        with self._opened() as file:
            archive = ArchiveReader(file, _HEADER)
            return {name: archive.array(f"{record}-{name}") for name in self._array_names[record]}

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        with self._path.open("rb") as file:
            try:
                yield file
            except DAMAGE as error:
                raise self._refusal("the checkpoint is damaged") from error

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{printable(str(self._path))}: {cause}; name another file")


def _lines_in(file: BinaryIO) -> list[Any]:
    """There are none if the file is not a checkpoint."""
    if starts_with(file, _HEADER):
        return list(ArchiveReader(file, _HEADER).header["lines"])
    file.seek(0)
    start = f'{{"{_KEY}"'.encode()
    return list(map(json.loads, (start + file.read()).splitlines())) if file.read(len(start)) == start else []
