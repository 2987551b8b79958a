"""When new rows count as known, given the rows that are already on record.

A correction is never known before the row it corrects, so no bid or backtest sees it early.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

import polars as pl

from ingest.feeds.delivery import (
    DAY_AHEAD,
    DAY_COLUMN,
    INTRADAY,
    KEYS,
    SERIES,
    VALUE_COLUMN,
    madrid_date,
    madrid_instant,
)
from ingest.feeds.steps import CAPACITY, in_quarters
from ingest.feeds.timetable import CORRECTIONS_END_HOUR, ENTSOE_FORECAST_HOUR, published_at

_KNOWN_AT, _HELD_AT = pl.col("known_at"), pl.col("held_at")
_HOUR = pl.col("start_utc").dt.truncate("1h").alias("hour")


@dataclass(frozen=True)
class Arrival:
    """How rows came in.

    `live`: from the server just now. `late_days`: the server was seen to lack them when they were
    due. `backdated`: the user says that they replace a mistake, and are no correction.
    """

    at: datetime
    live: bool = False
    late_days: Collection[date] = ()
    backdated: bool = False


def first_known(feed: str, arrival: Arrival) -> pl.Expr:
    """Each new row's `known_at`: now, if fetched on time or seen to be late; else the timetable."""
    published = published_at(feed)
    if not arrival.live:
        return published
    now = pl.lit(arrival.at)
    late = pl.col(DAY_COLUMN[feed]).is_in(
        pl.Series(list(arrival.late_days), dtype=pl.Date).implode()
    )
    fresh = madrid_date(now) <= madrid_date(published)
    return pl.when(fresh | late).then(now).otherwise(published)


def stamped(
    feed: str, source: str, rows: pl.DataFrame, held: pl.DataFrame, arrival: Arrival
) -> pl.DataFrame:
    """The rows to store, with `known_at`. `held` has the standing rows of the same days."""
    if feed == SERIES:
        rows = _as_fine_as(rows, held)
    new = rows.with_columns(known_at=first_known(feed, arrival))
    if (feed, source) == (SERIES, "entsoe"):
        new = new.with_columns(known_at=_as_entsoe_publishes(arrival))
    elif feed == SERIES and not arrival.backdated:
        new = new.with_columns(known_at=_as_own_forecasts_arrive(arrival))
    if not (held.is_empty() or arrival.backdated):
        revised = _revised_auctions if feed in (DAY_AHEAD, INTRADAY) else _revised_values
        new = revised(feed, new, held, arrival.at)
    return new.select(*rows.columns, "known_at")


def corrections(feed: str, rows: pl.DataFrame, held: pl.DataFrame) -> tuple[int, int]:
    """Of the rows that differ from a standing value: how many come too late for the gates that
    saw it, and how many have no effect because it is of a later version.
    """
    value = VALUE_COLUMN[feed]
    pairs = rows.join(held, on=[*KEYS[feed], "authority"], suffix="_held")
    outranked = pl.col("version") < pl.col("version_held")
    late = ~outranked & (pl.col("known_at_held") < _KNOWN_AT)
    changed = pairs.filter(pl.col(value) != pl.col(f"{value}_held"))
    return changed.filter(late).height, changed.filter(outranked).height


def _as_entsoe_publishes(arrival: Arrival) -> pl.Expr:
    """Its wind and solar forecasts are known by their deadline, or when imported if earlier."""
    is_late = pl.col("series").is_in(["wind_forecast_mw", "solar_forecast_mw"])
    deadline = madrid_instant(pl.col("day"), ENTSOE_FORECAST_HOUR)
    return (
        pl.when(is_late).then(pl.min_horizontal(deadline, pl.lit(arrival.at))).otherwise(_KNOWN_AT)
    )


def _as_own_forecasts_arrive(arrival: Arrival) -> pl.Expr:
    """A farm's forecast for today or tomorrow is known from its import, however late that is.

    One for a past day is history, and counts as known by the timetable.
    """
    now = pl.lit(arrival.at)
    is_own = pl.col("series").str.contains("_forecast_mw:", literal=True)
    return pl.when(is_own & (madrid_date(now) <= pl.col("day"))).then(now).otherwise(_KNOWN_AT)


def _revised_auctions(
    feed: str, rows: pl.DataFrame, held: pl.DataFrame, now: datetime
) -> pl.DataFrame:
    """An auction is kept whole, changed or not, so that its prices never mix two versions."""
    key = [*KEYS[feed], "authority"]
    auction = [column for column in key if column != "start_utc"]
    before = held.select(*key, held_price="price", held_at="known_at")
    changed = (pl.col("price") != pl.col("held_price")).any().over(auction)
    corrected = pl.min_horizontal(pl.lit(now), madrid_instant(pl.col("day"), CORRECTIONS_END_HOUR))
    since = _HELD_AT.max().over(auction)
    adds_nothing = _HELD_AT.is_not_null().all().over(auction)
    return rows.join(before, on=key, how="left").with_columns(
        known_at=pl.when(changed)
        .then(pl.max_horizontal(_KNOWN_AT, since, corrected))
        .when(adds_nothing)
        .then(since)
        .otherwise(pl.max_horizontal(_KNOWN_AT, since))
    )


def _revised_values(
    feed: str, rows: pl.DataFrame, held: pl.DataFrame, now: datetime
) -> pl.DataFrame:
    """Only what is new or changed is kept."""
    compared = ["minutes", "value"] if feed == SERIES else [VALUE_COLUMN[feed]]
    rows = rows.join(held, on=[*KEYS[feed], *compared], how="anti")
    rows = rows.join(held.select(*KEYS[feed], held_at="known_at"), on=KEYS[feed], how="left")
    if feed == SERIES:
        hours = held.filter(pl.col("minutes") == 60).select("series", _HOUR, hour_at="known_at")
        rows = rows.with_columns(_HOUR).join(hours, on=["series", "hour"], how="left")
        rows = rows.with_columns(_HELD_AT.fill_null(pl.col("hour_at")))
    corrected = pl.max_horizontal(pl.lit(now), _HELD_AT)
    return rows.with_columns(
        known_at=pl.when(_HELD_AT.is_null()).then(_KNOWN_AT).otherwise(corrected)
    )


def _as_fine_as(rows: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """An hour that is on record by quarters stays so: otherwise old quarters would outlive it."""
    finer = held.filter(pl.col("minutes") == 15, pl.col("series") != CAPACITY)
    hours = finer.select("series", start_utc=_HOUR, minutes=pl.lit(60, pl.Int64)).unique()
    split = rows.join(hours, on=hours.columns, how="semi")
    return pl.concat([rows.join(hours, on=hours.columns, how="anti"), in_quarters(split)])
