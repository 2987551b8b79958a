"""The export as one Excel workbook."""

import io
import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl
import xlsxwriter

# Text is never turned into a formula or a link.
_OPTIONS = {
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "nan_inf_to_errors": True,
    "in_memory": True,
}
_SHEET_ROWS = 1_000_000


def workbook_bytes(summary: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, _OPTIONS) as book:
        facts = [(name, _cell(value)) for name, value in summary.items()]
        _add_sheet(book, "summary", ("item", "value"), facts).set_column(0, 1, 28)
        for name, table in tables.items():
            table = table.with_columns(pl.col(pl.Date).cast(pl.String))
            for number, part in enumerate(table.iter_slices(_SHEET_ROWS), start=1):
                title = name if number == 1 else f"{name} {number}"
                sheet = _add_sheet(book, title, part.columns, part.iter_rows())
                sheet.autofilter(0, 0, part.height, part.width - 1)
    return buffer.getvalue()


def _add_sheet(book: Any, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    sheet = book.add_worksheet(title)
    # `write` would take "{=1+1}" for an array formula whatever the options say.
    sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    for number, row in enumerate(rows, start=1):
        sheet.write_row(number, 0, row)
    for column, name in enumerate(header):
        sheet.set_column(column, column, 26 if name == "start" else 14)
    sheet.freeze_panes(1, 0)
    return sheet


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " ".join(value)
    if isinstance(value, dict):
        return json.dumps(value)
    return value.isoformat() if isinstance(value, date) else value
