"""A user's series: a `start` column, and a column for each quantity."""

import polars as pl

from ingest.feeds.delivery import SERIES, Delivery
from ingest.feeds.steps import (
    CAPACITY,
    FINEST_MINUTES,
    gap_notes,
    lone_strays,
    off_the_grid,
    series_rows,
)
from ingest.tables.duplicates import without_repeats
from ingest.tables.numbers import read_numbers
from ingest.tables.table import ROW, Table
from ingest.tables.times import read_instants
from models.errors import InputError

FORECASTS = ("demand_forecast_mw", "wind_forecast_mw", "solar_forecast_mw")
WIND = "wind_mw"
IMBALANCE_PRICES = ("surplus_price", "deficit_price")
RESERVE_PRICES = ("reserve_up_price", "reserve_down_price")
NAMES = (*FORECASTS, WIND, CAPACITY, *IMBALANCE_PRICES, *RESERVE_PRICES)
FARM_PREFIX = f"{WIND}:"
# Twice Iberia's peak demand, so that a column in kW, or summed over the hour, stands out.
LARGEST_VALUE = 100_000
LOWEST_MW = -90  # idle plants draw a little power; -99 and -999 stand for missing values
_STARTS = ("start_utc", "start")
SERIES_COLUMNS = (*_STARTS, *NAMES)


def is_series_header(names: set[str]) -> bool:
    return not names.isdisjoint(SERIES_COLUMNS)


def parse_series(table: Table, farm: str | None = None) -> Delivery:
    """With `farm`, the column wind_mw is that farm's own output and not the nation's."""
    start = next((column for column in _STARTS if column in table.columns), "start")
    used = [c for c in table.columns if c in NAMES or c.startswith(FARM_PREFIX)]
    table.ignore_others({*_STARTS, *used}, {start, *NAMES})
    table.require([start])
    names = _series_names(used, farm, table.name)
    instants = read_instants(table, start)
    table.refuse(
        off_the_grid(instants),
        start,
        f"is not a period's start; use steps of {FINEST_MINUTES}, 10, 15, 30 or 60 minutes.",
    )
    table.refuse(
        lone_strays(instants), start, "is out of step with the rest of its day; correct it."
    )
    numbers = read_numbers(table, used)
    for column in numbers:
        table.refuse(column.abs() > LARGEST_VALUE, column.name, "is too large; check its unit.")
        if "_mw" in column.name:
            table.refuse(
                column < LOWEST_MW, column.name, "is negative; leave a missing value empty."
            )
    values = (
        numbers.rename(names)
        .with_columns(table.cells[ROW], start_utc=instants)
        .unpivot(index=[ROW, "start_utc"], variable_name="series")
        .drop_nulls("value")
    )
    rows = series_rows(without_repeats(values, ("series", "start_utc"), table.name).drop(ROW))
    if rows.is_empty():
        raise InputError(f"{table.name} has no value for a whole period; add some.")
    notes = (
        *table.notes,
        *_empty_ends(numbers.rename(names).columns, instants, rows),
        *gap_notes(rows),
    )
    return Delivery(SERIES, "file", rows, subject=farm or "", notes=notes)


def _series_names(used: list[str], farm: str | None, name: str) -> dict[str, str]:
    if not used:
        raise InputError(f"{name} has no series; name its columns among {', '.join(NAMES)}.")
    if farm is None:
        return {}
    if WIND not in used or FARM_PREFIX + farm in used:
        raise InputError(f"{name}: --farm needs one column {WIND} with that farm's output.")
    return {WIND: FARM_PREFIX + farm}


def _empty_ends(series: list[str], instants: pl.Series, rows: pl.DataFrame) -> list[str]:
    """What is lost at either end of the file is not between two values, so no gap shows it."""
    start = pl.col("start_utc")
    end = start + pl.duration(minutes="minutes")
    spans = rows.group_by("series").agg(
        whole=(start.min() <= instants.min()) & (end.max() > instants.max())
    )
    whole = set(spans.filter("whole")["series"])
    return [
        f"{name} lacks values at the file's start or end" for name in series if name not in whole
    ]
