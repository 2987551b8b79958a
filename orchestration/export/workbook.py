"""The export as one Excel workbook."""

import io
import json
from collections.abc import Iterator, Mapping
from datetime import date, datetime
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
_HEADER = {"bold": True, "bg_color": "#DFE5EC", "text_wrap": True, "valign": "top"}
# A sheet saved as CSV holds what its cells show, so these hide no digit and add no unit.
_NUMBER_FORMATS = {"EUR/MWh": "0.00####", "EUR/MW an hour": "0.00####", "MW": "0.0#####"}
_SUMMARY_UNITS = {
    **dict.fromkeys(("expected_profit", "bound", "offer_profit", "var", "cvar"), "EUR"),
    **dict.fromkeys(("collateral", "coordination_gain", "foresight_eur"), "EUR"),
    **{"so2_kg": "kg", "nox_kg": "kg", "co2_t": "t", "build_seconds": "s", "solve_seconds": "s"},
}
# A unit, a heading, the measure of its values, and those by period.
_Column = tuple[str, str, str, dict[int, float]]


def workbook_bytes(summary: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, _OPTIONS) as book:
        _add_summary(book, summary)
        for name, table in tables.items():
            table = _with_times(table).with_columns(pl.col(pl.Date).cast(pl.String))
            for number, part in enumerate(table.iter_slices(_SHEET_ROWS), start=1):
                _add_table(book, name if number == 1 else f"{name} {number}", part)
        _add_grid(book, summary, tables)
    return buffer.getvalue()


def _with_times(table: pl.DataFrame) -> pl.DataFrame:
    """`start` is text, since Excel's times have no offset. `time` is the same on Madrid's clock."""
    if "start" not in table.columns:
        return table
    return table.with_columns(time=pl.col("start").str.head(16).str.to_datetime("%Y-%m-%dT%H:%M"))


def _new_sheet(book: Any, title: str) -> Any:
    sheet = book.add_worksheet(title)
    # `write` would take "{=1+1}" for an array formula whatever the options say.
    sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    return sheet


def _add_summary(book: Any, summary: Mapping[str, Any]) -> None:
    sheet = _new_sheet(book, "summary")
    amount = book.add_format({"num_format": "#,##0.00", "align": "left"})
    share = book.add_format({"num_format": "0.000%", "align": "left"})
    sheet.write_row(0, 0, ("item", "value", "unit"), book.add_format(_HEADER))
    sheet.set_column(0, 0, 20)
    sheet.set_column(1, 1, 60, book.add_format({"align": "left", "text_wrap": True}))
    for row, (name, value) in enumerate(summary.items(), start=1):
        unit = _SUMMARY_UNITS.get(name)
        sheet.write_row(row, 0, (name, None, unit))
        sheet.write(row, 1, _cell(value), amount if unit else share if "gap" in name else None)


def _add_table(book: Any, title: str, table: pl.DataFrame) -> None:
    sheet = _new_sheet(book, title)
    sheet.write_row(0, 0, table.columns, book.add_format(_HEADER))
    for at, name in enumerate(table.columns):
        unit = _unit_of(name, title)
        form = "yyyy-mm-dd hh:mm" if name == "time" else _NUMBER_FORMATS.get(unit or "")
        width = {"start": 26, "time": 17}.get(name, 14)
        sheet.set_column(at, at, width, form and book.add_format({"num_format": form}))
        if unit:  # shown whenever a cell of the column is selected
            tip = {"validate": "any", "input_message": f"In {unit}"}
            sheet.data_validation(0, at, table.height, at, tip)
    # `write` tries each type in turn for every cell, which would be most of the workbook's time.
    by_type: dict[object, Any] = {pl.String: sheet.write_string, pl.Int64: sheet.write_number}
    by_type |= {pl.Float64: sheet.write_number, pl.Datetime: sheet.write_datetime}
    writers = [by_type.get(kind.base_type(), sheet.write) for kind in table.dtypes]
    for number, row in enumerate(table.iter_rows(), start=1):
        for at, value in enumerate(row):
            if value is not None:
                writers[at](number, at, value)
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, table.height, table.width - 1)


def _unit_of(column: str, title: str) -> str | None:
    if column == "price":
        return "EUR/MW an hour" if title.startswith("reserve") else "EUR/MWh"
    return {"mw": "MW", "eur": "EUR"}.get(column.rpartition("_")[2])


def _add_grid(book: Any, summary: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> None:
    """The day at a glance. It is locked, since `mibel audit` would not see an edit here."""
    sheet, header = _new_sheet(book, "by period"), book.add_format(_HEADER)
    label = ", ".join(
        str(summary[name]) for name in ("portfolio", "day", "status") if summary[name]
    )
    label += ", SIMULATED market" * bool(summary["simulated"])
    sheet.write(0, 0, f"{label}. To change an offer, use the other sheets.")
    schedule = _with_times(tables["schedule"]).unique("period").sort("period")
    periods, clock = schedule["period"].to_list(), book.add_format({"num_format": "hh:mm"})
    sheet.write_row(1, 0, ("", ""), header)
    sheet.write_row(2, 0, ("period", "from, Madrid"), header)
    sheet.write_column(3, 0, periods)
    times: list[datetime] = schedule["time"].to_list() if "time" in schedule.columns else []
    sheet.write_column(3, 1, times, clock)
    forms = {"MW": "#,##0.0", "EUR/MWh": "#,##0.00"}
    formats = {unit: book.add_format({"num_format": form}) for unit, form in forms.items()}
    for at, (unit, heading, measure, values) in enumerate(_grid_columns(tables), start=2):
        sheet.write_column(1, at, (unit, f"{heading}, {measure}"), header)
        sheet.write_column(3, at, [values.get(period) for period in periods], formats[measure])
        sheet.set_column(at, at, 13)
    sheet.set_row(2, 32)
    sheet.freeze_panes(3, 2)
    sheet.protect(options={"format_columns": True})
    sheet.activate()


def _grid_columns(tables: Mapping[str, pl.DataFrame]) -> Iterator[_Column]:
    price, mw = pl.col("price"), pl.col("mw")
    steps = tables["offers"].group_by("unit", "side", "period")
    curves = steps.agg(
        mw.sum(), first=price.min(), last=price.max(), sure=mw.filter(price <= 0).sum()
    )
    for (unit,), schedule in tables["schedule"].partition_by("unit", as_dict=True).items():
        sales, purchases = (curves.filter(unit=unit, side=side) for side in ("sell", "buy"))
        columns = [
            ("bilateral", "MW", schedule.filter(pl.col("bilateral_mw") > 0), "bilateral_mw"),
            ("offered", "MW", sales, "mw"),
            ("of it at 0 or less", "MW", sales.filter(pl.col("sure") > 0), "sure"),
            ("lowest price", "EUR/MWh", sales, "first"),
            ("highest price", "EUR/MWh", sales, "last"),
            ("bid for", "MW", purchases, "mw"),
            ("highest bid", "EUR/MWh", purchases, "last"),
        ]
        for rows in tables["blocks"].filter(mw > 0, unit=unit).partition_by("block"):
            columns.append(
                (f"block {rows['block'][0]} at {rows['price'][0]:.2f}", "MW", rows, "mw")
            )
        for heading, measure, rows, name in columns:
            if rows.height:
                yield str(unit), heading, measure, dict(rows.select("period", name).iter_rows())


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " ".join(each if isinstance(each, str) else json.dumps(each) for each in value)
    if isinstance(value, dict):
        return json.dumps(value)
    return value.isoformat() if isinstance(value, date) else value
