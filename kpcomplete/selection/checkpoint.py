"""A search's finished jobs, a line of JSON each, so that a killed search can go on."""

import json
import os
from pathlib import Path

from kpcomplete.selection.study import Outcome
from kpcomplete.support.errors import InputError, printable
from kpcomplete.support.files import is_stream, replacing

_KEY = "kpcomplete_checkpoint"


class Checkpoint:
    """`outcomes` are those that the file held when it was opened. A missing or empty file is started afresh."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path, name = path, printable(str(path))
        if is_stream(path):
            raise InputError(f"{name}: a checkpoint must be an ordinary file")
        content = path.read_bytes() if path.exists() else b""
        heading = json.dumps({_KEY: fingerprint}).encode() + b"\n"
        if content and not content.startswith(heading):
            is_ours = content.startswith(f'{{"{_KEY}"'.encode())
            cause = "was made from other data or settings" if is_ours else "is not a checkpoint"
            raise InputError(f"{name}: {cause}; name another file for this search")
        # Whatever follows the last line end was cut off by a kill.
        lines = content.split(b"\n")[1:-1]
        try:
            self.outcomes = [Outcome.from_dict(fields) for line in lines for fields in json.loads(line)]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{name}: the checkpoint is damaged; name another file for this search") from error
        with replacing(path) as file:
            file.writelines([heading, *(line + b"\n" for line in lines)])

    def add(self, outcomes: list[Outcome]) -> None:
        with self._path.open("ab") as file:
            file.write(json.dumps([outcome.to_dict() for outcome in outcomes]).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
