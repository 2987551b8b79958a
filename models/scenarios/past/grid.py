"""Days as rows of 96 quarter-hours on Madrid's clock, so that any day compares with any other."""

from datetime import date

import numpy as np
import polars as pl

from models.arrays import Bools, Floats
from models.market.calendar import MADRID, Horizon, madrid_time

SLOTS = 96
HOURS = 24
SLOTS_PER_HOUR = SLOTS // HOURS
SLOT_MINUTES = 15
_MOST_HOLES = 16


def quarter_hours(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """`start_utc` and `value`, with longer steps repeated and shorter ones averaged."""
    parts = (pl.col("minutes") // SLOT_MINUTES).clip(lower_bound=1)
    start = pl.col("start_utc") + pl.duration(minutes=pl.col("part") * SLOT_MINUTES)
    return (
        rows.select("start_utc", value=column, part=pl.int_ranges(0, parts))
        .explode("part")
        .select(start.dt.truncate("15m"), "value")
        .drop_nulls()
    )


def clock_grid(rows: pl.DataFrame, column: str, first_day: date, days: int) -> Floats:
    """Shaped (day, slot), with NaN where nothing is known. Autumn's doubled hour is averaged."""
    clock = pl.col("start_utc").dt.convert_time_zone(MADRID.key)
    day = (clock.dt.date() - first_day).dt.total_days()
    slot = clock.dt.hour().cast(pl.Int64) * SLOTS_PER_HOUR + clock.dt.minute() // SLOT_MINUTES
    cells = quarter_hours(rows, column).select("value", cell=day * SLOTS + slot)
    return cell_means(cells, days * SLOTS).reshape(days, SLOTS)


def period_means(rows: pl.DataFrame, column: str, day: date, minutes: int) -> Floats:
    """By period of that length from the day's midnight, with NaN where nothing is known."""
    period = (pl.col("start_utc") - madrid_time(day)).dt.total_minutes() // minutes
    cells = quarter_hours(rows, column).select("value", cell=period)
    # Averaging equal quarter-hours must give back the published cent exactly.
    return cell_means(cells, Horizon.of(day, minutes).periods).round(8)


def cell_means(cells: pl.DataFrame, size: int) -> Floats:
    """The mean `value` of each `cell` from 0 to `size`, and NaN for an empty one."""
    cells = cells.filter(pl.col("cell").is_between(0, size - 1))
    index = cells["cell"].to_numpy()
    counts = np.bincount(index, minlength=size)
    return np.bincount(index, cells["value"].to_numpy(), size) / np.where(counts, counts, np.nan)


def bridged(grid: Floats) -> Floats:
    """Holes of up to four hours a day interpolated, spring's skipped hour among them.

    A day that lacks more is all NaN.
    """
    grid, slots = grid.copy(), np.arange(SLOTS)
    holes = np.isnan(grid).sum(axis=1)
    grid[holes > _MOST_HOLES] = np.nan
    for row in np.flatnonzero((holes > 0) & (holes <= _MOST_HOLES)):
        seen = ~np.isnan(grid[row])
        grid[row] = np.interp(slots, slots[seen], grid[row, seen])
    return grid


def whole_days(grid: Floats) -> Bools:
    return np.asarray(~np.isnan(grid).any(axis=-1))


def by_hour(slots: Floats) -> Floats:
    return slots.reshape(*slots.shape[:-1], -1, SLOTS_PER_HOUR).mean(axis=-1)


def by_slot(hours: Floats) -> Floats:
    return np.repeat(hours, SLOTS_PER_HOUR, axis=-1)


def on_horizon(slots: Floats, horizon: Horizon) -> Floats:
    """From (..., slot) to (..., period): each period takes the value at its time on the clock."""
    steps = by_hour(slots) if horizon.minutes == 60 else slots
    return steps[..., np.rint(horizon.clock_hours / horizon.period_hours).astype(int)]
