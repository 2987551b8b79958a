"""A fan from a CSV, Excel or Parquet file: one row a scenario and period."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ingest.limits import MAX_SCENARIOS, read_bytes
from ingest.tables.duplicates import without_repeats
from ingest.tables.grid import read_grids
from ingest.tables.measures import converted
from ingest.tables.numbers import read_numbers, whole_numbers
from ingest.tables.table import ROW, Table, find_table
from ingest.tables.units import Measure
from ingest.text import quoted
from models.arrays import Floats
from models.errors import InputError
from models.scenarios.fan import SERIES, Fan

_REQUIRED = ("scenario", "probability", "period", "day_ahead")
FAN_COLUMNS = {*_REQUIRED, *SERIES, "branch"}
_FARMS = ("wind:", "solar:")
_INFLOW = "inflow_mw:"
_MOST_PERIODS = 100
_LARGEST_PRICE = 1e5
# Three thirds written as 0.33 are the coarsest rounding that is let through.
_MOST_ROUNDING = 0.0101


def read_fan(path: Path | str, warn: Callable[[str], None] | None = None) -> Fan:
    """The fan in a file. `warn` is told what was converted or left aside."""
    return parse_fan(read_bytes(Path(path)), str(path), warn)


def is_fan_header(names: set[str]) -> bool:
    return len(names.intersection(_REQUIRED)) >= 2


def parse_fan(content: bytes, name: str, warn: Callable[[str], None] | None = None) -> Fan:
    """As `read_fan`, from bytes. `name` is for messages."""
    table = _fan_table(content, name)
    series = [c for c in table.columns if c in SERIES or c.startswith((*_FARMS, _INFLOW))]
    labels: list[str] = [c for c in ("scenario", "branch") if c in table.columns]
    table.ignore_others({*_REQUIRED, *series, *labels}, FAN_COLUMNS)
    table.require(_REQUIRED)
    rows = without_repeats(_read_rows(table, labels, series), ("scenario", "period"), name)
    if warn and table.notes:
        warn(f"{name}: {'; '.join(table.notes)}.")
    periods = _count_periods(rows, name)
    for column in ("probability", *labels[1:]):
        _require_same(rows, column, ["scenario"], name)
    if "branch" in labels:
        for column in (c for c in ("day_ahead", "reserve") if c in series):
            _require_same(rows, column, ["branch", "period"], name)
    inflows = [column for column in series if column.startswith(_INFLOW)]
    for column in inflows:
        _require_same(rows, column, ["period"], name)
    values = {c: rows[c].to_numpy(writable=True).reshape(-1, periods) for c in series}
    scenarios = rows.gather_every(periods)
    branch = scenarios["branch"].rank("dense").cast(pl.Int64) if "branch" in labels else None
    wind, solar = (
        {c.removeprefix(prefix): v for c, v in values.items() if c.startswith(prefix)}
        for prefix in _FARMS
    )
    common: dict[str, Any] = {column: v for column, v in values.items() if column in SERIES}
    return Fan(
        probability=_normalised(scenarios["probability"].to_numpy(), name),
        branch=None if branch is None else branch.to_numpy() - 1,
        farm_wind=wind,
        farm_solar=solar,
        inflow_mw={column.removeprefix(_INFLOW): values[column][0] for column in inflows},
        **common,
    )


def _fan_table(content: bytes, name: str) -> Table:
    grids = read_grids(content, name)
    known = {*FAN_COLUMNS, _INFLOW.removesuffix(":")}
    tables = [t for grid in grids if (t := find_table(grid, is_fan_header, known))]
    if len(tables) > 1:
        raise InputError(f"{name} has a fan on {len(tables)} sheets; keep one.")
    if not tables:
        raise InputError(f"{name} is not a fan: it needs a header with {', '.join(_REQUIRED)}.")
    return tables[0]


def _read_rows(table: Table, labels: list[str], series: list[str]) -> pl.DataFrame:
    named = [_labels(table, column) for column in labels]
    if named[0].n_unique() > MAX_SCENARIOS:
        raise InputError(
            f"{table.name} has {named[0].n_unique():,} scenarios; the limit is {MAX_SCENARIOS:,}. "
            "Reduce the fan."
        )
    shares = ["probability", *(c for c in series if c.startswith(("wind", "solar")))]
    numbers = read_numbers(table, ["probability", "period", *series], shares)
    for column in (column for column in series if column not in shares):
        measure = Measure.CAPACITY_PRICE if column == "reserve" else Measure.ENERGY_PRICE
        if column.startswith(_INFLOW):
            measure = Measure.POWER
            table.refuse(numbers[column] < 0, column, "is an inflow; give it from 0 up.")
        numbers = numbers.with_columns(converted(table, numbers[column], measure))
    for values in numbers:
        column = values.name
        table.refuse(values.is_null(), column, "is not a number; a fan can have no holes.")
        if column in shares:
            table.refuse(~values.is_between(0, 1), column, "is a share; give it from 0 to 1.")
        else:
            table.refuse(values.abs() > _LARGEST_PRICE, column, "is too large; check its unit.")
    table.refuse(numbers["probability"] == 0, "probability", "is zero; remove that scenario.")
    period = numbers["period"]
    table.refuse(
        (period != period.round()) | ~period.is_between(1, _MOST_PERIODS),
        "period",
        f"must be a whole number from 1 to {_MOST_PERIODS}.",
    )
    return numbers.with_columns(*named, table.cells[ROW], period.cast(pl.Int64))


def _labels(table: Table, column: str) -> pl.Series:
    """As numbers where they all are, so that 10 sorts after 9."""
    text = table.cells[column]
    table.refuse(text == "", column, "needs a name or a number on every row.")
    numbers = whole_numbers(text)
    return text if numbers.has_nulls() else numbers


def _count_periods(rows: pl.DataFrame, name: str) -> int:
    periods = int(rows["period"].to_numpy().max())
    short = rows.filter(pl.len().over("scenario") < periods)
    if short.is_empty():
        return periods
    scenario = short["scenario"][0]
    given = set(short.filter(pl.col("scenario") == scenario)["period"])
    raise InputError(
        f"{name}: scenario {quoted(scenario)} has no row for period "
        f"{min(set(range(1, periods + 1)) - given)}; each needs periods 1 to {periods}."
    )


def _require_same(rows: pl.DataFrame, column: str, group: list[str], name: str) -> None:
    odd = rows.with_columns(first_row=pl.col(ROW).first().over(group)).filter(
        pl.col(column) != pl.col(column).first().over(group)
    )
    if not odd.is_empty():
        where = ", ".join(f"{key} {quoted(odd[key][0])}" for key in group)
        raise InputError(
            f"{name}, rows {odd['first_row'][0]} and {odd[ROW][0]}: {where} has two values of "
            f"{column}; make them the same."
        )


def _normalised(probability: Floats, name: str) -> Floats:
    total = probability.sum()
    written = (d for d in range(1, 7) if np.allclose(probability.round(d), probability, 0, 1e-12))
    rounding = len(probability) * 0.5 * 10.0 ** -next(written, 7)
    if abs(total - 1) > min(max(rounding, 1e-6), _MOST_ROUNDING) - 1e-12:
        raise InputError(
            f"{name}: the probabilities of the {len(probability)} scenarios sum to {total:.6g}; "
            "make them sum to 1, and check that no scenario is missing."
        )
    return probability / total
