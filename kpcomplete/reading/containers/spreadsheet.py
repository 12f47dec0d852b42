"""Choose a workbook's sheet, and give its cells."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any
from xml.etree import ElementTree

from kpcomplete.reading.containers.arrays import check_cells
from kpcomplete.reading.containers.source import Source
from kpcomplete.reading.summary import Summary, listed
from kpcomplete.support.errors import counted, printable, quote

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_ERROR_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*\bt="e"[^>]*)(?<!/)>.*?<(?:\w+:)?v>([^<]*)<', re.DOTALL)
_ADDRESS = re.compile(rb'\br="([A-Z]+)([0-9]+)"')


def sheet_rows(source: Source, wanted: str | None) -> list[list[Any]]:
    """The sheet from its row 1, so that line numbers are row numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    summary = source.summary
    try:
        book = CalamineWorkbook.from_filelike(source.whole())
        sheet = _largest_sheet(book, summary) if wanted is None else _named_sheet(book, wanted, summary)
    except CalamineError as error:
        raise summary.error(f"is a truncated, damaged or locked spreadsheet ({printable(str(error))})") from error
    if sheet is None or sheet.start is None:
        return []
    check_cells((sheet.height, sheet.width), summary)
    top, left = sheet.start
    rows: list[list[Any]] = [*([[]] * top), *sheet.to_python()]
    for row, column, text in _error_cells(source.whole(), sheet.name):
        if top <= row < len(rows) and 0 <= column - left < len(rows[row]):
            rows[row][column - left] = text
    return rows


def _named_sheet(book: "CalamineWorkbook", wanted: str, summary: Summary) -> "CalamineSheet":
    names = book.sheet_names
    for spellings in (names, [name.strip().casefold() for name in names], [str(at + 1) for at in range(len(names))]):
        for name in (wanted, wanted.strip().casefold()):
            if name in spellings:
                return book.get_sheet_by_index(spellings.index(name))
    raise summary.error(f"has no sheet {quote(wanted)}; its sheets are {listed(names, 12)}")


def _largest_sheet(book: "CalamineWorkbook", summary: Summary) -> "CalamineSheet | None":
    from python_calamine import SheetVisibleEnum

    visible = {sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible}
    sheets = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.height]
    best = max(sheets, key=lambda sheet: (sheet.name in visible, sheet.height * sheet.width), default=None)
    if best is not None and len(sheets) > 1:
        which = "largest" if visible.issuperset(sheet.name for sheet in sheets) else "largest visible"
        others = listed([sheet.name for sheet in sheets if sheet is not best])
        summary.remark(
            f"read {quote(best.name)}, the {which} of {counted(len(sheets), 'sheet')}; --sheet reads {others}"
        )
    return best


def _error_cells(content: IO[bytes], sheet_name: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each cell such as #REF! in an .xlsx sheet. Calamine gives these as empty."""
    try:
        with zipfile.ZipFile(content) as archive:
            book, links = (
                ElementTree.fromstring(archive.read(f"xl/{name}"))
                for name in ("workbook.xml", "_rels/workbook.xml.rels")
            )
            [sheet] = [sheet for sheet in book.iterfind("{*}sheets/*") if sheet.get("name") == sheet_name]
            [link_id] = [value for key, value in sheet.attrib.items() if key.endswith("}id")]
            [target] = [link.attrib["Target"] for link in links if link.get("Id") == link_id]
            cells = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, KeyError, ValueError, ElementTree.ParseError):  # .xls, .xlsb or .ods
        return
    for attributes, text in _ERROR_CELL.findall(cells) if b't="e"' in cells else []:
        if address := _ADDRESS.search(attributes):
            column = sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(address[1])))
            yield int(address[2]) - 1, column - 1, text.decode(errors="replace")
