"""The options that say how to read a file."""

from functools import partial
from typing import Annotated

from kpcomplete.cli.options import option
from kpcomplete.cli.options.groups import takes
from kpcomplete.reading.options import Duplicates, Format, ReadOptions

_Sep = Annotated[str | None, option(help="What separates fields: any text, or tab or spaces.", panel="Reading")]
_Header = Annotated[bool | None, option("--header/--no-header", help="Whether row 1 holds names.", panel="Reading")]
_Encoding = Annotated[str | None, option(help="The text's encoding, such as cp1251.", panel="Reading")]
_Sheet = Annotated[str | None, option(help="A workbook's sheet, by name or position.", panel="Reading", metavar="NAME")]


def ratings_options(
    format: Annotated[Format | None, option(help="The layout, if it is not told rightly.", panel="Reading")] = None,
    sep: _Sep = None,
    columns: Annotated[
        str | None, option(help="User, item, rating and time, by name or position from 1.", panel="Reading")
    ] = None,
    header: _Header = None,
    encoding: _Encoding = None,
    missing: Annotated[
        list[str] | None,
        option(
            help="Another value that means unknown, in any column or in one.", panel="Reading", metavar="[COLUMN=]VALUE"
        ),
    ] = None,
    duplicates: Annotated[Duplicates, option(help="For a pair rated twice.", panel="Reading")] = Duplicates.LAST,
    skip_bad_lines: Annotated[
        bool, option("--skip-bad-lines", help="Count and pass over lines that cannot be read.", panel="Reading")
    ] = False,
    ignore: Annotated[
        list[str] | None, option(help="Columns to leave out, by name or position.", panel="Reading", metavar="COLUMNS")
    ] = None,
    id_column: Annotated[
        str | None, option(help="The column that names a table's rows.", panel="Reading", metavar="COLUMN")
    ] = None,
    items_in_rows: Annotated[
        bool | None, option("--items-in-rows/--users-in-rows", help="What a table's rows are.", panel="Reading")
    ] = None,
    sheet: _Sheet = None,
    day_first: Annotated[
        bool | None, option("--day-first/--month-first", help="How to read a date like 01/02/2025.", panel="Reading")
    ] = None,
) -> ReadOptions:
    return ReadOptions(
        format=format,
        sep=sep,
        columns=columns,
        header=header,
        encoding=encoding,
        missing=tuple(missing or ()),
        duplicates=duplicates,
        skip_bad_lines=skip_bad_lines,
        ignore=tuple(ignore or ()),
        id_column=id_column,
        items_in_rows=items_in_rows,
        sheet=sheet,
        day_first=day_first,
    )


def array_options(
    sep: _Sep = None, header: _Header = None, encoding: _Encoding = None, sheet: _Sheet = None
) -> ReadOptions:
    return ReadOptions(sep=sep, header=header, encoding=encoding, sheet=sheet)


reads = partial(takes, "reading")
