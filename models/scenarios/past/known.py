"""The past as a generator sees it: only what stood at one instant, laid out day by day."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cache, cached_property

import holidays
import numpy as np
import polars as pl

from models.arrays import Floats, Ints
from models.market.calendar import days_between, madrid_time
from models.scenarios.past.grid import bridged, clock_grid, whole_days
from models.scenarios.past.history import History

WORKING_DAY, SATURDAY, DAY_OFF = range(3)
REE_FORECASTS = ("demand_forecast_mw", "wind_forecast_mw", "solar_forecast_mw")
CAPACITY_SERIES = "wind_capacity_mw"
IS_OF_A_UNIT = pl.col("series").str.contains("_mw:", literal=True)
_IS_FORECAST = pl.col("series").str.contains("^(demand|wind|solar)_forecast_mw(:|$)")


@cache
def _holidays(year: int) -> frozenset[date]:
    # Spain's holidays move both zones' prices: it has five sixths of the demand.
    return frozenset(holidays.country_holidays("ES", years=year))


def is_series(*names: str) -> pl.Expr:
    """Whatever the case: a farm's id is stored as a file's header spelled it."""
    return pl.col("series").str.to_lowercase().is_in([name.lower() for name in names])


def own_series_in(series: pl.DataFrame) -> list[str]:
    """The names of single units' series in these rows, with the ids as their files spell them."""
    return series.select(pl.col("series").unique().sort()).filter(IS_OF_A_UNIT)["series"].to_list()


def kind_of_day(day: date) -> int:
    if day.weekday() == 6 or day in _holidays(day.year):
        return DAY_OFF
    return SATURDAY if day.weekday() == 5 else WORKING_DAY


@dataclass(eq=False)
class Known:
    """Every grid has one row a day, and the delivery day is the last row.

    `raw_file_ids` grows as series are read, so it names just the files behind a fan.
    """

    days: list[date]
    history: History
    raw_file_ids: set[int] = field(default_factory=set)
    own_series: list[str] = field(default_factory=list)  # stored at all, also before the window

    @classmethod
    def at(cls, instant: datetime, day: date, history: History, past_days: int) -> "Known":
        """The window is cut here, so a fan does not depend on how much history was loaded."""
        first_day = day - timedelta(days=past_days)
        start, midnight = pl.col("start_utc"), madrid_time(day)
        since = start >= madrid_time(first_day)
        ahead = _IS_FORECAST & (start < madrid_time(day + timedelta(1)))
        window = History(
            history.day_ahead.filter(since, start < midnight),
            history.intraday.filter(since, start < midnight),
            history.series.filter(since, (start < midnight) | ahead),
            history.futures.filter(pl.col("trade_date").is_between(first_day, day - timedelta(2))),
            indices=history.indices.filter(pl.col("day").is_between(first_day, day, "left")),
        )
        own = own_series_in(history.series.filter(pl.col("known_at") <= instant))
        return cls(days_between(first_day, day), window.as_of(instant), own_series=own)

    @property
    def day(self) -> date:
        return self.days[-1]

    @property
    def today(self) -> int:
        """The delivery day's row."""
        return len(self.days) - 1

    @cached_property
    def kinds(self) -> Ints:
        return np.array([kind_of_day(day) for day in self.days])

    @cached_property
    def prices(self) -> Floats:
        return bridged(self._grid(self.history.day_ahead, "price"))

    @cached_property
    def priced(self) -> Ints:
        """The rows that have day-ahead prices."""
        return np.flatnonzero(whole_days(self.prices))

    @cached_property
    def intraday(self) -> Floats:
        return bridged(self._grid(self.history.intraday, "price"))

    def series(self, name: str, highest: float = np.inf) -> Floats:
        """With its holes: the morning before the gate is a part of a day.

        A value above `highest` is one more hole.
        """
        rows = self.history.series.filter(is_series(name), pl.col("value") <= highest)
        return self._grid(rows, "value")

    def note_files(self, rows: pl.DataFrame) -> None:
        self.raw_file_ids.update(rows["raw_file_id"].drop_nulls().unique())

    def _grid(self, rows: pl.DataFrame, column: str) -> Floats:
        self.note_files(rows)
        return clock_grid(rows, column, self.days[0], len(self.days))
