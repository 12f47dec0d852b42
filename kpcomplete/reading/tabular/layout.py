"""Take a file for a table, however narrow or short, unless it is clearly a rating to a row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from kpcomplete.ratings.names import Role, is_id_name, is_index_name, is_time_name, named_columns, plain_name
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading.layouts import jester, matrix_market, netflix
from kpcomplete.reading.layouts.detect import Layout, find_layout
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.layouts.grid import WideLayout, distinct_name, has_items_in_rows, top_is_header
from kpcomplete.reading.layouts.heading import Heading, find_heading, full_names
from kpcomplete.reading.layouts.labels import find_id, find_labels
from kpcomplete.reading.layouts.profile import Content, Profile, SampleColumn
from kpcomplete.reading.layouts.verdicts import choose_layout
from kpcomplete.reading.options import Format
from kpcomplete.reading.tabular.written import Hint
from kpcomplete.reading.text.sheet import Line
from kpcomplete.reading.text.times import are_dates
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import InputError, quote

_FEWEST_ROWS_TO_JUDGE = 8
_LONG_ANSWER = 20


@dataclass(frozen=True)
class TableLayout(WideLayout):
    """A grid of all the columns, each with a hint."""

    hints: tuple[Hint, ...] = ()


@dataclass(frozen=True)
class Expected:
    """What is known of a table beforehand: that it is one, and the `names` and `has_header` of one like it."""

    is_table: bool = False
    names: Sequence[str] = ()
    has_header: bool | None = None


def find_table(reading: Reading, expected: Expected) -> Layout:
    sheet, options = reading.sheet, reading.options
    if not sheet.sample or options.stated_format not in (None, Format.WIDE, Format.JESTER) or options.weights:
        return find_layout(reading)
    if not options.stated_format and (matrix_market.banner(sheet) or netflix.opens_block(sheet.sample[0])):
        return find_layout(reading)
    profile = Profile(reading, _with_questions(find_heading(reading), reading.sheet.sample))
    if options.format == Format.JESTER or (not options.format and jester.count_column(profile.heading) is not None):
        return _from_jester(find_layout(reading))
    has_header = _shows_names(profile, expected)
    is_table = options.stated_format or expected.is_table or has_header is not None
    if not is_table and _is_clearly_triplets(profile):
        return find_layout(reading)
    if options.header is not None or has_header is None:
        has_header = _has_header(profile)
    grid = _grid(profile if has_header else Profile(reading, profile.heading, with_top=True), has_header=has_header)
    reading.summary.layout = f"a table {sheet.form}" + ", with no header" * (not has_header)
    return grid


def _shows_names(profile: Profile, expected: Expected) -> bool | None:
    """Whether there is a header, if the table that is expected settles it."""
    names, top = set(expected.names), [id_text(name) for name in profile.heading.names]
    shared = [name for name in top if name in names]
    if expected.has_header is not False and (any(not is_number(name) for name in shared) or set(top) == names):
        return True
    return False if expected.has_header is False and profile.heading.width == len(names) else None


def _is_clearly_triplets(profile: Profile) -> bool:
    reading = profile.reading
    if not profile.heading.below and not any(map(is_number, profile.heading.names)):
        return False
    # The verdict may leave a remark or refuse the file, neither of which applies to a table.
    remarks, roles = list(reading.summary.remarks), named_columns(profile.heading.names) if profile.has_names else {}
    try:
        if choose_layout(profile) != Format.TRIPLETS:
            return False
    except InputError:
        return False
    finally:
        reading.summary.remarks = remarks
    columns = (profile if profile.has_names else Profile(reading, profile.heading, with_top=True)).columns
    columns = columns[1:] if len(columns) > 3 and columns[0].counts_rows else columns
    untimed = [column for column in columns if column.content is not Content.TIME]
    if {Role.USER, Role.ITEM} <= roles.keys():
        return Role.RATING in roles or len(untimed) <= 3
    keys, rest = columns[:2], [column for column in columns[2:] if column in untimed]
    if len(keys) < 2 or any(
        _gaps(key, reading) or key not in untimed or not (key.words or key.is_whole) for key in keys
    ):
        return False
    is_rated = bool(rest) and rest[0].content is Content.NUMBER
    if not profile.has_names:
        return (is_rated or not rest) and (len(rest) <= 1 or len(untimed) < len(columns)) and not _has_marks(rest)
    are_pairs = len(set(zip(keys[0].cells, keys[1].cells, strict=True))) > 0.9 * len(keys[0].cells)
    repeats = [key.variety < 1 for key in keys]
    names_twice = repeats[0] or (repeats[1] and bool(keys[1].words))
    if Role.RATING in roles and rest and rest[0].position == roles[Role.RATING]:
        return are_pairs and not any(column.gaps for column in rest[1:]) and (all(repeats) or not rest[0].gaps)
    return len(rest) == 1 and is_rated and are_pairs and (all(repeats) or (names_twice and not rest[0].gaps))


def _gaps(column: SampleColumn, reading: Reading) -> bool:
    """A blank id or two among many are bad lines."""
    return sum(map(reading.numbers.is_missing, column.cells)) > len(column.cells) // 50


def _has_marks(columns: list[SampleColumn]) -> bool:
    return any("?" in column.cells for column in columns)


def _with_questions(heading: Heading, sample: list[Line]) -> Heading:
    """A survey's second header row, found where there are no numbers to show it: it is unlike all the answers."""
    if heading.subheads or len(heading.below) <= _FEWEST_ROWS_TO_JUDGE:
        return heading
    first, *body = heading.below
    answers = [{cells[at] for cells in body if at < len(cells)} for at in range(len(first))]
    few = [at for at, found in enumerate(answers) if len(found) <= len(body) / 3 and any(found)]
    is_long = any(len(first[at]) > _LONG_ANSWER or first[at] == "Response" for at in few) or len(few) > 3
    if len(few) < 2 or not is_long or any(first[at] in answers[at] or is_number(first[at]) for at in few):
        return heading
    subheads = [sample[-len(heading.below)]]
    return replace(heading, subheads=subheads, names=full_names(heading.names, subheads, few))


