"""Write files so that a run that fails, or is killed, leaves what was there before."""

import os
import re
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from kpcomplete.support.errors import InputError, printable

_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(dev|proc/[^/]+)/fd/\d+")


def is_stream(path: Path) -> bool:
    """Whether the path is a pipe, a device or an open descriptor, which is written to and never replaced."""
    return bool(_DESCRIPTOR.fullmatch(str(path))) or (path.exists() and not (path.is_file() or path.is_dir()))


def check_writable(path: Path) -> None:
    """Raise now the error that writing would raise later."""
    try:
        if path.is_dir():
            raise InputError(f"{printable(str(path))} is a folder: name a file to write")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{printable(str(path))} cannot be written: permission denied")
        if not is_stream(path):
            probe = _beside(Path(os.path.realpath(path)))
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else str(error.strerror).lower()
        raise InputError(f"{printable(str(path))} cannot be written: {cause}") from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file whose content takes the place of `path`'s, all at once, if the block ends without an error."""
    check_writable(path)
    if is_stream(path):
        # Appending keeps what a shell's `>>` has already put behind the descriptor.
        with path.open("ab") as stream:
            yield stream
        return
    target = path.resolve()
    draft = _beside(target)
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    try:
        draft.replace(target)
    except OSError as error:  # as on Windows, while another program has the target open
        kept = printable(str(_kept(draft, target)))
        raise OSError(error.errno, f"{error.strerror}; the finished file is kept as {kept}", str(path)) from error


def _kept(draft: Path, target: Path) -> Path:
    """Give a finished draft a name that is not hidden, if that can be done."""
    try:
        return draft.rename(target.with_stem(f"{target.stem[:40]}.{secrets.token_hex(4)}"))
    except OSError:
        return draft


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
