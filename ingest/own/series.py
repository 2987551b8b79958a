"""A user's series: the time of each period, and a column for each quantity."""

from dataclasses import replace

import polars as pl

from ingest.feeds.delivery import SERIES, Delivery, Hints, NotUsedError
from ingest.feeds.series import (
    INFLOW,
    LARGEST_VALUE,
    LOWEST_MW,
    NAMES,
    OF_A_UNIT,
    OUTPUTS,
    PORTUGUESE,
    RESERVE_PRICES,
    ZONAL,
)
from ingest.feeds.steps import gap_notes, series_rows
from ingest.own.timed import timed_values
from ingest.own.zones import stated_zone, zones_by_row
from ingest.tables.table import Table
from ingest.tables.units import Measure
from models.errors import InputError

SERIES_COLUMNS = ("start_utc", "start", *NAMES, INFLOW)
_NAME = pl.col("series")


def is_series_header(names: set[str]) -> bool:
    return not {name.partition(":")[0] for name in names}.isdisjoint(SERIES_COLUMNS)


def series_columns(table: Table) -> list[str]:
    return [column for column in table.columns if column.partition(":")[0] in (*NAMES, INFLOW)]


def parse_series(table: Table, hints: Hints) -> Delivery:
    """With a farm in `hints`, the table's output and forecast are that farm's own."""
    used = series_columns(table)
    if not used:
        table.ignore_others({"start", "start_utc"}, NAMES)
        raise InputError(f"{table.name} has no series; name its columns among {', '.join(NAMES)}.")
    names = {column: f"{column}:{hints.farm}" for column in _of_the_farm(table, used, hints.farm)}
    names |= {column: _stored_name(table, column) for column in used if column not in names}
    measures = {column: _measure(column) for column in used}
    limits = {
        column: (LOWEST_MW if measure == Measure.POWER else -LARGEST_VALUE, LARGEST_VALUE)
        for column, measure in measures.items()
    }
    is_of_farms = all("_mw:" in name for name in names.values())
    zones, zone = None if is_of_farms else zones_by_row(table), stated_zone(table, hints.zone)
    values = timed_values(table, measures, limits, hints.clock, zones, SERIES_COLUMNS[1:])
    values = values.with_columns(_NAME.replace(names), pl.col("zone").replace("", zone or "ES"))
    delivery = series_delivery(values, "file", table.name, tuple(table.notes))
    is_zoned = zone or zones is not None or any(column.endswith(":ES") for column in used)
    said = (hints.farm, hints.clock, is_zoned and f"zone {zone or 'stated'}")
    return replace(delivery, subject=" ".join(str(part) for part in said if part))


def series_delivery(
    values: pl.DataFrame, source: str, name: str, notes: tuple[str, ...]
) -> Delivery:
    """From `series`, `zone`, `start_utc`, `minutes` and `value`.

    Portugal's imbalance and reserve prices get their own names. Its national output and forecasts
    are left out: the fans read Spain's, which these must not replace.
    """
    is_portuguese = pl.col("zone") == "PT"
    is_national = is_portuguese & _NAME.is_in(NAMES) & ~_NAME.is_in(ZONAL)
    if unused := ", ".join(sorted(values.filter(is_national)["series"].unique())):
        notes = (*notes, f"Portugal's {unused} is not used: the fans read Spain's")
        values = values.filter(~is_national)
        if values.is_empty():
            raise NotUsedError(f"{name}: {notes[-1]}.")
    renamed = _NAME.replace(dict(zip(ZONAL, PORTUGUESE, strict=True)))
    values = values.with_columns(series=pl.when(is_portuguese).then(renamed).otherwise(_NAME))
    rows = series_rows(values.drop("zone"))
    if rows.is_empty():
        raise InputError(f"{name} has no value for a whole period; add some.")
    return Delivery(SERIES, source, rows, notes=(*notes, *gap_notes(rows)))


def _of_the_farm(table: Table, used: list[str], farm: str | None) -> list[str]:
    """The columns that --farm names. Beside other national series, a forecast is the nation's."""
    if not farm:
        return []
    plain = [column for column in used if ":" not in column]
    own = [column for column in plain if column in OF_A_UNIT and column != INFLOW]
    kinds = {column.partition("_")[0] for column in own}
    if own != plain or len(kinds) > 1:
        own = [column for column in own if column in OUTPUTS]
    if not own or any(f"{column}:{farm}" in used for column in own) or set(OUTPUTS) <= set(own):
        raise InputError(
            f"{table.name}: --farm needs one column {' or '.join(OUTPUTS)} with that farm's "
            "output, or a table of its forecast alone. Or put its id in the header, as in "
            f"solar_forecast_mw:{farm}."
        )
    for column in (column for column in plain if column in OF_A_UNIT and "forecast" in column):
        table.notes.append(f"{column} is taken as {farm if column in own else 'Spain'}'s")
    return own


def _stored_name(table: Table, column: str) -> str:
    quantity, _, suffix = column.partition(":")
    if suffix and quantity in OF_A_UNIT:
        return column
    if quantity == INFLOW:
        raise InputError(f"{table.name}: say whose inflow this is; name the column {INFLOW}:ID.")
    if not suffix or (quantity in ZONAL and suffix.upper() == "ES"):
        return quantity
    if (name := f"{quantity}:{suffix.upper()}") in PORTUGUESE:
        return name
    raise InputError(
        f"{table.name}: the column {column!r} is not a series. Only {', '.join(OF_A_UNIT)} take "
        "a unit's id after a colon, and only imbalance and reserve prices take ES or PT."
    )


def _measure(column: str) -> Measure:
    quantity = column.partition(":")[0]
    if quantity in RESERVE_PRICES:
        return Measure.CAPACITY_PRICE
    return Measure.ENERGY_PRICE if quantity in ZONAL else Measure.POWER