def _has_header(profile: Profile) -> bool:
    """Words above numbers or dates are names, and a word that recurs further down its column is not."""
    reading, top = profile.reading, profile.heading.top.cells
    if reading.options.header is not None or reading.sheet.has_names or profile.heading.names != top:
        return top_is_header(profile)
    named = [column for column in profile.all if not reading.is_value(column.name)]
    if any(_is_unlike(column, reading) for column in named):
        return True
    labels = [column for column in named if column.content is Content.TEXT and column.variety <= 0.5]
    if 2 * sum(column.name in column.cells for column in labels) > len(labels) or "?" in top:
        return False
    return top_is_header(profile) if len(named) < len(top) else True


def _is_unlike(column: SampleColumn, reading: Reading) -> bool:
    if column.content is Content.TIME:
        return not are_dates([column.name]) and not column.name[0].isdigit()
    return column.content is Content.NUMBER and column.name not in column.cells and bool(reading.refuses([column.name]))


def _grid(profile: Profile, *, has_header: bool) -> TableLayout:
    reading, heading = profile.reading, profile.heading
    options, labels = reading.options, find_labels(profile)
    if has_header and profile.all[0] in profile.columns and not profile.all[0].name:
        labels = {profile.all[0]: "index"} | labels
    label = find_id(profile, labels) if options.id_column is None else profile.find(options.id_column, "--id-column")
    width = len(profile.all)
    if has_header:
        width = 1 + max(column.position for column in profile.all if column.name or any(column.cells))
        reading.summary.tally(len(heading.subheads), "more row", "took {} as part of the header")
    columns = profile.all[:width]
    hints = [Hint.IGNORED if column in profile.ignored else _hint(column, labels.get(column)) for column in columns]
    if label and options.id_column is not None:
        hints[label.position] = Hint.ID
    rated = [column for column, hint in zip(columns, hints, strict=True) if hint is Hint.RATINGS]
    items_in_rows = options.items_in_rows
    if items_in_rows is None:
        is_plain = all(column in rated or column is label or column in profile.ignored for column in columns)
        items_in_rows = is_plain and len(rated) > 1 and has_items_in_rows(profile, label, rated)
    first_line = 0 if heading.top == reading.sheet.sample[0] else heading.top.number - 1
    return TableLayout(
        heading.end if has_header else first_line,
        width,
        list(range(width)),
        _names(profile, columns) if has_header else _numbers(columns, hints),
        None if label is None else label.position,
        header=[column.name for column in columns] if has_header else None,
        header_line=heading.top.number if has_header else None,
        items_in_rows=items_in_rows,
        hints=tuple(hints),
    )


def _hint(column: SampleColumn, reason: str | None) -> Hint:
    """Numbers that merely look like ids or times are neither if they have gaps."""
    if reason == "survey record":
        return Hint.IGNORED
    if is_id_name(column.name) or (reason in ("id", "index") and (not column.gaps or is_index_name(column.name))):
        return Hint.ID if reason else Hint.RATINGS
    is_year = "year" in plain_name(column.name) and not column.words
    if reason == "time" and not is_year and (column.words or is_time_name(column.name) or not column.gaps):
        return Hint.TIME
    return Hint.OTHER if reason else Hint.RATINGS


def _names(profile: Profile, columns: list[SampleColumn]) -> list[str]:
    taken: Counter[str] = Counter()
    given = [id_text(column.name) or f"column {column.position + 1}" for column in columns]
    names = [distinct_name(name, taken) for name in given]
    for name, distinct in zip(given, names, strict=True):
        if name != distinct:
            profile.reading.summary.remark(f"the header repeats {quote(name)}; kept each, as {quote(f'{name} (2)')}")
    return names


def _numbers(columns: list[SampleColumn], hints: list[Hint]) -> list[str]:
    """Columns of numbers are numbered among themselves, as `fit` numbers its items."""
    names, count = [], 0
    for column, hint in zip(columns, hints, strict=True):
        count += (is_numbered := hint is Hint.RATINGS or (hint is Hint.IGNORED and bool(column.numbers)))
        names.append(str(count) if is_numbered else f"column {column.position + 1}")
    return names


def _from_jester(grid: Layout) -> TableLayout:
    assert isinstance(grid, WideLayout)
    names = dict(zip(grid.positions, grid.column_ids, strict=True))
    whole = replace(grid, positions=list(range(grid.width)))
    whole = replace(whole, column_ids=[names.get(at, f"column {at + 1}") for at in whole.positions])
    return TableLayout(
        **vars(whole), hints=tuple(Hint.RATINGS if at in names else Hint.IGNORED for at in whole.positions)
    )
