"""Read a table of facts about users or items: an id, and any other columns as text."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from kpcomplete.ratings.names import Role, is_id_name, named_columns, plain_name, role_of
from kpcomplete.reading.containers.source import open_source
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.layouts.grid import distinct_name
from kpcomplete.reading.layouts.heading import find_heading
from kpcomplete.reading.layouts.profile import Profile, SampleColumn
from kpcomplete.reading.options import DETECT, ReadOptions
from kpcomplete.reading.parts import FilePart, folder_parts
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.values import NumberReader, is_number
from kpcomplete.support.errors import printable

_FILES = {Role.ITEM: ("movies", "u.item", "items"), Role.USER: ("users", "u.user")}
_GENRES = (
    "unknown,Action,Adventure,Animation,Children's,Comedy,Crime,Documentary,Drama,Fantasy,Film-Noir,Horror,Musical,"
    "Mystery,Romance,Sci-Fi,Thriller,War,Western"
)
# MovieLens gives these files no header. They are known by their side, their separator and their width.
_MOVIELENS = {
    (Role.ITEM, "::", 3): "item,title,genres",
    (Role.ITEM, "|", 24): f"item,title,release date,video release date,IMDb URL,{_GENRES}",
    (Role.USER, "::", 5): "user,gender,age,occupation,zip code",
    (Role.USER, "|", 5): "user,age,gender,occupation,zip code",
}


def read_side_table(
    source: str | Path, side: Literal["user", "item"], options: ReadOptions = DETECT
) -> tuple[list[str], dict[str, list[str]], Summary]:
    """The id of each row, the cells of each other column by its name, and an account of what was read.

    An id may have several rows. A gap is "", and numbers have a decimal point.
    """
    ids: list[str] = []
    columns: dict[str, list[str]] = {}
    summary = Summary(printable(str(source)), Path(source))
    parts, options = folder_parts(source, summary), replace(options, weights=None)
    for part in parts or [FilePart(Path(source))]:
        with open_source(part.path, _FILES[Role(side)]) as opened:
            sheet = Sheet(opened, options, constants=part.constants)
            reading = Reading(sheet, options, needs_ratings=False, wants_times=False)
            more_ids, more = _read(reading, Role(side)) if sheet.sample else ([], {})
        for name in columns | more:
            columns.setdefault(name, [""] * len(ids)).extend(more.get(name, [""] * len(more_ids)))
        ids += more_ids
        if parts:
            summary.absorb(opened.summary)
            summary.layout = opened.summary.layout if more_ids else summary.layout
        else:
            summary = opened.summary
    if not ids:
        raise summary.error("holds no rows")
    if not columns:
        raise summary.error(f"has no column beside its ids ({summary.layout}); try --sep")
    summary.count, summary.noun = len(ids), "row"
    summary.finish()
    return ids, {name: _with_points(cells) for name, cells in columns.items()}, summary


def _read(reading: Reading, side: Role) -> tuple[list[str], dict[str, list[str]]]:
    sheet, heading = reading.sheet, find_heading(reading)
    profile = Profile(reading, heading)
    known = _MOVIELENS.get((side, sheet.separator, heading.width)) if is_number(heading.top.cells[0]) else None
    has_header = _has_header(profile) if known is None else bool(reading.options.header)
    if not has_header:
        names = known.split(",") if known else []
        profile = Profile(
            reading, replace(heading, below=[heading.top.cells, *heading.below], names=names, subheads=[])
        )
    label = _id_column(profile, side)
    kept = [column for column in profile.columns if column is not label]
    # What has no name under a header is a saved index, or a trailing separator.
    kept = [
        column for column in kept if column.name or not has_header or not (column.counts_rows or not any(column.cells))
    ]
    reading.summary.layout = f"table {sheet.form}; {side} = {label}"
    ids: list[str] = []
    columns: list[list[str]] = [[] for _ in kept]
    for rows in sheet.rows(heading.top.number - (not has_header)):
        bad = rows.overflowing(len(profile.all)) | rows.column(label.position).blank()
        reading.refuse(rows, bad, partial(_fault, reading, len(profile.all), side))
        rows = rows.select(~bad)
        if len(rows):
            labels = rows.column(label.position).ids()
            ids += [labels.distinct[code] for code in labels.codes.tolist()]
            for cells, column in zip(columns, kept, strict=True):
                tokens = rows.column(column.position)
                texts = ["" if reading.numbers.is_missing(text) else text.strip() for text in tokens.texts()]
                cells += [texts[code] for code in tokens.codes.tolist()]
    taken: Counter[str] = Counter()
    return ids, {distinct_name(column.name or str(column), taken): columns[at] for at, column in enumerate(kept)}


def _has_header(profile: Profile) -> bool:
    if profile.has_names or profile.reading.options.header is not None:
        return profile.has_names
    # Over columns of words, a header is a row that has no number and none of their words.
    tops = zip(profile.heading.top.cells, profile.all, strict=False)
    has_header = not any(is_number(cell) or (cell and cell in column.cells) for cell, column in tops)
    if has_header:
        profile.reading.summary.remark(f"took {profile.reading.shown(profile.heading.top.cells)} as a header")
    return has_header


def _id_column(profile: Profile, side: Role) -> SampleColumn:
    options, columns = profile.reading.options, profile.columns or profile.all
    if options.id_column is not None:
        return profile.find(options.id_column, "--id-column")
    at = named_columns([column.name for column in columns]).get(side)
    named = None if at is None else columns[at]
    if named and is_id_name(named.name):
        return named
    if bare := [column for column in columns if plain_name(column.name) == "id"]:
        return bare[0]
    first = (
        columns[1]
        if len(columns) > 2 and not columns[0].name and columns[1].name and columns[0].counts_rows
        else columns[0]
    )
    # A title or an artist is more often a fact about the item than its id.
    is_fact = named and plain_name(named.name).endswith(("title", "name", "artist", "s")) and first.variety == 1
    return named if named and not (is_fact and role_of(first.name) in (None, side)) else first


def _fault(reading: Reading, width: int, side: Role, cells: list[str]) -> str:
    return reading.wrong_width(cells, width) if any(cells[width:]) else f"there is no {side} in {reading.shown(cells)}"


def _with_points(cells: list[str]) -> list[str]:
    """Decimal commas become points, in a column that is plainly all numbers."""
    distinct = set(cells)
    if not any("," in cell for cell in distinct):
        return cells
    numbers = NumberReader().read(np.array([cell.encode() for cell in distinct], dtype=object))
    return cells if np.isinf(numbers).any() else [cell.replace(",", ".") for cell in cells]
