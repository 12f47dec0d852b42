"""What a person sees: notices and progress on standard error, and tables."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO, TextIO

if TYPE_CHECKING:
    from rich.console import Console

    from kpcomplete.reading.summary import Summary
    from kpcomplete.solvers.control import Progress
    from kpcomplete.support.notices import Notice

_SECONDS_BETWEEN_LOG_LINES = 10
_SECONDS_BEFORE_PROGRESS = 2
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def defused(text: str) -> str:
    """The text with every character that a terminal would obey spelled out."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(line: str) -> None:
    # A log that has gone away must not cost a batch job its result.
    with suppress(OSError):
        if sys.stderr:
            print(defused(line), file=sys.stderr, flush=True)  # noqa: T201


@dataclass(frozen=True)
class Messages:
    """Standard error, which `--quiet` leaves to errors alone."""

    quiet: bool

    def note(self, line: str) -> None:
        if not self.quiet:
            say(line)

    def notify(self, notice: "Notice") -> None:
        if notice.is_warning:
            say(f"warning: {notice.text}")
        else:
            self.note(notice.text)

    def was_read(self, summary: "Summary") -> None:
        for line in (summary.line(), *summary.notices()):
            self.note(line)
        for line in summary.alarms:
            say(f"warning: {summary.name}: {line}")

    @contextmanager
    def progress(self, first: str) -> Iterator[Callable[..., None]]:
        """Give a function of a description and, optionally, the work done and the total.

        A terminal gets a live bar; anything else gets a plain line now and then.
        """
        if self.quiet or not (sys.stderr and sys.stderr.isatty()):
            yield self._occasional_lines()
            return
        from rich import progress

        text = progress.TextColumn("{task.description}", markup=False)
        columns = progress.SpinnerColumn(), text, progress.BarColumn(20), progress.TimeElapsedColumn()
        with progress.Progress(*columns, console=_console(sys.stderr), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(first, total=None)
            yield lambda line, done=0, total=None: bar.update(task, description=line, completed=done, total=total)

    @contextmanager
    def counting(self, output: BinaryIO, noun: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
        """Give a function of how many are done, for a command that streams rows. A short one shows nothing."""
        started = time.monotonic()
        show: Callable[..., None] | None = None

        def count(done: int) -> None:
            nonlocal show
            spent = time.monotonic() - started
            # Rows on a terminal are their own sign of life, and a bar would be drawn among them.
            if spent > _SECONDS_BEFORE_PROGRESS and not output.isatty():
                show = show or stack.enter_context(self.progress(noun))
                left = f" of {total:,} {noun}, {time_left(spent * (total / done - 1))}" if total else f" {noun}"
                show(f"{done:,}{left}", done, total)

        with ExitStack() as stack:
            yield count

    def _occasional_lines(self) -> Callable[..., None]:
        due = 0.0

        def log(line: str, *_: object) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES
                self.note(line)

        return log


def describe_step(progress: "Progress") -> str:
    gap = "" if progress.gap is None else f", gap about {progress.gap:.1%}"
    left = "" if progress.seconds_left is None else f", {time_left(progress.seconds_left)}"
    return f"{progress.stage}: step {progress.step}, rank {progress.rank}{gap}{left}"


def time_left(seconds: float) -> str:
    if seconds < 100:
        return f"about {max(1, round(seconds))} s left"
    return f"about {seconds / 60:.0f} min left" if seconds < 6000 else f"about {seconds / 3600:.1f} h left"


def show_table(stream: TextIO, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Print aligned columns. With a header, every column but the first holds numbers."""
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=bool(header), pad_edge=False)
    for position, name in enumerate(header):
        table.add_column(name, justify="right" if position else "left", overflow="fold")
    for label, *cells in rows:
        table.add_row(Text(defused(label), style="cyan"), *(Text(defused(cell)) for cell in cells))
    console = _console(stream)
    with console.capture() as captured:
        console.print(table)
    stream.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def _console(stream: TextIO) -> "Console":
    from rich.console import Console

    is_terminal = stream.isatty()
    colours = is_terminal and not os.environ.get("NO_COLOR")
    # Off a terminal no line is wrapped, so that each can be found with grep.
    width = None if is_terminal else 1000
    return Console(file=stream, force_terminal=is_terminal, color_system="auto" if colours else None, width=width)
