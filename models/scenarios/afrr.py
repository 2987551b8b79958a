"""The up and down prices of secondary reserve: as forecast at its gate, and as they came out."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from models.errors import NoResultError
from models.market.afrr import AfrrPrices
from models.market.afternoon import RESERVE
from models.market.calendar import Horizon, madrid_time
from models.scenarios.companions import RESERVE_SERIES
from models.scenarios.past.grid import bridged, on_horizon, period_means, whole_days
from models.scenarios.past.history import History
from models.scenarios.past.known import Known
from models.scenarios.past.zones import zonal_names

HISTORY_DAYS = 60
_MEAN_OF_DAYS = 7


@dataclass(frozen=True, eq=False)
class SourcedPrices:
    """Prices, what to tell the user about them, and the files that they come from."""

    prices: AfrrPrices
    notes: tuple[str, ...]
    raw_file_ids: tuple[int, ...]


def afrr_forecast(zone: str, day: date, history: History) -> SourcedPrices:
    """Each quarter-hour's mean over the last seven days that have prices."""
    known = Known.at(RESERVE.gate(day), day, history, HISTORY_DAYS)
    names, notes = zonal_names(RESERVE_SERIES, zone, known.history.series)
    means = []
    for name, stored in zip(RESERVE_SERIES, names, strict=True):
        grid = bridged(known.series(stored))
        rows = np.flatnonzero(whole_days(grid))[-_MEAN_OF_DAYS:]
        if not len(rows):
            how = "Fetch REE's series with `mibel fetch`, or" if zone == "ES" else "For REN's,"
            raise NoResultError(
                f"There is no reserve forecast for {day}: no {name} is stored for {zone} in the "
                f"weeks before it. {how} `mibel import --zone {zone}` a file with "
                f"{' and '.join(RESERVE_SERIES)}."
            )
        if known.today - rows[-1] > _MEAN_OF_DAYS:
            notes.append(f"The {name} is stale: its last whole day is {known.days[rows[-1]]}.")
        means.append(on_horizon(grid[rows].mean(axis=0), Horizon.of(day, 15)))
    return SourcedPrices(AfrrPrices(*means), tuple(notes), tuple(sorted(known.raw_file_ids)))


def afrr_result(zone: str, day: date, history: History) -> SourcedPrices:
    """The latest revision of that day's marginal prices."""
    midnight, start = madrid_time(day), pl.col("start_utc")
    within = start.is_between(midnight, madrid_time(day + timedelta(days=1)), closed="left")
    rows = history.series.filter(within, pl.col("series").str.starts_with("reserve_"))
    names, notes = zonal_names(RESERVE_SERIES, zone, rows)
    rows = History(series=rows.filter(pl.col("series").is_in(names))).as_of(None).series
    prices = [period_means(rows.filter(series=name), "value", day, 15) for name in names]
    file_ids = rows["raw_file_id"].drop_nulls().unique().sort()
    return SourcedPrices(AfrrPrices(*prices), tuple(notes), tuple(file_ids))
