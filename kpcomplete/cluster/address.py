"""What `--scheduler` names: an address, or the JSON file that `dask scheduler --scheduler-file` writes."""

import json
import time
from contextlib import suppress
from pathlib import Path

from kpcomplete.support.errors import InputError, printable

# A job script may start the scheduler just before the command, and Dask does not write its file all at once.
_SECONDS_FOR_THE_FILE = 5


def scheduler_address(scheduler: str) -> str:
    path = Path(scheduler)
    if "://" in scheduler or not (path.suffix == ".json" or "/" in scheduler or path.is_file()):
        return scheduler
    deadline = time.monotonic() + _SECONDS_FOR_THE_FILE
    while True:
        try:
            return _address_in(path)
        except InputError:
            if time.monotonic() > deadline:
                raise
        time.sleep(0.1)


def _address_in(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(f"the scheduler file {printable(str(path))} cannot be read: {cause}") from error
    with suppress(ValueError, TypeError, KeyError):
        if isinstance(address := json.loads(content)["address"], str) and address:
            return address
    raise InputError(f"{printable(str(path))} is not a Dask scheduler file: it is not JSON with an 'address'")
