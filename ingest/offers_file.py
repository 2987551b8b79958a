"""Offers read back from an export's folder or workbook, perhaps after a spreadsheet saved it."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ingest.limits import read_bytes
from ingest.tables.grid import Grid, is_binary_table, read_grids, unit_grid
from ingest.tables.measures import converted
from ingest.tables.numbers import read_numbers, whole_numbers
from ingest.tables.table import Table, find_table
from ingest.tables.units import Measure
from ingest.text import decode, plain, quoted
from models.errors import InputError
from models.market import orders
from models.market.orders import Bid

WORKBOOK = "offers.xlsx"
# Each file or sheet, with its field of `Bid` and its columns.
_TABLES = {
    "offers": ("steps", orders.STEPS),
    "schedule": ("schedule", orders.SCHEDULE),
    "blocks": ("blocks", orders.BLOCKS),
    "complex_orders": ("complex_orders", orders.COMPLEX_ORDERS),
    "future_shares": ("future_shares", orders.FUTURE_SHARES),
}
_NEEDED = "schedule"
_LARGEST = 1e9
_EXCEL_DAY_ZERO = date(1899, 12, 30)


@dataclass(frozen=True, eq=False)
class OffersFile:
    """`summary` is the export's, if it came along. `notes` say what was converted or lacking."""

    name: str
    bid: Bid
    summary: Mapping[str, Any]
    notes: list[str] = field(default_factory=list)


def read_offers(path: Path, day: date, names: Collection[str]) -> list[OffersFile]:
    """A workbook's offers; or a folder's, once from its CSV files and once from its workbook.

    `names` are the ids of the portfolio's units and futures. The market's rules are not checked.
    """
    if not path.is_dir():
        return [_from_workbook(path, day, names)]
    files = {name: file for name in _TABLES if (file := path / f"{name}.csv").is_file()}
    found = []
    if files:
        if "offers" not in files:
            raise InputError(f"{path} has no offers.csv; put it back, or name the workbook.")
        grids = {name: _only_grid(file) for name, file in files.items()}
        tables = {name: _table(name, grid) for name, grid in grids.items()}
        found.append(_offers(f"the CSV files in {path}", tables, _summary(path), day, names))
    if (path / WORKBOOK).is_file():
        found.append(_from_workbook(path / WORKBOOK, day, names))
    if not found:
        raise InputError(f"{path} has neither offers.csv nor {WORKBOOK}; name an export's folder.")
    return found


def _only_grid(path: Path) -> Grid:
    return unit_grid(decode(read_bytes(path), str(path)), str(path))


def _summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(decode(read_bytes(path), str(path))) if path.exists() else {}
    except ValueError:
        summary = None
    if not isinstance(summary, dict):
        raise InputError(f"{path} is damaged; copy it from the export again, or remove it.")
    return summary


def _from_workbook(path: Path, day: date, names: Collection[str]) -> OffersFile:
    if not is_binary_table(content := read_bytes(path)):
        raise InputError(f"{path} is not a workbook. For CSV files, name their folder.")
    tables, summary = {}, {}
    for grid in read_grids(content, str(path)):
        if (sheet := plain(grid.sheet)) in _TABLES:
            tables[sheet] = _table(sheet, grid)
        elif sheet == "summary":
            summary = {cells[0]: cells[1] for _, cells in grid.rows if len(cells) > 1}
        elif (original := re.sub(r"_\d+$", "", sheet)) in _TABLES:
            raise InputError(f"{grid.name} is a second sheet of {original}; keep one, so named.")
    return _offers(str(path), tables, summary, day, names)


def _table(name: str, grid: Grid) -> Table:
    columns = _TABLES[name][1]
    table = find_table(grid, lambda header: {"unit", "period"} <= header, [*columns, "day"])
    if table is None:
        raise InputError(f"{grid.name} needs a header with {', '.join(columns)}.")
    if table.cells.height or not set(columns) <= set(table.columns):
        table.require(columns)
    return table


def _offers(
    name: str, tables: Mapping[str, Table], summary: dict, day: date, names: Collection[str]
) -> OffersFile:
    if _NEEDED not in tables:
        raise InputError(f"There is no {_NEEDED} in {name}; copy it from the export.")
    frames, notes = {}, []
    for kind, table in tables.items():
        if table.cells.height:
            _require_day(table, day)
            frames[_TABLES[kind][0]] = _rows(table, _TABLES[kind][1], names)
            notes += [f"{table.name}: {note}." for note in table.notes]
    return OffersFile(name, Bid(**frames), summary, notes)


def _require_day(table: Table, day: date) -> None:
    """A spreadsheet writes the day in its own way, so only its numbers are compared."""
    if "day" not in table.columns:
        return
    y, m, d = day.year, day.month, day.day
    forms = [(y, m, d), ((day - _EXCEL_DAY_ZERO).days,), (y * 10_000 + m * 100 + d,)]
    for year in (y, y % 100):
        forms += [(d, m, year), (m, d, year), (d, year)]
    cells = table.cells["day"]
    others = [
        cell
        for cell in cells.unique()
        if cell and tuple(map(int, re.findall(r"[0-9]{1,8}", cell)[:3])) not in forms
    ]
    table.refuse(cells.is_in(others), "day", f"is not {day}; give that day's offers, or its --day.")


def _rows(table: Table, schema: Mapping[str, Any], names: Collection[str]) -> pl.DataFrame:
    numeric = [column for column, kind in schema.items() if kind != pl.String]
    numbers, columns = read_numbers(table, numeric), []
    for column, kind in schema.items():
        if kind == pl.String:
            cells = table.cells[column]
            table.refuse(cells == "", column, "needs a value; fill it in, or remove the row.")
            columns.append(cells.str.to_lowercase() if column == "side" else _ids(cells, names))
            continue
        values = numbers[column]
        table.refuse(values.is_null(), column, "needs a number; fill it in, or remove the row.")
        table.refuse(values.abs() > _LARGEST, column, "is too large; correct it.")
        if kind == pl.Int64:
            table.refuse(values != values.round(), column, "must be a whole number.")
        elif column == "price":
            values = converted(table, values, Measure.ENERGY_PRICE)
        else:
            values = converted(table, values, Measure.POWER)
        # A formula leaves binary noise, as in 12.299999999999999.
        columns.append(values.round(6).cast(kind))
    return pl.DataFrame(columns)


def _ids(cells: pl.Series, names: Collection[str]) -> pl.Series:
    """Undoes the export's apostrophe before a formula's sign, and a spreadsheet's 7 for 007."""
    spellings: dict[str, list[str]] = {}
    numbers = whole_numbers(pl.Series(list(names), dtype=pl.String))
    for name, number in zip(names, numbers, strict=True):
        for spelling in {f"'{name}".strip(), name.strip(), str(number or name)}:
            spellings.setdefault(spelling, []).append(name)
    for cell in cells.unique():
        if cell not in names and len(spellings.get(cell, ())) > 1:
            raise InputError(f"{quoted(cell)} could be any of {spellings[cell]}; write it in full.")
    return cells.replace({s: meant[0] for s, meant in spellings.items() if s not in names})
