"""Let SIGINT and SIGTERM end a fit with a model in hand."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from threading import Event

from kpcomplete.cli.output.streams import is_standard_output
from kpcomplete.support.files import is_stream

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupt(Event):
    """Set by the first signal. `status` is then the exit status that a shell reports for it."""

    status = 0


@contextmanager
def catching_signals() -> Iterator[Interrupt]:
    """A signal sets the event, and a second SIGINT ends the program at once."""
    interrupt = Interrupt()
    usual = {number: signal.getsignal(number) for number in _SIGNALS}

    def catch(number: int, _: object) -> None:
        interrupt.status = interrupt.status or 128 + number
        interrupt.set()
        # Schedulers and `timeout` may send SIGTERM more than once; only a person's second Ctrl-C means "now".
        if number == signal.SIGINT:
            signal.signal(number, signal.default_int_handler)

    for number in _SIGNALS:
        signal.signal(number, catch)
    try:
        yield interrupt
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def interrupted_name(path: Path) -> Path:
    """A name beside `path` that no file has."""
    if is_standard_output(path) or is_stream(path):
        return path
    marks = (".interrupted" if number == 1 else f".interrupted-{number}" for number in count(1))
    return next(name for mark in marks if not (name := path.with_name(f"{path.stem}{mark}{path.suffix}")).exists())
