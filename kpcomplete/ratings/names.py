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
# These give way to any of the above.
_RARER_WORDS = {
    Role.USER: "respondent participant judge critic taster annotator voter shopper buyer listener profile nick account",
    Role.RATING: "myrating yourrating myscore yourated userrating starrating",
    Role.TIME: "daterated ratingdate ratedon updatedat",
}
_RARER_NAMES = {"reviewauthor": Role.USER, "reviewsauthor": Role.USER, "yourname": Role.USER} | dict.fromkeys(
    ["gmapid", "listingid", "offeringid", "appid", "sku"], Role.ITEM
)


def _spellings(words: dict[Role, str], prefix: str = "") -> list[tuple[str, Role]]:
    return [
        (prefix + word + ending, role)
        for role, text in words.items()
        for ending in (_ID_ENDINGS if role in (Role.USER, Role.ITEM) else [""])
        for word in text.split()
    ]


_OF_A_REVIEW = {role: f"{_WORDS[role]} {_RARER_WORDS[role]}" for role in _RARER_WORDS}
_NAMES = _spellings(_WORDS) + _spellings(_RARER_WORDS) + list(_RARER_NAMES.items())
_NAMES += _spellings(_OF_A_REVIEW, "review") + _spellings(_OF_A_REVIEW, "reviews")
_RANKS = {name: (role, rank) for rank, (name, role) in reversed(list(enumerate(_NAMES)))}
_INDEX_NAMES = {"", "unnamed0", "index", "id", "row", "rowid", "rownames", "indexlevel0"}
_ID_NAME = re.compile(r"(?i:(^|[\W_])(uu)?id)$|[a-z]I[dD]$")
_SUM_NAME = re.compile(r"((grand|sub|row|column) ?)?(totals?|sum|average|avg|mean)[.:]?", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_TIME_WORD = re.compile(r"at|dt|dat|ts|when|hour|created|datum|fecha|zeit|hora|heure|(date|time).*|.*(date|time|stamp)")
# These say when something else happened, and not the rating or the purchase.
_OTHER_DATE = re.compile(
    r"birth|born|^dob$|releas|publi[cs]|premier|signup|join|regist|ship|deliver|due|expir|since|cancel"
)
_COMMENT_NAME = re.compile(r"(\w+ )?(comments?|notes?|remarks?|feedback)\??|.*_TEXT", re.IGNORECASE)


def plain_name(name: str) -> str:
    """A name without case, punctuation, a unit in brackets or RecBole's type: 'User-ID:token' is 'userid'."""
    return re.sub(r":(token|float)(_seq)?\s*$|\(.*\)|\[.*\]|[\W_]", "", name.casefold())


def is_index_name(name: str) -> bool:
    return plain_name(name) in _INDEX_NAMES


def is_corner_name(name: str) -> bool:
    """Whether a name could head the ids of a table's rows."""
    return is_index_name(name) or role_of(name) in (Role.USER, Role.ITEM)


def is_id_name(name: str) -> bool:
    """'Collector ID', 'model_id' and 'userid' are, but 'Madrid' is not."""
    return bool(_ID_NAME.search(name)) or (plain_name(name).endswith("id") and role_of(name) is not None)


def is_sum_name(name: str) -> bool:
    return bool(_SUM_NAME.fullmatch(name.strip()))


def is_comment_name(name: str) -> bool:
    return bool(_COMMENT_NAME.fullmatch(name))


def is_own_rating_name(name: str) -> bool:
    """Whether this is what a site calls the rating when it exports one person's."""
    return plain_name(name) in ("myrating", "yourrating", "myscore", "yourated")


def is_time_name(name: str) -> bool:
    """'InvoiceDate', 'event_time' and 'paid_at' are, though they have no role by name alone."""
    has_word = any(_TIME_WORD.fullmatch(word.lower()) for word in _WORD.findall(name))
    return role_of(name) is Role.TIME or (has_word and not is_other_date_name(name))


def is_other_date_name(name: str) -> bool:
    return bool(_OTHER_DATE.search(plain_name(name)))


def time_rank(name: str) -> int:
    """A key that puts the likeliest name for the time of a rating first."""
    role, rank = _role_and_rank(name) or (None, 0)
    return rank if role is Role.TIME else len(_NAMES) + (not is_time_name(name))


def role_of(name: str) -> Role | None:
    return found[0] if (found := _role_and_rank(name)) else None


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
        return Role.RATING, len(_NAMES)
    return _RANKS.get(plain)
