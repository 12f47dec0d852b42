"""Check against the sample that the columns taken for user, item and rating could be those."""

import re

from kpcomplete.ratings.names import Role, is_own_rating_name, plain_name
from kpcomplete.reading.layouts.profile import Content, Profile, SampleColumn, are_timestamps
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import InputError, counted, quote

ONE_PERSON = "no column names users, and this looks like one person's ratings"
ADD_USERS = "add a column of users, or say which is which with --columns USER,ITEM,RATING"

Roles = dict[Role, SampleColumn]

_AMAZON_ITEM_THEN_USER = re.compile(r"(B[0-9A-Z]{9}|[0-9]{9}[0-9X]) A[0-9A-Z]{9,}")
_REVIEW_TEXT = re.compile(r"review|(review)?(text|body|content)")
_UNSPLIT = re.compile(r".*(\S[;|\t~^]\S|\w::\w|,[0-9.]+$).*|[0-9.]+( +[0-9.]+)+|\S+ +[0-9]+\.[0-9]+")


def check_roles(profile: Profile, columns: list[SampleColumn], roles: Roles, named: Roles) -> None:
    """Refuse a guess that the sample disproves, and mention one that it makes unlikely."""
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


def _check_ratings(profile: Profile, columns: list[SampleColumn], roles: Roles, *, is_named: bool) -> None:
    reading, rating = profile.reading, roles[Role.RATING]
    if are_timestamps(rating.numbers):
        problem = f"{rating} holds values like {quote(rating.cells[0])}, which look like timestamps and not ratings"
        if reading.needs_ratings and not is_named:
            raise _no_ratings(profile, problem, roles)
        if not is_named:
            del roles[Role.RATING]
        reading.summary.remark(f"{problem}; --columns says which column is which")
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


def _check_bare_pairs(profile: Profile, user: SampleColumn, item: SampleColumn) -> None:
    """Two columns are clicks or purchases, unless they are a list of ratings or were split in the wrong place."""
    summary = profile.reading.summary
    for column in (user, item):
        unsplit = [cell for cell in column.cells if _UNSPLIT.fullmatch(cell)]
        if 2 * len(unsplit) > len(column.cells):
            found = f"found two fields {profile.reading.sheet.form}, one of them {quote(unsplit[0])}"
            raise summary.error(f"{found}: give the right --sep, or --columns 1,2 if these are clicks or purchases")
    if item.content is Content.NUMBER and not (item.is_whole and all(map(is_number, item.cells[:5]))):
        raise summary.error(f"{ONE_PERSON}; {profile.seen()}: {ADD_USERS}")
