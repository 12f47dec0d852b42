"""A table as a workbook of one sheet, with the filled cells tinted."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from kpcomplete.reading.tabular.written import Place
from kpcomplete.tables.spelling import FilledColumn
from kpcomplete.writing.filling import Filling
from kpcomplete.writing.sheets import SheetWriter, check_sheet, new_sheet
from kpcomplete.writing.typed import typed_column, typed_record

TINT = "#FFF2CC"


def write_xlsx(filling: Filling, file: BinaryIO) -> None:
    table = filling.table
    rows = len(table.records) + len(table.row_ids) * max(0, filling.draws - 1)
    check_sheet(rows, filling.width + len(filling.extras) + bool(filling.draws))
    with new_sheet(file) as sheet:
        for number, copy in enumerate(filling.copies):
            _write_copy(filling, sheet, copy, number)


def _write_copy(filling: Filling, sheet: SheetWriter, copy: dict[int, FilledColumn], number: int) -> None:
    table, shift = filling.table, int(bool(filling.draws))
    columns = [typed_column(filling, at, copy.get(at), drops_units=False) for at in range(len(table.columns))]
    rows: Iterator[tuple[int, tuple[Any, ...]]] = enumerate(zip(*columns, strict=True))
    filled, extras = dict(enumerate(filling.extras, filling.width)) | copy, {}
    formats: dict[int, dict[int, dict[str, str]]] = {}
    for at, column in filled.items():
        where = column.rows()
        for row, text in zip(where.tolist(), column.texts(where), strict=True):
            digits = "0" * min(len(text.partition(column.column.style.mark)[2]), 30)
            shown = "General" if column.column.labels else f"0.{digits}".rstrip(".")
            formats.setdefault(row, {})[at + shift] = {"bg_color": TINT, "num_format": shown}
        if at >= filling.width:
            extras[at] = dict(zip(where.tolist(), column.numbers(where), strict=True))
    for at, record in enumerate(table.records):
        if not filling.is_written(record, number):
            continue
        if record.place is Place.DATA:
            row, cells = next(rows)
            padding = [None] * (filling.width - len(cells))
            values = [*[number + 1] * shift, *cells, *padding, *(extra.get(row) for extra in extras.values())]
            sheet.write_row(values, formats.get(row))
            continue
        values = [None] * filling.lacks_corner(record) + typed_record(table, at)
        if record.place is Place.HEADER:
            values += [None] * (filling.width - len(values)) + list(filling.extra_names)
        sheet.write_row([filling.draw_name if record.place is Place.HEADER else None] * shift + values)
