"""Where results go: standard output, or files that are checked before the work starts."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

import typer

from kpcomplete.support.errors import InputError
from kpcomplete.support.files import check_writable, is_stream, replacing
from kpcomplete.writing.kinds import compressing

_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def is_standard_output(path: Path | None) -> bool:
    return path is None or str(path) in _STANDARD_OUTPUT


def check_paths(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse outputs that cannot be written or would replace an input, and two readers of standard input."""
    sources = [source for source in inputs if source]
    if sum(str(source) == "-" for source in sources) > 1:
        raise InputError("only one input can come from standard input: name a file for the others")
    targets = [output for output in outputs if output and not is_standard_output(output)]
    if any(target.is_file() for target in targets):
        sources += [part for source in sources for part in _parts_of(source)]
    for position, target in enumerate(targets):
        check_writable(target)
        if is_stream(target):
            continue
        if any(_is_same_file(target, source) for source in sources):
            raise InputError(f"{target} is also an input, which would be lost: give the output another name")
        if any(target.resolve() == other.resolve() for other in targets[:position]):
            raise InputError(f"{target} is named for two outputs: give each its own name")


@contextmanager
def opened(path: Path | None) -> Iterator[BinaryIO]:
    """Open an output for bytes, which are compressed if its name says so."""
    if path is None or is_standard_output(path):
        with standard_output() as text:
            yield text.buffer
        return
    try:
        with replacing(path) as file, compressing(file, path) as stream:
            yield stream
    except BrokenPipeError:
        raise typer.Exit from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, error.filename or str(path)) from error


@contextmanager
def standard_output() -> Iterator[TextIO]:
    """A reader that stops early, as `head` does, ends the program quietly."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        # Python would try the same write again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit from None
        raise


@contextmanager
def report_stream(*outputs: Path | None) -> Iterator[TextIO]:
    """Standard output, or standard error if one of these outputs has taken it."""
    if any(output and is_standard_output(output) for output in outputs):
        yield sys.stderr
    else:
        with standard_output() as stream:
            yield stream


def spelling_for(stream: BinaryIO | TextIO) -> Callable[[float], str]:
    """Programs get the shortest digits that read back as the same number. A terminal is spared the rounding error."""
    if stream.isatty():
        return "{:.13g}".format
    return lambda number: repr(number).removesuffix(".0")


def json_line(value: object) -> str:
    return json.dumps(value, allow_nan=False) + "\n"


def _parts_of(source: Path) -> list[Path]:
    if not source.is_dir():
        return []
    from kpcomplete.reading.parts import folder_parts  # it loads numpy, which --help does without

    return [part.path for part in folder_parts(source)]


def _is_same_file(target: Path, source: Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(target.stat(), os.fstat(0) if str(source) == "-" else source.stat())
    return False
