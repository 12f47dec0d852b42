"""Read a source in parts, here or on other machines: the files of a folder, or runs of lines of one large file.

`plan_parts` decides the layout once, from the head of the source. `read_part` reads one part under that plan.
`Summary.absorb` adds up what the parts report. Plans, parts and what they give can all be pickled.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from kpcomplete.reading.containers import source as sources
from kpcomplete.reading.containers.folders import part_files, partition_values
from kpcomplete.reading.containers.source import FileKind, Source, open_run, open_source
from kpcomplete.reading.gather import Gathered, gather
from kpcomplete.reading.layouts.columns import Columns
from kpcomplete.reading.layouts.detect import Layout, find_layout, read_entries
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.sparse import read_sparse
from kpcomplete.reading.options import DETECT, Duplicates, Format, ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.decoding import evident_encoding
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.timed import TimeReader, WantsTimes
from kpcomplete.support.errors import counted, printable

Reader = Callable[[Reading, Layout], Iterator[Entries]]
Finder = Callable[[Reading], Layout]


@dataclass(frozen=True)
class FilePart:
    """A file, or the run of its bytes that begins at `first_line`.

    In a folder, `number` counts the parts from 1, and `constants` are the columns that Hive keeps in the path.
    """

    path: Path
    run: range | None = None
    first_line: int = 1
    number: int = 0
    constants: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """How to read each of `parts`. `summary` describes the layout, and is what the parts' summaries are added to."""

    parts: list[FilePart]
    options: ReadOptions
    summary: Summary
    needs_ratings: bool
    wants_times: WantsTimes
    layout: Layout | None = None
    names: list[str] | None = None


@dataclass(frozen=True, eq=False)
class Stream:
    """The entries of a whole source, to be iterated once. `summary` is complete after the last."""

    blocks: Iterator[Entries]
    summary: Summary
    layout: Layout | None


def plan_parts(
    source: str | Path, options: ReadOptions = DETECT, *, times: WantsTimes = False, part_bytes: int | None = None
) -> Plan:
    """List the parts of a file or folder in order. A plain file of triplets is cut about every `part_bytes`."""
    plan = _plan_any(source, options, _with_newest(times, options), part_bytes)
    if plan.wants_times and plan.summary.has_times:
        # The parts must agree on how times are written, so read as far as it takes to tell.
        with open_entries(source, options, needs_ratings=True, wants_times=times) as stream:
            next(filter(len, stream.blocks), None)
        plan.summary.time_format = stream.summary.time_format
        plan.summary.remarks = list(dict.fromkeys(plan.summary.remarks + stream.summary.remarks))
    return plan


def _plan_any(source: str | Path, options: ReadOptions, times: WantsTimes, part_bytes: int | None) -> Plan:
    if plan := _plan_folder(source, options, needs_ratings=True, wants_times=times):
        return plan
    with open_source(source) as opened:
        path = opened.summary.path
        if path is None or not path.is_file():
            raise opened.summary.error("is a pipe, which cannot be read in parts: name a file or a folder")
        plan = Plan([FilePart(path)], options, opened.summary, needs_ratings=True, wants_times=times)
        if opened.kind is FileKind.SPARSE:
            return plan
        plan = _decided(plan, opened, Sheet(opened, options))
        is_plain = opened.on_disk and opened.kind is FileKind.TEXT and not evident_encoding(opened.head)
    if part_bytes and is_plain and isinstance(plan.layout, Columns):
        return replace(plan, parts=list(_runs(path, part_bytes, plan.layout.after_line)))
    return plan


def read_part(plan: Plan, part: FilePart) -> Gathered:
    """A part's entries in file order, before repeats are settled, under vocabularies of its own. There may be none."""
    with _open_part(plan, part, read_entries) as stream:
        stream.summary.time_format, stream.summary.time_name = plan.summary.time_format, plan.summary.time_name
        blocks = _timed(stream, plan.options, plan.wants_times, needs_ratings=True).blocks
        gathered = gather(blocks, stream.summary, plan.options)
    return replace(gathered, origins=[(0, part.path.name if part.number else "")])


@contextmanager
def open_entries(
    source: str | Path,
    options: ReadOptions,
    *,
    needs_ratings: bool,
    wants_times: WantsTimes,
    read: Reader = read_entries,
    find: Finder = find_layout,
) -> Iterator[Stream]:
    """Open any source. A folder's parts come one after another; a file or a pipe is opened only once."""
    wants_times = _with_newest(wants_times, options) if needs_ratings else wants_times
    timed = partial(_timed, options=options, wants_times=wants_times, needs_ratings=needs_ratings)
    if plan := _plan_folder(source, options, needs_ratings=needs_ratings, wants_times=wants_times, find=find):
        yield timed(Stream(_one_after_another(plan, read), plan.summary, plan.layout))
        return
    with open_source(source) as opened:
        if opened.kind is FileKind.SPARSE:
            yield Stream(read_sparse(opened, options), opened.summary, None)
            return
        reading = Reading(Sheet(opened, options), options, needs_ratings=needs_ratings, wants_times=bool(wants_times))
        layout = find(reading)
        yield timed(Stream(read(reading, layout), opened.summary, layout))


def _with_newest(wants_times: WantsTimes, options: ReadOptions) -> WantsTimes:
    return wants_times or ("auto" if options.duplicates == Duplicates.NEWEST else False)


