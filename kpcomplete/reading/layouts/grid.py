"""Decide where a wide table has its header, its ids and its ratings."""

from collections import Counter
from dataclasses import dataclass
from statistics import median

from kpcomplete.ratings.names import Role, is_corner_name, role_of
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading.layouts.labels import find_id, find_labels
from kpcomplete.reading.layouts.profile import Content, Profile, SampleColumn, are_years, counts_up
from kpcomplete.reading.layouts.verdicts import TO_NUMBERS, worded_answers_problem
from kpcomplete.reading.options import Duplicates
from kpcomplete.reading.summary import listed
from kpcomplete.reading.text.values import to_number

_FEWEST_TO_SIZE = 5
_SIZES_APART = 3
# A review scores at most about this many aspects of its item.
_MOST_ASPECTS = 12


@dataclass(frozen=True)
class WideLayout:
    """Below line `after_line`, rows of `width` cells have ratings at `positions`, under `column_ids`.

    Rows are named by the cell at `label_at`, or numbered from 1 if that is None. Rows of one name are one user
    if `shares_ids`, and are otherwise told apart. The columns at `unproven` were empty in the sample.
    """

    after_line: int
    width: int
    positions: list[int]
    column_ids: list[str]
    label_at: int | None
    header: list[str] | None = None
    items_in_rows: bool = False
    shares_ids: bool = True
    unproven: tuple[int, ...] = ()
    unrated: tuple[str, ...] = ()
    header_line: int | None = None
    own_missing: tuple[tuple[int, str], ...] = ()

    def __str__(self) -> str:
        row, column = ("item", "user") if self.items_in_rows else ("user", "item")
        label = "row number" if self.label_at is None else f"column {self.label_at + 1}"
        first, last, count = self.positions[0] + 1, self.positions[-1] + 1, len(self.positions)
        span = f"columns {first} to {last}" if count == last - first + 1 else f"{count} columns from {first} to {last}"
        return f"{row} = {label}, one {column} in each of {span}"


def distinct_name(name: str, taken: Counter[str]) -> str:
    """The name, or 'name (2)' and so on if it is taken. Either is then noted as taken."""
    distinct = name
    while taken[distinct]:
        taken[name] += 1
        distinct = f"{name} ({taken[name]})"
    taken[distinct] = 1
    return distinct


def find_grid(profile: Profile) -> WideLayout:
    reading, heading = profile.reading, profile.heading
    options, summary = reading.options, reading.summary
    if len(profile.all) < 2:
        raise summary.error("has one column, too few for a wide table; try --sep", heading.top.number)
    has_header = top_is_header(profile)
    if not has_header:
        profile = Profile(reading, heading, with_top=True)
    labels = find_labels(profile)
    if has_header and profile.all[0] in profile.columns and not profile.all[0].name:
        labels = {profile.all[0]: "index"} | labels
    label = find_id(profile, labels) if options.id_column is None else profile.find(options.id_column, "--id-column")
    rated = [column for column in profile.columns if column not in labels and column is not label]
    width = len(profile.all)
    if has_header:
        width = 1 + max(column.position for column in profile.all if column.name or any(column.cells))
        rated = [column for column in rated if id_text(column.name) or column.numbers]
    _check_rated(profile, rated, has_header=has_header)
    _name_left_out(profile, {column: reason for column, reason in labels.items() if column is not label})
    if has_header:
        after_line, column_ids = heading.end, _column_ids(profile, rated)
        summary.tally(len(heading.subheads), "more row", "took {} as part of the header")
    else:
        after_line = 0 if heading.top == reading.sheet.sample[0] else heading.top.number - 1
        # Leaving a column out does not renumber the rest.
        numbered = sorted({*rated, *(c for c in profile.ignored if c.numbers)}, key=lambda column: column.position)
        column_ids = [str(number) for number, column in enumerate(numbered, 1) if column not in profile.ignored]
    _mention_other_readings(profile, rated, labels)
    is_declared = options.id_column is not None or options.duplicates != Duplicates.LAST
    return WideLayout(
        after_line,
        width,
        [column.position for column in rated],
        column_ids,
        None if label is None else label.position,
        header=[column.name for column in profile.all[:width]] if has_header else None,
        header_line=heading.top.number if has_header else None,
        items_in_rows=has_items_in_rows(profile, label, rated)
        if options.items_in_rows is None
        else options.items_in_rows,
        own_missing=tuple(profile.own_missing()),
        shares_ids=is_declared or label is None or is_corner_name(label.name),
        unproven=tuple(column.position for column in rated if column.content is Content.EMPTY),
    )


