"""Tell which layout a sheet has, and read it by that layout."""

from collections.abc import Iterator
from dataclasses import replace

from kpcomplete.ratings.names import Role
from kpcomplete.reading.layouts import jester, matrix_market, netflix
from kpcomplete.reading.layouts.baskets import Baskets, find_baskets, looks_like_baskets, read_baskets
from kpcomplete.reading.layouts.columns import Columns, find_columns
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.grid import WideLayout, find_grid
from kpcomplete.reading.layouts.heading import find_heading
from kpcomplete.reading.layouts.profile import Profile
from kpcomplete.reading.layouts.purchases import is_log
from kpcomplete.reading.layouts.triplets import read_triplets
from kpcomplete.reading.layouts.verdicts import choose_layout
from kpcomplete.reading.layouts.wide import read_grid
from kpcomplete.reading.options import Format

# Matrix Market and Netflix files describe themselves as they go, so their name is all that there is to decide.
Layout = Columns | WideLayout | Baskets | Format


def find_layout(reading: Reading) -> Layout:
    """Decide from the sample alone, and describe the result in the summary."""
    sheet, summary, options = reading.sheet, reading.summary, reading.options
    if not sheet.sample:
        raise summary.error("is empty")
    stated = options.stated_format
    if stated == Format.MATRIX_MARKET or (not stated and matrix_market.banner(sheet)):
        return _fixed(reading, Format.MATRIX_MARKET, "Matrix Market; user = row, item = column")
    if stated == Format.NETFLIX or (not stated and netflix.opens_block(sheet.sample[0])):
        summary.has_times = netflix.has_dates(reading)
        return _fixed(reading, Format.NETFLIX, "Netflix blocks; item = block, user = column 1")
    if stated == Format.BASKETS or (not stated and options.finds_purchases and looks_like_baskets(reading)):
        baskets = find_baskets(reading)
        summary.is_implicit, summary.has_times = reading.needs_ratings, baskets.time_at is not None
        return _fixed(reading, baskets, f"baskets {sheet.form}; {baskets}")
    profile = Profile(reading, find_heading(reading))
    is_jester = not stated and jester.count_column(profile.heading) is not None
    chosen = Format.JESTER if is_jester else stated or (Format.TRIPLETS if is_log(profile) else choose_layout(profile))
    if chosen == Format.TRIPLETS:
        if own := profile.own_missing():
            raise summary.error(f"has one column of ratings, so it takes no COLUMN=VALUE: give --missing {own[0][1]}")
        columns = find_columns(profile)
        shown = {role: at for role, at in columns.positions.items() if role is not Role.TIME or reading.wants_times}
        summary.layout = f"{columns.kind} {sheet.form}; {replace(columns, positions=shown)}"
        summary.is_implicit = reading.needs_ratings and Role.RATING not in shown
        if (time_at := columns.positions.get(Role.TIME)) is not None:
            summary.has_times, summary.time_name = True, columns.header[time_at] if columns.header else ""
        return columns
    if chosen == Format.JESTER:
        grid = jester.find_jester_grid(profile)
        return _fixed(reading, grid, f"Jester table {sheet.form}; {grid}, {jester.UNRATED} = unrated")
    grid = find_grid(profile)
    return _fixed(reading, grid, f"wide table {sheet.form}; {grid}")


def read_entries(reading: Reading, layout: Layout) -> Iterator[Entries]:
    if isinstance(layout, Columns):
        return read_triplets(reading, layout)
    if isinstance(layout, WideLayout):
        return read_grid(reading, layout)
    if isinstance(layout, Baskets):
        return read_baskets(reading, layout)
    return netflix.read_blocks(reading) if layout == Format.NETFLIX else matrix_market.read_coordinates(reading)


def holds_clicks(layout: Layout | None) -> bool:
    """Whether the source has pairs and no ratings."""
    return isinstance(layout, Baskets) or (isinstance(layout, Columns) and Role.RATING not in layout.positions)


def _fixed(reading: Reading, layout: WideLayout | Baskets | Format, description: str) -> Layout:
    """A layout that has no room for a column of weights."""
    summary, options, name = reading.summary, reading.options, description.partition(";")[0]
    if options.weights is not None and reading.needs_ratings:
        raise summary.error(f"has no column for --weights, which needs one rating to a row ({name})")
    if isinstance(layout, Format) and set(options.ignore) - {"3"}:
        raise summary.error(f"has only column 3 to spare for --ignore ({name})")
    summary.layout = description
    return layout
