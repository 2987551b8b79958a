"""What happened on a delivery day, from the latest revision of every series."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial

import numpy as np
import polars as pl

from models.arrays import Floats
from models.errors import InputError
from models.market.calendar import Horizon, madrid_time
from models.market.outcome import Outcome
from models.portfolio.portfolio import Portfolio
from models.scenarios.companions import IMBALANCE_SERIES, RESERVE_SERIES, band_price
from models.scenarios.farms.output import far_above_capacity, national_series, output_series
from models.scenarios.farms.realized import realized_shares
from models.scenarios.inflows import inflow_series
from models.scenarios.past.grid import period_means
from models.scenarios.past.history import History
from models.scenarios.past.indices import by_index, prices_of_day
from models.scenarios.past.known import is_series
from models.scenarios.past.zones import in_zone, zonal_names


def outcome_of(portfolio: Portfolio, horizon: Horizon, history: History) -> Outcome | None:
    """None until the day-ahead prices are out."""
    day, rules = _day_of(horizon), horizon.rules
    rows = _rows_of(portfolio, day, history)
    day_ahead = _by_period(rows.day_ahead, "price", day, horizon.minutes)
    if day_ahead is None or np.isnan(day_ahead).any():
        return None

    def zonal(names: Sequence[str], minutes: int) -> tuple[list[Floats | None], list[str]]:
        stored, doubts = zonal_names(names, portfolio.zone, rows.series)
        return [_series(rows, name, day, minutes) for name in stored], doubts

    (surplus, deficit), doubts = zonal(IMBALANCE_SERIES, rules.imbalance_minutes)
    (up, down), reserve_doubts = zonal(RESERVE_SERIES, horizon.minutes)
    if up is not None and down is not None:
        up = band_price(up, down)
    by_period = partial(_series, rows, day=day, minutes=rules.imbalance_minutes)
    farms = realized_shares(portfolio, day, rows.series, history, by_period)
    prices, stand_ins = prices_of_day(portfolio, day, history)
    inflows = {store: by_period(name) for store, name in inflow_series(portfolio).items()}
    return Outcome(
        day_ahead,
        _by_period(rows.intraday, "price", day, rules.intraday_minutes),
        down if up is None else up,
        surplus,
        deficit,
        farms.shares["wind"],
        portfolio.markets.intraday and rows.intraday.is_empty() and day in history.cancelled["day"],
        by_index(prices),
        (*farms.flags, *doubts, *reserve_doubts, *stand_ins),
        farms.awaited or bool(stand_ins),
        solar=farms.shares["solar"],
        inflow_mw={store: mw for store, mw in inflows.items() if mw is not None},
    )


def outcome_file_ids(portfolio: Portfolio, horizon: Horizon, history: History) -> tuple[int, ...]:
    """The raw files behind `outcome_of`."""
    day = _day_of(horizon)
    rows = _rows_of(portfolio, day, history)
    ids = {price.raw_file_id for price in prices_of_day(portfolio, day, history)[0]}
    for frame in (rows.day_ahead, rows.intraday, rows.series):
        ids.update(frame["raw_file_id"].drop_nulls().unique())
    return tuple(sorted(ids))


def require_sound_output(portfolio: Portfolio, horizon: Horizon, history: History) -> None:
    """Refuses a day on which a farm's stored output is far above its capacity."""
    rows = _rows_of(portfolio, _day_of(horizon), history).series
    for farm in portfolio.farms:
        if excess := far_above_capacity(farm, rows):
            raise InputError(excess)


def _series(rows: History, name: str, day: date, minutes: int) -> Floats | None:
    return _by_period(rows.series.filter(is_series(name)), "value", day, minutes)


def _day_of(horizon: Horizon) -> date:
    if horizon.day is None:
        raise ValueError("an undated horizon has no outcome")
    return horizon.day


def _rows_of(portfolio: Portfolio, day: date, history: History) -> History:
    within = pl.col("start_utc").is_between(
        madrid_time(day), madrid_time(day + timedelta(days=1)), closed="left"
    )
    prices = [*IMBALANCE_SERIES, *(RESERVE_SERIES if portfolio.markets.reserve else ())]
    names = [*prices, *(in_zone(name, portfolio.zone) for name in prices)]
    names += [output_series(farm) for farm in portfolio.farms]
    names += [national_series(farm.kind) for farm in portfolio.farms]
    names += inflow_series(portfolio).values()
    return History(
        history.day_ahead.filter(within),
        history.intraday.filter(within, portfolio.markets.intraday),
        history.series.filter(within, is_series(*names)),
    ).as_of(None)


def _by_period(rows: pl.DataFrame, column: str, day: date, minutes: int) -> Floats | None:
    return None if rows.is_empty() else period_means(rows, column, day, minutes)
