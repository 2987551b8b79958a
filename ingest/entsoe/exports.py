"""The tables that ENTSO-E's Transparency Platform exports, in its older and its newer layout."""

import re
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from ingest.entsoe.deliveries import PRICE, deliveries_of, not_used, zone_of_area
from ingest.feeds.delivery import Delivery, Hints
from ingest.feeds.series import LARGEST_VALUE, LOWEST_MW
from ingest.own.timed import timed_values
from ingest.tables.clocks import split_clock
from ingest.tables.grid import Grid
from ingest.tables.table import ROW, Table, table_under
from ingest.tables.units import Measure
from ingest.text import counted, plain
from models.errors import InputError

_TIMES = ("mtu", "time", "isp", "imbalance_settlement_period", "balancing_time_unit", "datetime")
_FORECAST = "forecast"  # of wind or sun: the newer export says which only in its name
# By a header's words, in lower case, with a leading sign spelt out.
_COLUMNS = {
    r"day_ahead_price.*|price_currency_mwh": PRICE,
    r"day_ahead_total_load_forecast.*": "demand_forecast_mw",
    r"generation_wind_onshore_mw_day_ahead.*": "wind_forecast_mw",
    r"generation_solar_mw_day_ahead.*": "solar_forecast_mw",
    r"day_ahead_mw": _FORECAST,
    r"wind_onshore_actual_aggregated.*|generation_mw|actualgenerationoutput_mw": "wind_mw",
    r"(plus|positive)_imbalance_price.*": "surplus_price",
    r"(minus|negative)_imbalance_price.*": "deficit_price",
    r"area|areacode": "area",
    r"production_?type": "production_type",
    r"contract_?type": "contract_type",
    r"currency": "currency",
}
_VALUES = {name for name in _COLUMNS.values() if name.endswith(("_mw", "_price"))} | {PRICE}
_AREA_LABEL = re.compile(
    r"(?i)\b(BZN|CTA|CTY|MBA|SCA|IPA|IBA)\|\S+|(?<=[-/] )\w+ \((?![KMG]W)[A-Z]{2}\)"
)
_ONLY_ROWS = {"production_type": "wind_onshore", "contract_type": "day_ahead"}


def is_entsoe_header(cells: list[str]) -> bool:
    """A column of times as ENTSO-E names it, and an area in a column or in a header."""
    names = [_column_name(cell) for cell in cells]
    if "start" not in names or len(cells) < 2:
        return False
    is_mtu = plain(cells[names.index("start")]).startswith("mtu")
    has_area = "area" in names or any(_AREA_LABEL.search(cell) for cell in cells)
    is_typical = any(re.search(r"[(\[](MWh?|\w+/MWh)[)\]]", cell, re.IGNORECASE) for cell in cells)
    is_read = not _VALUES.isdisjoint(names) or _FORECAST in names
    return is_typical and ((has_area and (is_mtu or is_read)) or (is_mtu and PRICE in names))


def parse_entsoe_export(
    grid: Grid, position: int, header: list[str], hints: Hints
) -> list[Delivery]:
    """The prices and series under the grid's row at `position`, which is `header`."""
    names = [_column_name(cell) for cell in header]
    if _FORECAST in names:
        names[names.index(_FORECAST)] = _forecast_series(grid.name)
    values = [name for name in names if name in _VALUES]
    if not values:
        raise not_used(grid.name)
    if len(set(values)) < len(values):
        raise InputError(f"{grid.name} has several areas side by side; export one a file.")
    table = _rows_used(table_under(grid, position, _with_unread(names, header)), names)
    zones = _zones(table, header, hints.zone)
    if zones.has_nulls():
        table.notes.append(f"{counted(zones.null_count(), 'row')} of other areas left out")
    table, zones = table.where(zones.is_not_null()), zones.drop_nulls()
    if zones.is_empty():
        raise not_used(grid.name)
    measures = {n: Measure.POWER if n.endswith("_mw") else Measure.ENERGY_PRICE for n in values}
    limits = {
        n: (LOWEST_MW if n.endswith("_mw") else -LARGEST_VALUE, LARGEST_VALUE) for n in values
    }
    table = replace(table, cells=table.cells.drop("area", strict=False))
    rows = timed_values(table, measures, limits, hints.clock, zones)
    return deliveries_of(rows, grid.name, tuple(table.notes))


def _column_name(header: str) -> str:
    """The product's name for the column, or "" for one that is not read."""
    if plain(split_clock(header.strip())[0]) in _TIMES:
        return "start"
    words = plain(re.sub(r"^\s*-", "minus ", re.sub(r"^\s*\+", "plus ", header)))
    return next((name for known, name in _COLUMNS.items() if re.fullmatch(known, words)), "")


def _with_unread(names: list[str], header: list[str]) -> list[str]:
    """Unread columns get a name too, so that each row's cells can be counted.

    The older export of prices ends its header with the area, which has no cells under it.
    """
    return [
        name or ("" if not cell.strip() or _AREA_LABEL.fullmatch(cell.strip()) else f"unread {at}")
        for at, (name, cell) in enumerate(zip(names, header, strict=True))
    ]


def _forecast_series(name: str) -> str:
    kind = re.search(r"FORECAST_(ONSHORE|SOLAR|OFFSHORE)", PurePath(name).name.upper())
    if kind is None:
        raise InputError(
            f"{name} is a forecast from ENTSO-E that does not say of what. Keep its name, with "
            "FORECAST_ONSHORE or FORECAST_SOLAR in it."
        )
    return {"ONSHORE": "wind_forecast_mw", "SOLAR": "solar_forecast_mw"}.get(kind[1], "")


def _rows_used(table: Table, names: list[str]) -> Table:
    """The columns that are read, in the rows of onshore wind and of the day-ahead auction."""
    table = replace(table, cells=table.cells.select(ROW, *filter(None, names)))
    table.require(["start"])
    if "wind_mw" in names and "wind" not in table.headers["wind_mw"].lower():
        table.require(["production_type"])
    for column, wanted in _ONLY_ROWS.items():
        if column in names:
            cells = table.cells[column]
            table = table.where(cells.is_in([c for c in cells.unique() if plain(c) == wanted]))
    if "currency" in names:
        foreign = ~table.cells["currency"].str.to_uppercase().is_in(["EUR", ""])
        table.refuse(foreign & _is_iberian(table), "currency", "is not EUR.")
    read = table.cells.drop(*_ONLY_ROWS, "currency", strict=False)
    return replace(table, cells=read)


def _is_iberian(table: Table) -> pl.Series | bool:
    return "area" not in table.columns or _zones(table, [], None).is_not_null()


def _zones(table: Table, header: list[str], given: str | None) -> pl.Series:
    """Each row's zone, and null where its area is neither Spain nor Portugal."""
    if "area" in table.columns:
        areas = table.cells["area"]
        known = {area: zone_of_area(area) for area in areas.unique()}
        return areas.replace_strict(known, default=None, return_dtype=pl.String)
    labels = [found[0] for cell in header if (found := _AREA_LABEL.search(cell))]
    if not labels and not given:
        raise InputError(f"{table.name} does not name its area; give --zone ES or --zone PT.")
    zones = {zone_of_area(label) for label in labels} or {given}
    if len(zones) > 1:
        raise InputError(f"{table.name} has several areas side by side; export one a file.")
    return pl.repeat(zones.pop(), table.cells.height, dtype=pl.String, eager=True)
