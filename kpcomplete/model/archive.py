"""An uncompressed zip of one JSON header and .npy arrays, which is written as a stream and read without pickle."""

import io
import json
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

DAMAGE = (zipfile.BadZipFile, EOFError, OSError, KeyError, TypeError, ValueError, RuntimeError, SyntaxError)

_ZIP_START = b"PK\3\4"
_NAME_OFFSET = 30


def starts_with(file: BinaryIO, header_name: str) -> bool:
    start = file.read(_NAME_OFFSET + len(header_name))
    return start.startswith(_ZIP_START) and start.endswith(header_name.encode())


class ArchiveWriter:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def add(self, name: str, array: NDArray[Any]) -> None:
        with self._archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array(member, array, allow_pickle=False)

    def add_pieces(self, name: str, pieces: Iterable[NDArray[Any]], length: int, dtype: str) -> None:
        """A vector that is never held whole."""
        with self._archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array_header_1_0(member, {"descr": dtype, "fortran_order": False, "shape": (length,)})
            for piece in pieces:
                member.write(np.ascontiguousarray(piece, dtype).data)


@contextmanager
def writing_archive(file: BinaryIO, header_name: str, header: dict[str, Any]) -> Iterator[ArchiveWriter]:
    with zipfile.ZipFile(_Unseekable(file), "w") as archive:
        archive.writestr(zipfile.ZipInfo(header_name), json.dumps(header, allow_nan=False))
        yield ArchiveWriter(archive)


class ArchiveReader:
    """Raises one of DAMAGE for whatever is wrong. It closes its file when it is dropped."""

    def __init__(self, file: BinaryIO, header_name: str) -> None:
        self._file, self._lock = file, Lock()
        self._archive = zipfile.ZipFile(file)
        if any(member.compress_type != zipfile.ZIP_STORED for member in self._archive.infolist()):
            raise ValueError("it has been compressed")
        self.header: dict[str, Any] = json.loads(self._archive.read(header_name))
        self.sizes: dict[str, int] = {}

    def __del__(self) -> None:
        self._file.close()

    def array(self, name: str, shape: str | None = None, kind: str = "f", *, finite: bool = True) -> NDArray[Any]:
        """The named array, whose dtype must be of this `kind`, and whose floats must be `finite`.

        `shape`, such as "users rank", names each side's entry in `sizes`. A new name takes the size that is found.
        """
        with self._lock, self._archive.open(f"{name}.npy") as member:
            found = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # reaching the end is what verifies the checksum
                raise ValueError(f"{name} is too long")
        sides = [] if shape is None else zip(shape.split(), found.shape, strict=True)
        fits = found.dtype.kind == kind and all(self.sizes.setdefault(side, length) == length for side, length in sides)
        if not fits or (finite and kind == "f" and not np.isfinite(found).all()):
            raise ValueError(f"{name} does not fit the rest")
        return found


class _Unseekable(io.RawIOBase):
    """Keeps zipfile from going back to patch headers, which a pipe or a file opened to append cannot do."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: Any) -> int:
        return self._file.write(data)
