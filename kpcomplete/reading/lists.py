"""Read lists of ids, and of the titles that go with them."""

from pathlib import Path

from kpcomplete.ratings.names import Role, named_columns, plain_name
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading.containers.source import open_source
from kpcomplete.reading.options import DETECT, ReadOptions
from kpcomplete.reading.text.sheet import Line, Sheet
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import quote

_TITLE_FILES = ("movies", "u.item", "items")
_TITLE_NAMES = ("title", "name", "movietitle", "booktitle")
# With a separator that no text holds, an id may contain commas and spaces.
_WHOLE_LINES = ReadOptions(sep="\x1f")


def read_titles(source: str | Path) -> dict[str, str]:
    """The title of each item, from MovieLens's movies.csv, movies.dat or u.item, or any file of id and title."""
    with open_source(source, _TITLE_FILES) as opened:
        sheet = Sheet(opened, DETECT)
        if not sheet.sample:
            raise sheet.summary.error("is empty")
        header = _find_header(sheet)
        id_at, title_at = _title_columns(header.cells) if header else (0, 1)
        is_last = title_at == len((header or sheet.sample[0]).cells) - 1
        titles = {}
        for rows in sheet.rows(header.number if header else 0):
            for row in range(len(rows)):
                cells = rows.cells(row)
                if len(cells) > max(id_at, title_at):
                    # A title in the last column may hold the separator without being quoted.
                    stop = None if is_last else title_at + 1
                    titles[id_text(cells[id_at])] = f"{sheet.separator} ".join(cells[title_at:stop])
                elif any(cells):
                    problem = f"expected an id and a title but found {quote(sheet.separator.join(cells))}"
                    raise sheet.summary.error(problem, int(rows.lines[row]))
    titles.pop("", None)
    return titles


def read_ids(source: str | Path) -> list[str]:
    """One id from each line that is neither blank nor a comment, in order."""
    with open_source(source, wanted=()) as opened:
        columns = [rows.column(0).ids() for rows in Sheet(opened, _WHOLE_LINES).rows()]
    ids = [text for column in columns for code in column.codes.tolist() if (text := column.distinct[code])]
    if not ids:
        raise opened.summary.error("holds no ids")
    return ids


def _find_header(sheet: Sheet) -> Line | None:
    """The row, among the first few, that names the id or the title."""
    for line in sheet.sample[:5]:
        if is_number(line.cells[0]):
            break
        names_id = Role.ITEM in named_columns(line.cells[:1]) or plain_name(line.cells[0]) == "id"
        if line.width > 1 and (names_id or any(plain_name(cell) in _TITLE_NAMES for cell in line.cells)):
            return line
    return None


def _title_columns(header: list[str]) -> tuple[int, int]:
    """The positions of the id and the title."""
    names = [plain_name(cell) for cell in header]
    title_at = next((at for at, name in enumerate(names) if name in _TITLE_NAMES), 1)
    id_at = named_columns(header).get(Role.ITEM, title_at)
    if id_at == title_at:
        id_at = names.index("id") if "id" in names else int(title_at == 0)
    return id_at, title_at
