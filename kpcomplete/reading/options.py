"""What a user can say about a file. Only the standard library is imported, to keep `--help` quick."""

from dataclasses import dataclass
from enum import StrEnum

from kpcomplete.support.errors import InputError

SPACES = " "
_SEPARATOR_WORDS = {
    "comma": ",",
    "tab": "\t",
    "\\t": "\t",
    "semicolon": ";",
    "pipe": "|",
    "space": SPACES,
    "spaces": SPACES,
    "\\s+": SPACES,
}


class Format(StrEnum):
    """How ratings are laid out. The kind of file and its compression are always told by content."""

    TRIPLETS = "triplets"
    WIDE = "wide"
    JESTER = "jester"
    NETFLIX = "netflix"
    MATRIX_MARKET = "matrix-market"
    BASKETS = "baskets"


class Duplicates(StrEnum):
    """What to do when a user has rated an item more than once."""

    LAST = "last"
    NEWEST = "newest"
    MEAN = "mean"
    ERROR = "error"


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for reading a file. None leaves the matter to detection."""

    format: Format | None = None
    sep: str | None = None
    columns: str | None = None
    header: bool | None = None
    encoding: str | None = None
    missing: tuple[str, ...] = ()
    duplicates: Duplicates = Duplicates.LAST
    skip_bad_lines: bool = False
    weights: str | None = None
    rating_range: tuple[float, float] | None = None
    ignore: tuple[str, ...] = ()
    id_column: str | None = None
    items_in_rows: bool | None = None
    sheet: str | None = None
    day_first: bool | None = None
    finds_purchases: bool = True  # read a shop's log or its baskets as purchases, and not as a table of numbers
    keeps_time_units: bool = False  # leave a time that is a number as it stands, and do not bring it to seconds
    memory: float | None = None  # the gigabytes that reading may take

    def __post_init__(self) -> None:
        if self.sep is not None and (not self.sep or set(self.sep) & set('"\r\n') or not _is_text(self.sep)):
            raise InputError(f"--sep {self.sep!r} cannot separate fields: give, for example, ',', 'tab' or '::'")
        if self.encoding is not None and not _is_text("", self.encoding):
            raise InputError(f"--encoding {self.encoding!r} is unknown: give, for example, utf-8 or cp1252")
        if self.columns is not None:
            self._check_columns()
        names_baskets = self.format == Format.BASKETS and self.items_in_rows is None
        if self._describes_table and not names_baskets and self.stated_format not in (Format.WIDE, Format.JESTER):
            raise InputError(
                "--id-column and --items-in-rows apply to a wide table, not to --columns or another --format"
            )

    @property
    def stated_format(self) -> Format | None:
        """The layout that the options give or imply."""
        if self.columns is not None:
            return Format.TRIPLETS
        return self.format or (Format.WIDE if self._describes_table else None)

    @property
    def _describes_table(self) -> bool:
        return self.id_column is not None or self.items_in_rows is not None

    @property
    def separator(self) -> str | None:
        """The characters that `sep` stands for."""
        return None if self.sep is None else _SEPARATOR_WORDS.get(self.sep.lower(), self.sep)

    @property
    def column_list(self) -> list[str]:
        return [] if self.columns is None else [column.strip() for column in self.columns.split(",")]

    def _check_columns(self) -> None:
        columns = self.column_list
        if columns[2:3] == [""] and len(columns) == 4:  # clicks with times
            del columns[2]
        if not 2 <= len(set(columns)) == len(columns) <= 4 or "" in columns or "0" in columns:
            raise InputError(
                f"--columns {self.columns!r} must give user,item[,rating[,time]] as different names or positions from 1"
            )
        if self.format not in (None, Format.TRIPLETS):
            raise InputError(f"--columns applies to triplets, not to --format {self.format}")


def _is_text(text: str, encoding: str = "utf-8") -> bool:
    try:
        text.encode(encoding)
    except (LookupError, ValueError):
        return False
    return True


DETECT = ReadOptions()
