"""What it takes to wait for a cluster, and still notice a dead worker or a signal."""

import signal
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from threading import Thread, current_thread, main_thread
from typing import Any


def started(call: Callable[[], Any]) -> Future[Any]:
    """Make a blocking call in a daemon thread. A pool's thread would keep the program open if it never returned."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    return outcome


@contextmanager
def watching_signals() -> Iterator[Callable[[], int | None]]:
    """A function, for any thread, that gives the first SIGINT or SIGTERM so far. The handlers stay as they are."""
    if current_thread() is not main_thread():  # only that thread may watch
        yield lambda: None
        return
    # Python writes the number of each signal that it handles to its wakeup socket.
    reader, writer = socket.socketpair()
    received = bytearray()

    def first_signal() -> int | None:
        with suppress(BlockingIOError):
            received.extend(number for number in reader.recv(4096) if number in (signal.SIGINT, signal.SIGTERM))
        return received[0] if received else None

    with reader, writer:
        reader.setblocking(False)
        writer.setblocking(False)
        previous = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            yield first_signal
        finally:
            signal.set_wakeup_fd(previous)
