"""Decide which columns of a file of triplets hold the user, the item, the rating, the time and the weight."""

import re
from dataclasses import dataclass

from kpcomplete.ratings.names import (
    Role,
    is_comment_name,
    is_id_name,
    is_index_name,
    is_time_name,
    named_columns,
    plain_name,
    role_of,
)
from kpcomplete.reading.layouts.profile import Content, Profile, SampleColumn, are_timestamps
from kpcomplete.reading.layouts.purchases import Log, find_log
from kpcomplete.reading.layouts.role_checks import Roles, check_roles
from kpcomplete.reading.layouts.when import find_clock, find_time, holds_times
from kpcomplete.reading.text.times import are_clocks, are_dates
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import quote

_ABOUT_THE_ITEM = re.compile(r"year|.*(link|url|uri)|genres?|directors?|publisher|(title)?type|tags|(imdb|tmdb)id")
_HINTS_AT_RATING = re.compile(r"^(rating|score|stars?)[ _-]?(val|value|num|given)$", re.IGNORECASE)
_AUTHOR = re.compile(r"author(id|name)?")


@dataclass(frozen=True)
class Columns:
    """Data begins after line `after_line`, and each row has from `least` to `most` cells.

    `guessed` are the roles that neither the header nor an option gave, which the outcome may yet disprove.
    """

    positions: dict[Role, int]
    header: list[str] | None
    after_line: int
    least: int
    most: int
    weight_at: int | None = None
    guessed: frozenset[Role] = frozenset()
    clock_at: int | None = None  # the time of day, where the time's own column has only the date
    log: Log | None = None

    @property
    def in_use(self) -> list[int]:
        columns = (*self.positions.values(), self.weight_at, self.clock_at, *(self.log.in_use if self.log else []))
        return [at for at in columns if at is not None]

    @property
    def kind(self) -> str:
        return "triplets" if Role.RATING in self.positions else "purchases" if self.log else "pairs"

    def label(self, position: int) -> str:
        return quote(self.header[position]) if self.header else f"column {position + 1}"

    def __str__(self) -> str:
        shown = [f"{role} = {self.label(self.positions[role])}" for role in Role if role in self.positions]
        if Role.TIME in self.positions and self.clock_at is not None:
            shown[-1] += f" and {self.label(self.clock_at)}"
        return ", ".join(shown if self.weight_at is None else [*shown, f"weight = {self.label(self.weight_at)}"])


def find_columns(profile: Profile) -> Columns:
    reading, heading = profile.reading, profile.heading
    has_header = _has_header(profile)
    if not has_header:
        profile = Profile(reading, heading, with_top=True)
    header = [*heading.names, *reading.sheet.constants] if has_header else None
    most = len(header) if header else heading.width + len(reading.sheet.constants)
    if reading.needs_ratings and most < 3:
        most = max(most, len(heading.top.cells))
    columns = [column for column in profile.columns if column.position < most]
    given = _given_roles(profile) if reading.options.columns else {}
    log, given = (find_log(profile, given) if has_header else None) or (None, given)
    roles = given
    if not given:
        given = _named_roles(profile, columns)
        roles = _with_guesses(profile, columns, given, has_header=has_header)
        check_roles(profile, columns, roles, given)
    spare = [column for column in columns if column not in roles.values() or column is roles.get(Role.TIME)]
    is_settled = Role.TIME in roles and (reading.options.columns or not has_header)
    if not is_settled and (time := find_time(spare)):
        roles = roles | {Role.TIME: time}
    clock = find_clock(roles[Role.TIME], spare) if Role.TIME in roles else None
    if profile.ignored:
        reading.summary.remark(f"left out {', '.join(map(str, profile.ignored))} (--ignore)")
    weight_at = profile.weights.position if profile.weights and reading.needs_ratings else None
    positions = {role: column.position for role, column in roles.items()}
    # A row may lack trailing cells only where they are unused and often empty.
    needed = [at for role, at in positions.items() if role is not Role.TIME]
    needed += [column.position for column in profile.all[:most] if 2 * column.cells.count("") < len(column.cells)]
    after_line, guessed = heading.top.number - (not has_header), frozenset(roles.keys() - given.keys())
    least, clock_at = 1 + max(*needed, weight_at or 0), clock.position if clock else None
    return Columns(positions, header, after_line, least, most, weight_at, guessed, clock_at, log)


def _has_header(profile: Profile) -> bool:
    reading, heading = profile.reading, profile.heading
    options, top = reading.options, heading.top.cells
    if options.header is not None:
        return options.header
    if reading.sheet.has_names or not all(column.isdecimal() for column in options.column_list if column):
        return True
    counting = [str(number) for number in range(len(top))]
    if top == ["", *counting[:-1]]:
        return True
    if top == counting and len(top) > 2:
        reading.summary.remark(f"took {reading.shown(top)} as a rating; if it is a header, give --header")
    if any(map(is_number, top)) and not (heading.names_user_and_item and len(top) > 3):
        return False
    if heading.names_user_and_item or (len(named_columns(top)) > 1 and len(top) > 2):
        return True
    if len(heading.names) < min(heading.width, 3):
        return False
    # Otherwise a header is a word above a column of numbers. Bare pairs have no rating, so both must be such.
    unlike = [
        reading.refuses([name]) != [] and len(column.numbers) > len(column.words)
        for name, column in zip(top, profile.all, strict=False)
    ]
    return all(unlike) or (any(unlike) and (len(top) > 2 or bool(named_columns(top))))


