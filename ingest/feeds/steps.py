"""Stamped values as rows of an hour or a quarter-hour, and the gaps between them."""

from datetime import time

import numpy as np
import polars as pl

from ingest.feeds.delivery import COLUMNS, SERIES, madrid_date, madrid_instant
from ingest.text import counted

CAPACITY = "wind_capacity_mw"
FINEST_MINUTES = 5
_QUARTER, _HOUR = 15, 60
_FEWEST_TELLING_STAMPS = 4
_START, _MINUTES = pl.col("start_utc"), pl.col("minutes")


def off_the_grid(instants: pl.Series) -> pl.Series:
    """Which instants are not a multiple of five minutes."""
    return instants.dt.epoch("us") % (FINEST_MINUTES * 60 * 10**6) != 0


def lone_strays(instants: pl.Series) -> pl.Series:
    """Which instants alone break their day's step. They would pass for a finer step otherwise."""
    day, minute = madrid_date(_START), _START.dt.minute()
    strays = [(minute % step != 0) for step in (_HOUR, _QUARTER)]
    lone = pl.any_horizontal(stray & (stray.sum().over(day) == 1) for stray in strays)
    full = pl.len().over(day) >= 2 * _FEWEST_TELLING_STAMPS
    return instants.to_frame("start_utc").select(lone & full).to_series()


def with_steps(values: pl.DataFrame) -> pl.DataFrame:
    """Adds `day` and `minutes`. Steps change over the years, so each day's stamps tell its own.

    Where `values` already has `minutes`, as from a range of times, those stand.
    """
    stated = _MINUTES if "minutes" in values.columns else pl.lit(None, pl.Int64)
    values = values.with_columns(day=madrid_date(_START), minutes=stated)
    values = values.sort("series", "start_utc")
    minute = _START.dt.minute().cast(pl.Int64)
    fits = [pl.when((minute % step == 0).all()).then(step) for step in (60, 30, 15, 10, 5)]
    days = values.group_by("series", "day", maintain_order=True).agg(
        step=pl.coalesce(fits), stamps=pl.len()
    )
    # A lone midnight says nothing about its day's step: the nearest fuller day does.
    step = pl.col("step")
    told = pl.when(pl.col("stamps") >= _FEWEST_TELLING_STAMPS).then(step)
    nearby = told.forward_fill().backward_fill().fill_null(step.min()).over("series")
    days = days.select(
        "series", "day", told=pl.when(step % nearby == 0).then(nearby).otherwise(step)
    )
    values = values.join(days, on=["series", "day"], maintain_order="left")
    return values.with_columns(_MINUTES.fill_null(pl.col("told"))).drop("told")


def is_daily(starts: pl.Series) -> bool:
    """Whether the stamps are one a day or fewer, all at midnight: means or sums of whole days."""
    at_midnight = (
        (starts.dt.convert_time_zone(clock).dt.time() == time(0)).all()
        for clock in ("Europe/Madrid", "Europe/Lisbon", "UTC")
    )
    return starts.n_unique() > 1 and any(at_midnight)


def series_rows(values: pl.DataFrame) -> pl.DataFrame:
    """The feed's rows from `series, start_utc, value`. Finer values are averaged if none lacks."""
    is_capacity = pl.col("series") == CAPACITY
    stepped = with_steps(values.filter(~is_capacity))
    parts = (
        stepped.filter(_MINUTES.is_in([_QUARTER, _HOUR])),
        in_quarters(stepped.filter(_MINUTES == 30)),
        _averaged(stepped.filter(_MINUTES == 5), _QUARTER),
        _averaged(stepped.filter(_MINUTES == 10), _HOUR),
        _until_next(values.filter(is_capacity)),
    )
    columns = [pl.col(name).cast(kind) for name, kind in COLUMNS[SERIES].items()]
    return pl.concat(part.select(columns) for part in parts).sort("series", "start_utc")


def in_quarters(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row repeated for each of its quarter-hours."""
    counts = rows["minutes"].to_numpy() // _QUARTER
    source = np.repeat(np.arange(rows.height), counts)
    part = np.arange(len(source)) - np.repeat(counts.cumsum() - counts, counts)
    later = pl.duration(minutes=pl.lit(pl.Series(part * _QUARTER)))
    return rows[source].with_columns(_START + later, minutes=pl.lit(_QUARTER, pl.Int64))


def gap_notes(rows: pl.DataFrame) -> list[str]:
    """One sentence for each series that has gaps."""
    end = _START + pl.duration(minutes=_MINUTES)
    gaps = (
        rows.select("series", since=end, missing=_START.shift(-1).over("series") - end)
        .filter(pl.col("missing") > pl.duration(minutes=0))
        .group_by("series", maintain_order=True)
        .agg(pl.len(), pl.col("missing").sum().dt.total_minutes() / _HOUR, pl.col("since").first())
    )
    return [
        f"{series} has {counted(count, 'gap')}, {hours:g} h in all, the first at "
        f"{since:%Y-%m-%dT%H:%MZ}"
        for series, count, hours, since in gaps.iter_rows()
    ]


def _averaged(rows: pl.DataFrame, minutes: int) -> pl.DataFrame:
    return (
        rows.group_by("series", "day", _START.dt.truncate(f"{minutes}m"))
        .agg(pl.col("value").mean().round(6), _MINUTES.sum())
        .filter(_MINUTES.eq(minutes))
    )


def _until_next(rows: pl.DataFrame) -> pl.DataFrame:
    """Installed capacity holds until the next figure, or to the end of its month."""
    rows = rows.sort("start_utc").with_columns(day=madrid_date(_START))
    month_end = madrid_instant(pl.col("day").dt.month_end(), 24)
    end = pl.min_horizontal(_START.shift(-1), month_end)
    return rows.with_columns(minutes=(end - _START).dt.total_minutes())