def _timed(stream: Stream, options: ReadOptions, wants_times: WantsTimes, *, needs_ratings: bool) -> Stream:
    reader = TimeReader(stream.summary, options, wants_times, needs_ratings=needs_ratings)
    return replace(stream, blocks=reader.read(stream.blocks)) if wants_times else stream


def folder_parts(source: str | Path, summary: Summary | None = None) -> list[FilePart]:
    """The parts of a folder that holds one table. Any other source has none. `summary` is told what was skipped."""
    folder, summary = Path(source), summary or Summary(printable(str(source)))
    try:
        files = part_files(folder, summary) if str(source) != "-" and folder.is_dir() else []
    except OSError as error:
        raise summary.error(f"cannot be read: {os.strerror(error.errno or 0).lower()}") from error
    parts = [FilePart(path, number=at, constants=partition_values(path, folder)) for at, path in enumerate(files, 1)]
    if len({tuple(part.constants) for part in parts}) > 1:
        raise summary.error("has parts that are not all partitioned by the same columns")
    return parts


def _plan_folder(
    source: str | Path,
    options: ReadOptions,
    *,
    needs_ratings: bool,
    wants_times: WantsTimes,
    find: Finder = find_layout,
) -> Plan | None:
    listing = Summary(printable(str(source)))
    parts = folder_parts(source, listing)
    if not parts:
        return None
    # Spark writes parts that are empty, or only a header, and these say little of the layout.
    heights = {}
    for at, part in enumerate(parts):
        with open_source(part.path) as opened:
            heights[at] = min(len(Sheet(opened, options).sample), 2)
        if heights[at] == 2:
            break
    first = parts[max(heights, key=heights.__getitem__)]
    with open_source(first.path) as opened:
        plan = Plan(parts, options, opened.summary, needs_ratings, wants_times)
        plan = _decided(plan, opened, Sheet(opened, options, constants=first.constants), find)
    summary = plan.summary
    summary.name, summary.path = listing.name, Path(source)
    summary.absorb(listing)
    summary.layout = f"{counted(len(parts), 'part')} of {summary.layout}"
    return plan


def _decided(plan: Plan, opened: Source, sheet: Sheet, find: Finder = find_layout) -> Plan:
    reading = Reading(sheet, plan.options, needs_ratings=plan.needs_ratings, wants_times=bool(plan.wants_times))
    layout = find(reading)
    summary = replace(deepcopy(opened.summary), bad_lines=0, first_bad_line="")  # the part will count its own
    options = replace(plan.options, sep=sheet.separator)
    return replace(plan, options=options, summary=summary, layout=layout, names=opened.names)


def _one_after_another(plan: Plan, read: Reader) -> Iterator[Entries]:
    for part in plan.parts:
        with _open_part(plan, part, read) as stream:
            yield from (replace(block, origin=part.path.name) for block in stream.blocks)
        plan.summary.absorb(stream.summary)


@contextmanager
def _open_part(plan: Plan, part: FilePart, read: Reader) -> Iterator[Stream]:
    with open_source(part.path) if part.run is None else open_run(part.path, part.run) as opened:
        if plan.layout is None:
            yield Stream(read_sparse(opened, plan.options), opened.summary, None)
            return
        opened.names = plan.names
        sheet = Sheet(opened, plan.options, constants=part.constants, first_line=part.first_line)
        reading = Reading(
            sheet, plan.options, needs_ratings=plan.needs_ratings, wants_times=bool(plan.wants_times), part=part.number
        )
        layout = _placed(plan.layout, sheet) if part.number and sheet.sample else plan.layout
        yield Stream(read(reading, layout) if sheet.sample else iter([]), opened.summary, layout)


def _placed(layout: Layout, sheet: Sheet) -> Layout:
    """The layout of a folder, for a part that may or may not repeat the header."""
    if isinstance(layout, Format):
        return layout
    names = [name for name in layout.header or [] if name and name not in sheet.constants]
    opening = [line for line in [*sheet.comments, *sheet.sample] if line.number <= layout.after_line]
    cells = [[cell for cell in line.cells if cell] for line in opening]
    if names and not any(line[1:] == names[1:] for line in cells):
        if any(len({name for name in names if not name.isdecimal()}.intersection(line)) > 1 for line in cells):
            raise sheet.summary.error(
                f"has other columns than the first part, whose are {', '.join(map(repr, names[:12]))}"
            )
        return replace(layout, after_line=0)
    return layout if names else replace(layout, after_line=0)


def _runs(path: Path, size: int, after_line: int) -> Iterator[FilePart]:
    """Cut a file at line ends that lie outside quotes, counting the lines so that messages can name them."""
    start, first_line, lines, quotes, escapes = 0, 1, 0, 0, 0
    with path.open("rb") as file:
        while block := file.read(min(size, sources.BLOCK_BYTES)) + file.readline(sources.BLOCK_BYTES):
            lines, quotes = lines + block.count(b"\n"), quotes + block.count(b'"')
            escapes += block.replace(b"\\\\", b"").count(b'\\"') if b"\\" in block else 0
            is_outside = quotes % 2 == escapes % 2 == 0  # whether or not a backslash escapes a quote
            if file.tell() - start >= size and block.endswith(b"\n") and is_outside and lines > after_line:
                yield FilePart(path, range(start, file.tell()), first_line)
                start, first_line = file.tell(), lines + 1
        if file.tell() > start:
            yield FilePart(path, range(start, file.tell()), first_line)
