"""What happened on a delivery day, from the latest revision of every series."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.calendar import Horizon, madrid_time
from models.market.outcome import Outcome
from models.portfolio.portfolio import Portfolio
from models.scenarios.companions import IMBALANCE_SERIES, RESERVE_SERIES, band_price
from models.scenarios.grid import cell_means, quarter_hours
from models.scenarios.history import History
from models.scenarios.known import CAPACITY_SERIES, is_series
from models.scenarios.wind import NATIONAL_SERIES, farm_series, installed_mw


def outcome_of(portfolio: Portfolio, horizon: Horizon, history: History) -> Outcome | None:
    """None until the day-ahead prices are out."""
    day, rules = _day_of(horizon), horizon.rules
    rows = _rows_of(portfolio, day, history)
    day_ahead = _by_period(rows.day_ahead, "price", day, horizon.minutes)
    if day_ahead is None or np.isnan(day_ahead).any():
        return None

    def series(name: str, minutes: int = rules.imbalance_minutes) -> Floats | None:
        return _by_period(rows.series.filter(is_series(name)), "value", day, minutes)

    capacity = history.series.filter(pl.col("series") == CAPACITY_SERIES)
    (national_mw,) = installed_mw(
        History(series=capacity).as_of(None).series, [day], portfolio.scenarios.national_wind_mw
    )
    national, wind = series(NATIONAL_SERIES), {}
    for farm in portfolio.wind:
        if (own := series(farm_series(farm.id))) is not None:
            wind[farm.id] = (own / farm.capacity_mw).clip(0, 1)
        elif national is not None:
            wind[farm.id] = (national / national_mw).clip(0, 1)
    up, down = (series(name, horizon.minutes) for name in RESERVE_SERIES)
    if up is not None and down is not None:
        up = band_price(up, down)
    return Outcome(
        day_ahead,
        _by_period(rows.intraday, "price", day, rules.intraday_minutes),
        down if up is None else up,
        series("surplus_price"),
        series("deficit_price"),
        wind,
        portfolio.markets.intraday and rows.intraday.is_empty() and day in history.cancelled["day"],
    )


def outcome_file_ids(portfolio: Portfolio, horizon: Horizon, history: History) -> tuple[int, ...]:
    """The raw files behind `outcome_of`."""
    rows = _rows_of(portfolio, _day_of(horizon), history)
    ids = pl.concat(
        [frame["raw_file_id"] for frame in (rows.day_ahead, rows.intraday, rows.series)]
    )
    return tuple(ids.drop_nulls().unique().sort())


def _day_of(horizon: Horizon) -> date:
    if horizon.day is None:
        raise ValueError("an undated horizon has no outcome")
    return horizon.day


def _rows_of(portfolio: Portfolio, day: date, history: History) -> History:
    within = pl.col("start_utc").is_between(
        madrid_time(day), madrid_time(day + timedelta(days=1)), closed="left"
    )
    names = [*IMBALANCE_SERIES, *(farm_series(farm.id) for farm in portfolio.wind)]
    names += [NATIONAL_SERIES] if portfolio.wind else []
    names += RESERVE_SERIES if portfolio.markets.reserve else []
    return History(
        history.day_ahead.filter(within),
        history.intraday.filter(within, portfolio.markets.intraday),
        history.series.filter(within, is_series(*names)),
    ).as_of(None)


def _by_period(rows: pl.DataFrame, column: str, day: date, minutes: int) -> Floats | None:
    if rows.is_empty():
        return None
    period = (pl.col("start_utc") - madrid_time(day)).dt.total_minutes() // minutes
    cells = quarter_hours(rows, column).select("value", cell=period)
    # Averaging equal quarter-hours must give back the published cent exactly.
    return cell_means(cells, Horizon.of(day, minutes).periods).round(8)
