"""The options that describe a table's columns and the order of its rows."""

from typing import Annotated

from kpcomplete.cli.options import option
from kpcomplete.tables.choices import Choices, Fill

_COLUMNS, _ORDER = "Columns", "Series"


def table_options(
    kind: Annotated[
        list[str] | None,
        option(
            help="Take a column as number, whole, flag, category, ordered, tick, date, id or text.",
            metavar="COLUMN=KIND",
            panel=_COLUMNS,
        ),
    ] = None,
    keep: Annotated[
        list[str] | None, option(help="Use these columns, but leave their gaps.", metavar="COLUMNS", panel=_COLUMNS)
    ] = None,
    fill: Annotated[Fill, option(help="Which columns to fill.", panel=_COLUMNS)] = Fill.ALL,
    order: Annotated[
        str,
        option(
            help="Fill from neighbouring rows: auto, none, rows, or a column of times.", metavar="ORDER", panel=_ORDER
        ),
    ] = "auto",
    group: Annotated[
        str | None, option(help="The column that tells several series apart.", metavar="COLUMN", panel=_ORDER)
    ] = None,
) -> Choices:
    return Choices(kind or [], keep or [], fill, order, group)
