"""Decide which columns of a file of triplets hold the user, the item, the rating, the time and the weight."""

import re
from dataclasses import dataclass

from kpcomplete.ratings.names import (
    Role,
    is_comment_name,
    is_id_name,
    is_index_name,
    is_own_rating_name,
    is_time_name,
    named_columns,
    plain_name,
    role_of,
)
from kpcomplete.reading.layouts.profile import Column, Content, Profile, are_timestamps
from kpcomplete.reading.layouts.when import find_clock, find_time, holds_times
from kpcomplete.reading.text.times import are_clocks, are_dates
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import InputError, counted, quote

ONE_PERSON = "no column names users, and this looks like one person's ratings"
ADD_USERS = "add a column of users, or say which is which with --columns USER,ITEM,RATING"

Roles = dict[Role, Column]

_AMAZON_ITEM_THEN_USER = re.compile(r"(B[0-9A-Z]{9}|[0-9]{9}[0-9X]) A[0-9A-Z]{9,}")
_ABOUT_THE_ITEM = re.compile(r"year|.*(link|url|uri)|genres?|directors?|publisher|(title)?type|tags|(imdb|tmdb)id")
_HINTS_AT_RATING = re.compile(r"^(rating|score|stars?)[ _-]?(val|value|num|given)$", re.IGNORECASE)
_REVIEW_TEXT = re.compile(r"review|(review)?(text|body|content)")
_AUTHOR = re.compile(r"author(id|name)?")
_UNSPLIT = re.compile(r".*(\S[;|\t~^]\S|\w::\w|,[0-9.]+$).*|[0-9.]+( +[0-9.]+)+|\S+ +[0-9]+\.[0-9]+")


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

    @property
    def in_use(self) -> list[int]:
        return [at for at in (*self.positions.values(), self.weight_at, self.clock_at) if at is not None]

    @property
    def kind(self) -> str:
        return "triplets" if Role.RATING in self.positions else "pairs"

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
    if reading.options.columns:
        roles = given = _given_roles(profile)
    else:
        given = _named_roles(profile, columns)
        roles = _with_guesses(profile, columns, given, has_header=has_header)
        _check_roles(profile, columns, roles, given)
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
    return Columns(positions, header, after_line, least, most, weight_at, guessed, clock_at)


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


def _named_roles(profile: Profile, columns: list[Column]) -> Roles:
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


def _with_guesses(profile: Profile, columns: list[Column], named: Roles, *, has_header: bool) -> Roles:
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


def _says_when(column: Column, *, is_sure: bool) -> bool:
    """Unless it `is_sure` that pairs will do, the name must agree: a spreadsheet turns ratings like 4/5 into dates."""
    return (is_sure or is_time_name(column.name)) and (holds_times(column) or are_clocks(column.cells))


def _has_index(profile: Profile, columns: list[Column], named: Roles, *, has_header: bool) -> bool:
    if has_header:
        has_spare = len(columns) - (Role.TIME in named) > (3 if profile.reading.needs_ratings else 2)
        return has_spare and is_index_name(columns[0].name) and columns[0].variety == 1
    if len(columns) < 4 or profile.height < 10 or not columns[0].counts_rows:
        return False
    if columns[3].content is not Content.NUMBER or are_timestamps(columns[3].numbers):
        return False
    profile.reading.summary.remark("took column 1 as a row number; if it is the user, give --columns 1,2,3")
    return True


def _candidates(role: Role, free: list[Column], named: Roles) -> list[Column]:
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


def _is_unlike_ids(column: Column) -> bool:
    is_date = column.content is Content.TIME and not column.numbers
    return is_date or is_comment_name(column.name) or 2 * column.cells.count("") > len(column.cells)


