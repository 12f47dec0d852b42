"""Which cells of text a typed file may hold as numbers or dates, without losing anything."""

import re
from contextlib import suppress
from datetime import date, datetime

from kpcomplete.reading.containers.source import FileKind
from kpcomplete.reading.table import WrittenTable
from kpcomplete.reading.text.verbatim import cell_of, is_quoted

Value = str | int | float | date | None

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FRACTION = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+|(\.[0-9]+)?[eE][-+][0-9]{1,2})")
_MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}( [0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?)?")


def typed_value(field: str, table: WrittenTable, *, is_id: bool = False) -> Value:
    """'007' stays text, as does an id such as '1.10', and whatever was text in a Parquet file."""
    cell = cell_of(field)
    text = cell.strip()
    if not text or (table.kind is FileKind.PARQUET and is_quoted(field)):
        return cell if text else None
    if _WHOLE.fullmatch(text):
        return int(text)
    if not is_id and _FRACTION.fullmatch(
        number := text.replace(",", ".") if table.dialect.has_decimal_commas else text
    ):
        return float(number)
    if table.kind in (FileKind.SPREADSHEET, FileKind.PARQUET) and _MOMENT.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text) if " " in text else date.fromisoformat(text)
    return cell
