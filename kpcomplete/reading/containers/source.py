"""Open a file, folder or pipe, and unpack it. Every kind of file is told by its content."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import IO, cast

from kpcomplete.reading import limits
from kpcomplete.reading.containers.folders import RATINGS_FILES, choose_file, file_of_folder
from kpcomplete.reading.containers.foreign import foreign_kind
from kpcomplete.reading.summary import Summary
from kpcomplete.support.errors import printable

BLOCK_BYTES = 2**22

_BZIP2 = tuple(b"BZh%d1AY&SY" % level for level in range(1, 10))
_JSON = re.compile(rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*(\[\s*[\[{]|\{\s*"|\{\'\w+\':)')
_MOST_LAYERS = 4
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class FileKind(StrEnum):
    TEXT = "text"
    SPREADSHEET = "spreadsheet"
    PARQUET = "Parquet"
    NPY = "NumPy array"
    SPARSE = "sparse matrix"
    JSON = "JSON"


@dataclass
class Source:
    """Unpacked bytes, of which `head` has already been taken from `stream`.

    Parquet and JSON note their columns in `names`, or keep to those already there, and once `needed` is set they
    leave the cells at other positions empty. Text notes its `encoding` and `line_end`, to be written back alike.
    """

    summary: Summary
    stream: IO[bytes]
    on_disk: bool = False
    kind: FileKind = FileKind.TEXT
    names: list[str] | None = None
    text_names: frozenset[str] = frozenset()  # columns whose type says that even their digits are text
    needed: Sequence[int] | None = None
    encoding: str = "utf-8"
    has_mark: bool = False
    line_end: str = ""

    def __post_init__(self) -> None:
        self.head = self._read(512)

    def blocks(self) -> Iterator[bytes]:
        block, size = self.head + self._read(BLOCK_BYTES), 0
        limit = limits.TEXT_BYTES if self.kind in (FileKind.TEXT, FileKind.JSON) else limits.WHOLE_FILE_BYTES
        while block:
            size += len(block)
            if size > limit:
                raise self.summary.error(f"is larger than the limit of {limit / 2**30:g} GiB once unpacked")
            yield block
            block = self._read(BLOCK_BYTES)

    def whole(self) -> IO[bytes]:
        """The content as a file that can be read in any order."""
        if self.on_disk:
            self.stream.seek(0)
            return self.stream
        copy = io.BytesIO()
        for block in self.blocks():
            if copy.write(block) and copy.tell() > limits.WHOLE_FILE_BYTES:
                raise self.summary.error("is too large to read from a pipe or an archive: save it as a plain file")
        self.stream, self.on_disk = copy, True
        return self.whole()

    def _read(self, size: int) -> bytes:
        try:
            return self.stream.read(size)
        except _DAMAGE as error:
            raise self.summary.error(f"is truncated or damaged ({printable(str(error))})") from error


class _Rejoined(io.BytesIO):
    """A source with its head put back, since a pipe cannot be rewound."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.head)
        self._rest = source.stream

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size) or self._rest.read(-1 if size is None else size)


class _Run(io.BytesIO):
    """The next `length` bytes of a file."""

    def __init__(self, file: IO[bytes], length: int) -> None:
        self._file, self._left = file, length

    def read(self, size: int | None = -1, /) -> bytes:
        content = self._file.read(self._left if size is None or size < 0 else min(size, self._left))
        self._left -= len(content)
        return content


@contextmanager
def open_run(path: Path, run: range) -> Iterator[Source]:
    """Open some bytes of a plain text file."""
    with ExitStack() as stack:
        whole = _open_path(path, (), stack)
        whole.stream.seek(run.start)
        yield Source(whole.summary, _Run(whole.stream, len(run)))


@contextmanager
def open_source(source: str | Path, wanted: Sequence[str] = RATINGS_FILES) -> Iterator[Source]:
    """Open a path, or standard input for "-". In a folder or zip, take the only file or a `wanted` one."""
    with ExitStack() as stack:
        opened = _standard_input() if str(source) == "-" else _open_path(Path(source), wanted, stack)
        for _ in range(_MOST_LAYERS):
            inner = _unpack(opened, wanted, stack)
            if inner is None:
                break
            opened = Source(opened.summary, stack.enter_context(inner))
        else:
            raise opened.summary.error("is packed too many times over: unpack it first")
        yield opened


def _standard_input() -> Source:
    summary = Summary("standard input")
    if sys.stdin is None or sys.stdin.isatty():
        raise summary.error("nothing is piped in: name a file, or pipe one to this command")
    return Source(summary, sys.stdin.buffer)


def _open_path(path: Path, wanted: Sequence[str], stack: ExitStack) -> Source:
    summary = Summary(printable(str(path)))
    try:
        if path.is_dir():
            path /= file_of_folder(path, wanted, summary)
            summary.name = printable(str(path))
        stream = stack.enter_context(path.open("rb"))
    except OSError as error:
        raise summary.error(f"cannot be read: {os.strerror(error.errno or 0).lower()}") from error
    summary.path = path
    return Source(summary, stream, on_disk=path.is_file())


def _unpack(source: Source, wanted: Sequence[str], stack: ExitStack) -> IO[bytes] | None:
    """What is inside a packed source. If it is not packed, set its kind and give None."""
    head = source.head
    if head.startswith(b"\x1f\x8b"):
        return cast("IO[bytes]", gzip.open(_Rejoined(source)))
    if head.startswith(_BZIP2):
        return bz2.open(_Rejoined(source))
    if head.startswith(b"\xfd7zXZ\0"):
        return lzma.open(_Rejoined(source))
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _open_member(source, wanted, stack)
    if advice := foreign_kind(head):
        raise source.summary.error(advice)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        source.kind = FileKind.SPREADSHEET
    elif head.startswith(b"PAR1\x15"):
        source.kind = FileKind.PARQUET
    elif head.startswith(b"\x93NUMPY"):
        source.kind = FileKind.NPY
    elif _JSON.match(head.replace(b"\0", b"")):
        source.kind = FileKind.JSON
    return None


def _open_member(source: Source, wanted: Sequence[str], stack: ExitStack) -> IO[bytes] | None:
    summary, content = source.summary, source.whole()
    try:
        archive = stack.enter_context(zipfile.ZipFile(content))
        sizes = {member.filename: member.file_size for member in archive.infolist() if not member.is_dir()}
        is_sparse = {"format.npy", "shape.npy", "data.npy"} <= sizes.keys()
        if is_sparse or "[Content_Types].xml" in sizes or "content.xml" in sizes:
            source.stream, source.on_disk, source.kind = (
                content,
                True,
                FileKind.SPARSE if is_sparse else FileKind.SPREADSHEET,
            )
            if sum(sizes.values()) > limits.WHOLE_FILE_BYTES:
                raise summary.error(f"is past the size limit for a {source.kind}: save it as CSV")
            return None
        member = choose_file(list(sizes), wanted, summary)
        summary.name += f" ({printable(member)})"
        return archive.open(member)
    except (*_DAMAGE, RuntimeError, UnicodeError) as error:  # RuntimeError: a password, or an unknown method
        raise summary.error(f"is a truncated, damaged or locked zip ({printable(str(error))})") from error