def _given_roles(profile: Profile) -> Roles:
    options = profile.reading.options
    listed = zip(Role, options.column_list, strict=False)
    roles = {role: profile.find(given, "--columns") for role, given in listed if given}
    columns = roles.values()
    if len(set(columns)) < len(columns) or set(columns) & set(profile.ignored):
        raise profile.reading.summary.error(f"--columns {options.columns!r} gives one column twice, or an ignored one")
    return roles


def _named_roles(profile: Profile, columns: list[SampleColumn]) -> Roles:
    names = [plain_name(column.name) for column in columns]
    telling = [profile.role_name(column) for column in columns]
    if any(role_of(name) is Role.ITEM and plain_name(name) != "title" for name in telling):
        telling = ["" if plain_name(name) == "title" else name for name in telling]  # it may be a review's headline
    roles = {role: columns[at] for role, at in named_columns(telling).items()}
    for role, column in roles.items():
        if role is not Role.TIME and names.count(plain_name(column.name)) > 1 and profile.reading.needs_ratings:
            raise profile.reading.summary.error(f"has two columns named {column}: give --columns or --ignore")
    if profile.weights and role_of(profile.weights.name) is Role.RATING:
        roles.setdefault(Role.RATING, profile.weights)
    return roles


def _with_guesses(profile: Profile, columns: list[SampleColumn], named: Roles, *, has_header: bool) -> Roles:
    """Give each role that has no name the first free column that could hold it."""
    reading, roles = profile.reading, dict(named)
    if {Role.USER, Role.ITEM} <= named.keys() and not reading.needs_ratings:
        return roles
    free = [column for column in columns if column not in named.values()]
    if _has_index(profile, columns, named, has_header=has_header):
        free = [column for column in free if column is not columns[0]]
    while not has_header and free and not any(free[-1].cells) and free[-1].position >= 2 + reading.needs_ratings:
        free.pop()
    for role in (Role.USER, Role.ITEM, Role.RATING):
        if role is Role.RATING:
            free = [column for column in free if not _says_when(column, is_sure=not reading.needs_ratings)]
        if role not in roles and (fitting := _candidates(role, free, named)):
            roles[role] = fitting[0]
            free.remove(fitting[0])
    guesses = [f"{column} as the {role}" for role, column in roles.items() if role not in named]
    if guesses and (
        has_header or (Role.RATING in roles and roles[Role.RATING].position > roles[Role.ITEM].position + 1)
    ):
        advice = "if that is wrong, give --columns, --no-header or --format"
        reading.summary.remark(f"took {', '.join(guesses)}, by position; {advice}")
    if not named and Role.RATING in roles:
        for column in free:
            is_next = column.position == roles[Role.RATING].position + 1
            if is_next and (2 * len(column.numbers) > len(column.cells) or are_dates(column.cells)):
                roles[Role.TIME] = column
    return roles


def _says_when(column: SampleColumn, *, is_sure: bool) -> bool:
    """Unless it `is_sure` that pairs will do, the name must agree: a spreadsheet turns ratings like 4/5 into dates."""
    return (is_sure or is_time_name(column.name)) and (holds_times(column) or are_clocks(column.cells))


def _has_index(profile: Profile, columns: list[SampleColumn], named: Roles, *, has_header: bool) -> bool:
    if has_header:
        has_spare = len(columns) - (Role.TIME in named) > (3 if profile.reading.needs_ratings else 2)
        return has_spare and is_index_name(columns[0].name) and columns[0].variety == 1
    if len(columns) < 4 or profile.height < 10 or not columns[0].counts_rows:
        return False
    if columns[3].content is not Content.NUMBER or are_timestamps(columns[3].numbers):
        return False
    profile.reading.summary.remark("took column 1 as a row number; if it is the user, give --columns 1,2,3")
    return True


def _candidates(role: Role, free: list[SampleColumn], named: Roles) -> list[SampleColumn]:
    if role is Role.RATING:
        free = [column for column in free if not is_id_name(column.name)] or free
        if hinted := [column for column in free if column.numbers and _HINTS_AT_RATING.search(column.name)]:
            return hinted
        # Words in the rating's place are bad lines, unless a later column has the numbers.
        numeric = [column for column in free if column.content is Content.NUMBER]
        return numeric if free and free[0].content in (Content.TEXT, Content.TIME) and numeric else free
    if Role.RATING not in named or Role.USER in named:
        return sorted(free, key=_is_unlike_ids) if named else free
    fitting = [column for column in free if not _ABOUT_THE_ITEM.fullmatch(plain_name(column.name))]
    fitting = [column for column in fitting if column.content is not Content.TIME or column.numbers]
    fitting = [column for column in fitting if 2 * column.cells.count("") <= len(column.cells)]
    return sorted(fitting, key=lambda column: not (role is Role.USER and _AUTHOR.fullmatch(plain_name(column.name))))


def _is_unlike_ids(column: SampleColumn) -> bool:
    is_date = column.content is Content.TIME and not column.numbers
    return is_date or is_comment_name(column.name) or 2 * column.cells.count("") > len(column.cells)