def _check_roles(profile: Profile, columns: list[Column], roles: Roles, named: Roles) -> None:
    """Refuse a guess that the sample disproves, and voice one that it puts in doubt."""
    reading = profile.reading
    lacks_ids = not {Role.USER, Role.ITEM} <= roles.keys()
    lacks_user = Role.RATING in named and Role.USER not in named
    if lacks_user and (lacks_ids or is_own_rating_name(named[Role.RATING].name)):
        raise reading.summary.error(f"{ONE_PERSON}; {profile.seen()}: {ADD_USERS}")
    if lacks_ids:
        needed = "a user, an item and a rating" if reading.needs_ratings else "a user and an item"
        found = f"{counted(len(columns), 'field')} in {reading.shown(profile.heading.top.cells)}"
        problem = f"expected {needed} but found {found}; try --sep or --columns"
        raise reading.summary.error(problem, profile.heading.top.number)
    user, item = roles[Role.USER], roles[Role.ITEM]
    pairs = zip(user.cells, item.cells, strict=True)
    if not named and all(_AMAZON_ITEM_THEN_USER.fullmatch(f"{first} {second}") for first, second in pairs):
        reading.summary.remark("looks like Amazon data with the item first; if so, give --columns 2,1,3")
    is_review = any(_REVIEW_TEXT.fullmatch(plain_name(column.name)) for column in columns)
    if is_review and Role.ITEM in named and plain_name(item.name) == "title" and item.variety > 0.5:
        reading.summary.remark(f"took {item} as the item; if it is each review's headline, give --columns")
    if Role.RATING in roles:
        _check_ratings(profile, columns, roles, is_named=Role.RATING in named)
    elif reading.needs_ratings and not {Role.USER, Role.ITEM} <= named.keys():
        _check_bare_pairs(profile, user, item)


def _check_ratings(profile: Profile, columns: list[Column], roles: Roles, *, is_named: bool) -> None:
    reading, rating = profile.reading, roles[Role.RATING]
    if are_timestamps(rating.numbers):
        doubt = f"{rating} holds values like {quote(rating.cells[0])}, which look like timestamps and not ratings"
        if reading.needs_ratings and not is_named:
            raise _no_ratings(profile, doubt, roles)
        if not is_named:
            del roles[Role.RATING]
        reading.summary.remark(f"{doubt}; --columns says which column is which")
    elif is_named:
        return
    elif reading.needs_ratings and not rating.numbers and len(rating.words) > 1:
        raise _no_ratings(profile, f"{rating} holds words like {quote(rating.words[0])}, and no ratings", roles)
    elif later := [column for column in columns if column.position > rating.position and column.numbers]:
        levels = [column for column in later if 1 < len(set(column.cells)) <= 11 and column.content is Content.NUMBER]
        if levels and len(set(rating.cells)) > 30 and rating.is_whole:
            reading.summary.remark(
                f"column {levels[0].position + 1} looks more like ratings than {rating}; if so, give --columns"
            )
        elif sum(column.content is Content.NUMBER for column in later) > 1:
            reading.summary.remark(
                f"left out {len(later)} more columns of numbers; if they are items, give --format wide"
            )


def _no_ratings(profile: Profile, problem: str, roles: Roles) -> InputError:
    pair = f"{roles[Role.USER].position + 1},{roles[Role.ITEM].position + 1}"
    advice = f"ratings must be numbers; --columns says where they are, and --columns {pair} reads clicks or purchases"
    return profile.reading.summary.error(f"{problem}; {profile.seen()}: {advice}")


def _check_bare_pairs(profile: Profile, user: Column, item: Column) -> None:
    """Two columns are clicks or purchases, unless they are a list of ratings or were split in the wrong place."""
    summary = profile.reading.summary
    for column in (user, item):
        unsplit = [cell for cell in column.cells if _UNSPLIT.fullmatch(cell)]
        if 2 * len(unsplit) > len(column.cells):
            found = f"found two fields {profile.reading.sheet.form}, one of them {quote(unsplit[0])}"
            raise summary.error(f"{found}: give the right --sep, or --columns 1,2 if these are clicks or purchases")
    if item.content is Content.NUMBER and not (item.is_whole and all(map(is_number, item.cells[:5]))):
        raise summary.error(f"{ONE_PERSON}; {profile.seen()}: {ADD_USERS}")