def top_is_header(profile: Profile) -> bool:
    reading, heading = profile.reading, profile.heading
    if reading.options.header is not None:
        return reading.options.header
    top = heading.top.cells
    if reading.sheet.has_names or heading.names != top or (top[0] and is_corner_name(top[0])):
        return True
    below = [column for column in profile.all[1 : heading.top.width] if column.content is not Content.TEXT]
    names = [column.name for column in below]
    if 2 * len(reading.refuses(names)) >= len(names):
        return True
    if are_years([name for name in names if name and not reading.refuses([name])]) and to_number(top[0]) is None:
        return True
    # Items may be named by numbers, but these are whole, all different, and unlike a row of ratings.
    if len({name for name in names if id_text(name).isdecimal()}) < 0.9 * len(names):
        return False
    if is_corner_name(top[0]) or (len(top) > 5 and counts_up(top)) or (len(names) > 3 and counts_up(names)):
        return True
    largest = max((column.size for column in below if column.numbers), default=float("inf"))
    return max(abs(to_number(name) or 0) for name in names) > 2 * largest


def has_items_in_rows(profile: Profile, label: SampleColumn | None, rated: list[SampleColumn]) -> bool:
    """Whether the id column names items. Columns that differ much in size are measures, not users, so then not."""
    if label is None or role_of(label.name) is not Role.ITEM or label.position > rated[0].position:
        return False
    sizes = sorted(column.size for column in rated if len(column.numbers) >= _FEWEST_TO_SIZE) or [0]
    if sizes[-1] <= _SIZES_APART * median(sizes) <= _SIZES_APART**2 * sizes[len(sizes) // 10]:
        return True
    advice = f"if they are people who rated each {label}, give --items-in-rows"
    profile.reading.summary.remark(f"took the columns as items, since their ranges differ; {advice}")
    return False


def _mention_other_readings(profile: Profile, rated: list[SampleColumn], labels: dict[SampleColumn, str]) -> None:
    summary = profile.reading.summary
    if len(profile.worded_answers) > len(rated):
        summary.remark(f"{worded_answers_problem(profile)}, so they were left out: {TO_NUMBERS}")
    ratings = [column for column in rated if role_of(column.telling_name) is Role.RATING]
    keys = [column for column, reason in labels.items() if reason in ("text", "id") and 0.1 < column.variety < 0.8]
    if ratings and len(keys) > 1 and len(rated) <= _MOST_ASPECTS and not profile.reading.options.stated_format:
        columns = f"USER,ITEM,{ratings[0].position + 1}"
        summary.remark(f"if each row is one user's review of one item, name those columns with --columns {columns}")


def _check_rated(profile: Profile, rated: list[SampleColumn], *, has_header: bool) -> None:
    summary = profile.reading.summary
    if not rated:
        raise summary.error(f"has no column of numbers; {profile.seen()}: see --sep, --missing and --format")
    if unnamed := [column.position + 1 for column in rated if has_header and not id_text(column.name)]:
        advice = f"name it, or give --ignore {','.join(map(str, unnamed[:12]))} or --no-header"
        problem = f"column {unnamed[0]} holds ratings but has no name in the header; {advice}"
        raise summary.error(problem, profile.heading.top.number)


def _name_left_out(profile: Profile, labels: dict[SampleColumn, str]) -> None:
    groups: dict[str, list[str]] = {}
    for column, reason in (labels | dict.fromkeys(profile.ignored, "--ignore")).items():
        groups.setdefault(reason, []).append(str(column))
    if groups:
        shown = (f"{listed(names, 12, str)} ({reason})" for reason, names in groups.items())
        profile.reading.summary.remark(f"left out {'; '.join(shown)}")


def _column_ids(profile: Profile, rated: list[SampleColumn]) -> list[str]:
    names = [id_text(column.name) for column in rated]
    taken: Counter[str] = Counter()
    ids = [distinct_name(name, taken) for name in names]
    if renamed := {distinct: name for distinct, name in zip(ids, names, strict=True) if distinct != name}:
        repeated = listed(list(dict.fromkeys(renamed.values())))
        profile.reading.summary.remark(f"the header repeats {repeated}; kept each column, as {listed(list(renamed))}")
    return ids
