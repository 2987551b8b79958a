"""The values of a table with one row a period, as one row for each column and period."""

from collections.abc import Mapping

import polars as pl

from ingest.feeds.steps import (
    CAPACITY,
    FINEST_MINUTES,
    is_daily,
    lone_strays,
    off_the_grid,
    with_steps,
)
from ingest.own.zones import ZONE_COLUMNS
from ingest.tables.duplicates import refuse_split_rows, without_repeats
from ingest.tables.measures import converted
from ingest.tables.numbers import read_numbers
from ingest.tables.periods import Periods, read_periods
from ingest.tables.table import ROW, Table
from ingest.tables.units import Measure
from models.errors import InputError


def timed_values(
    table: Table,
    measures: Mapping[str, Measure],
    limits: Mapping[str, tuple[float, float]],
    clock: str | None,
    zones: pl.Series | None = None,
    known: tuple[str, ...] = (),
) -> pl.DataFrame:
    """`series` (the column), `zone`, `start_utc`, `minutes` and `value`, without empty cells.

    `measures` and `limits` are by column. `zones` gives each row's zone, if the table has them.
    Another column that looks like a slip for one of the `known` is refused.
    """
    table.require(measures)
    numbers = read_numbers(table, list(measures))
    empty = numbers.select(pl.all_horizontal(pl.all().is_null())).to_series()
    periods = read_periods(table, clock, empty, zones)
    used = [*periods.columns, *measures, *(ZONE_COLUMNS if zones is not None else ())]
    used = [column for column in dict.fromkeys(used) if column in table.columns]
    table.ignore_others(used, known)
    _check_starts(table, periods, daily=set(measures) == {CAPACITY})
    if zones is None:
        refuse_split_rows(table, periods.start_utc, used)
    minutes = _lengths(periods)
    for column, measure in measures.items():
        values = converted(table, numbers[column], measure, minutes)
        _check_limits(table, values, measure, *limits[column])
        numbers = numbers.with_columns(values)
    rows = numbers.with_columns(
        table.cells[ROW],
        start_utc=periods.start_utc,
        minutes=periods.minutes,
        zone=pl.lit("") if zones is None else zones,
    )
    _note_empty_ends(table, rows.drop_nulls("start_utc"), list(measures))
    rows = rows.unpivot(index=[ROW, "zone", "start_utc", "minutes"], variable_name="series")
    key = ("series", "start_utc") if zones is None else ("series", "zone", "start_utc")
    return without_repeats(rows.drop_nulls("value"), key, table.name).drop(ROW)


def _check_starts(table: Table, periods: Periods, daily: bool) -> None:
    starts, column = periods.start_utc, periods.columns[0]
    table.refuse(
        off_the_grid(starts),
        column,
        f"is not a period's start; use steps of {FINEST_MINUTES}, 10, 15, 30 or 60 minutes.",
    )
    table.refuse(
        lone_strays(starts), column, "is out of step with the rest of its day; correct it."
    )
    if not daily and periods.minutes.has_nulls() and is_daily(starts.drop_nulls()):
        raise InputError(
            f"{table.name} has one row a day, and a day's mean cannot stand for its periods. Give "
            "a time or a column hour. For daily gas or CO2 prices, give --index mibgas or eua."
        )


def _lengths(periods: Periods) -> pl.Series | None:
    """Each row's minutes, as stated or as its day's rows show; None if one row is all there is."""
    rows = pl.DataFrame({"start_utc": periods.start_utc, "minutes": periods.minutes})
    if rows["minutes"].has_nulls() and rows["start_utc"].n_unique() < 2:
        return None
    rows = rows.with_row_index().with_columns(series=pl.lit(""))
    # The empty row of a skipped hour has no start, and needs no length either.
    rows = rows.with_columns(pl.col("start_utc").forward_fill().backward_fill())
    return with_steps(rows).sort("index")["minutes"]


def _check_limits(
    table: Table, values: pl.Series, measure: Measure, lowest: float, highest: float
) -> None:
    other = "kW" if measure == Measure.POWER else "ct/kWh"
    table.refuse(
        values.abs() > highest,
        values.name,
        f"is too large; check its unit, and state it in the header, as in ({other}).",
    )
    table.refuse(values < lowest, values.name, "is negative; leave a missing value empty.")


def _note_empty_ends(table: Table, rows: pl.DataFrame, columns: list[str]) -> None:
    """What is lost at either end of the file is not between two values, so no gap shows it."""
    starts = rows["start_utc"]
    for column in columns:
        filled = starts.filter(rows[column].is_not_null())
        if (filled.min(), filled.max()) != (starts.min(), starts.max()):
            table.notes.append(f"{column} lacks values at the file's start or end")
