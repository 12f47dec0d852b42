"""The columns that an option names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from kpcomplete.ratings.names import plain_name
from kpcomplete.reading.summary import Summary, listed
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import quote


@dataclass(frozen=True)
class ColumnChooser:
    """Finds positions among a table's `names`, for the option `flag`. `has_header` is asked only for a refusal."""

    names: Sequence[str]
    flag: str
    summary: Summary
    has_header: Callable[[], bool]

    def named(self, given: str) -> list[int]:
        """The column at a position from 1, or those of a name, whose case and punctuation may differ."""
        if given.isdecimal() and 0 < float(given) <= len(self.names) and not (given[0] == "0" and given in self.names):
            return [int(given) - 1]
        if not given:
            return []
        exact = [at for at, name in enumerate(self.names) if name == given]
        return exact or [at for at, name in enumerate(self.names) if plain_name(name) == (plain_name(given) or None)]

    def one(self, given: str) -> int:
        if found := self.named(given):
            return found[0]
        present = listed(self.names, 12) if self.has_header() else f"1 to {len(self.names)}"
        raise self.summary.error(f"has no column {quote(given)} for {self.flag}; its columns are {present}")

    def assignment(self, given: str) -> tuple[list[int], str] | None:
        """The columns and the value of COLUMNS=VALUE, either of which may itself hold '='."""
        cuts = [at for at, sign in enumerate(given) if sign == "="]
        cut = next((at for at in cuts if self.named(given[:at].strip())), cuts[0] if cuts else None)
        return None if cut is None else (self.several(given[:cut].strip()), given[cut + 1 :])

    def several(self, given: str) -> list[int]:
        """A name, which may hold commas, or a list of names, positions and ranges such as 2-5."""
        if given in self.names and not is_number(given):
            return self.named(given)
        if "," in given:
            return [at for name in given.split(",") if name.strip() for at in self.several(name.strip())]
        if span := re.fullmatch(r"([0-9]+)-([0-9]+)", given):
            first, last = sorted(map(self.one, span.groups()))
            return list(range(first, last + 1))
        return [self.one(given)]
