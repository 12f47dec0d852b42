"""Which column is which, going by the names in a header."""

import re
from collections.abc import Sequence
from enum import StrEnum


class Role(StrEnum):
    USER = "user"
    ITEM = "item"
    RATING = "rating"
    TIME = "time"


# In order of preference, for a header that has several.
_WORDS = {
    Role.USER: "user uid usr customer cust reviewer rater member person visitor viewer reader player client student",
    Role.ITEM: "item iid movie film product prod isbn asin parentasin book joke song track anime game business "
    "recipe beer place hotel restaurant course article video show artist title",
    Role.RATING: "rating ratings overall stars star score rate grade vote preference value",
    Role.TIME: "timestamp unixreviewtime time datetime date ts ratedat createdat",
}
_ID_ENDINGS = ("id", "ids", "idx", "index", "no", "number", "key", "", "s", "name", "title")
_RANKS = {
    name: (role, rank)
    for role, words in _WORDS.items()
    for rank, name in enumerate(
        [word + ending for ending in _ID_ENDINGS for word in words.split()]
        if role in (Role.USER, Role.ITEM)
        else words.split()
    )
}
_INDEX_NAMES = {"", "unnamed0", "index", "id", "row", "rowid", "rownames", "indexlevel0"}


def plain_name(name: str) -> str:
    """A name without case, punctuation, a unit in brackets or RecBole's type: 'User-ID:token' is 'userid'."""
    return re.sub(r":(token|float)(_seq)?\s*$|\(.*\)|\[.*\]|[\W_]", "", name.casefold())


def is_index_name(name: str) -> bool:
    return plain_name(name) in _INDEX_NAMES


def named_columns(header: Sequence[str]) -> dict[Role, int]:
    """The position of each role that the header names."""
    ranked = [(*found, position) for position, name in enumerate(header) if (found := _role_and_rank(name))]
    return {role: position for role, _, position in sorted(ranked, reverse=True)}


def assign_columns(named: dict[Role, int], width: int, first: int = 0) -> dict[Role, int]:
    """Give the unnamed columns from `first` on to those of user, item and rating that have none, in order."""
    free = [position for position in range(first, width) if position not in named.values()]
    lacking = [role for role in (Role.USER, Role.ITEM, Role.RATING) if role not in named]
    return named | dict(zip(lacking, free, strict=False))


def _role_and_rank(name: str) -> tuple[Role, int] | None:
    plain = plain_name(name)
    if plain.endswith(("rating", "score")) and plain not in _RANKS:  # as in 'Book-Rating'
        return Role.RATING, len(_RANKS)
    return _RANKS.get(plain)
