"""Read lists of ids, and of the titles that go with them."""

from pathlib import Path

from kpcomplete.ratings.names import Role, is_index_name, named_columns, plain_name
from kpcomplete.ratings.options import DETECT, ReadOptions
from kpcomplete.ratings.summary import quote
from kpcomplete.ratings.text.sheet import Sheet
from kpcomplete.ratings.text.source import open_source
from kpcomplete.ratings.vocabulary import id_text

_TITLE_FILES = ("movies", "u.item", "items")
# With a separator that no text holds, an id may contain commas and spaces.
_WHOLE_LINES = ReadOptions(sep="\x1f")


def read_titles(source: str | Path) -> dict[str, str]:
    """The title of each item, from MovieLens's movies.csv, movies.dat or u.item, or any file of id and title."""
    with open_source(source, _TITLE_FILES) as opened:
        sheet = Sheet(opened, DETECT)
        if not sheet.sample:
            raise sheet.summary.error("is empty")
        top = sheet.sample[0]
        id_at, title_at, has_header = _title_columns(top.cells)
        titles = {}
        for rows in sheet.rows(top.number if has_header else 0):
            for row in range(len(rows)):
                cells = rows.cells(row)
                if len(cells) > max(id_at, title_at):
                    # A title in the last column may hold the separator without being quoted.
                    stop = None if title_at == len(top.cells) - 1 else title_at + 1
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


def _title_columns(top: list[str]) -> tuple[int, int, bool]:
    """The positions of the id and the title, and whether this first row is a header."""
    names = [plain_name(cell.removesuffix(":token_seq")) for cell in top]
    title_at = next((at for at, name in enumerate(names) if name in ("title", "name", "movietitle", "booktitle")), None)
    id_at = named_columns(top).get(Role.ITEM)
    if title_at is None:
        return 0, 1, id_at == 0 or is_index_name(top[0])
    if id_at is None or id_at == title_at:
        id_at = names.index("id") if "id" in names else int(title_at == 0)
    return id_at, title_at, True
