"""Small portfolios and histories for the tests of fans."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl

from models.market.calendar import Horizon, days_between, madrid_time
from models.portfolio.portfolio import Portfolio
from models.scenarios.generate import make_fan
from models.scenarios.past.history import FUTURES, INDICES, PRICES, History
from models.scenarios.simulated import simulate_market

DAY = date(2026, 3, 25)
GAS = {
    "id": "GAS",
    "min_mw": 170,
    "max_mw": 400,
    "fixed_cost": 1500,
    "linear_cost": 72,
    "quadratic_cost": 0.02,
    "startup_cost": 18000,
    "min_up_hours": 4,
    "min_down_hours": 4,
    "initial_hours": -4,
}
FARM = {"id": "FARM", "capacity_mw": 300}


def portfolio(scenarios=None, **tables):
    document = {"name": "test", "thermal": [GAS], "scenarios": scenarios or {}} | tables
    return Portfolio.model_validate(document)


@cache
def market():
    """Simulated, from 70 days before DAY to the week after."""
    return simulate_market(DAY - timedelta(70), DAY + timedelta(7))


def made(history=None, day=DAY, scenarios=None, **tables):
    return make_fan(portfolio(scenarios, **tables), Horizon.of(day), history or market())


def without(history, *names, since=date.min):
    gone = pl.col("series").is_in(names) & (
        pl.col("start_utc") >= madrid_time(max(since, date(2000, 1, 1)))
    )
    return replace(history, series=history.series.filter(~gone))


def price_history(prices_by_day):
    """A day's prices are one number, or one for each of its periods."""
    frames = []
    for day, prices in prices_by_day.items():
        horizon = Horizon.of(day)
        columns = {
            "day": day,
            "period": np.arange(1, horizon.periods + 1),
            "start_utc": horizon.starts_utc,
            "minutes": horizon.minutes,
            "price": np.zeros(horizon.periods) + prices,
            "known_at": madrid_time(day - timedelta(1), 13),
            "raw_file_id": day.toordinal(),
        }
        frames.append(pl.DataFrame(columns).cast(pl.Schema(PRICES)))
    return History(pl.concat(frames))


def with_day_futures(history, noise=1.0):
    """A contract for each day, traded two days before at about that day's mean price."""
    means = history.day_ahead.group_by("day").agg(pl.col("price").mean()).sort("day")
    rng, rows = np.random.default_rng(0), []
    for day, price in means.iter_rows():
        traded = day - timedelta(2)
        quote = price + rng.normal(0, noise)
        rows.append((traded, f"FTB D {day}", day, day, quote, madrid_time(traded, 20), 7))
    return replace(history, futures=pl.DataFrame(rows, FUTURES, orient="row"))


def with_fuel(history, first=DAY - timedelta(70), last=DAY + timedelta(7)):
    """Gas wanders around 30 and the EUA around 70, each known at its usual hour."""
    rng, rows = np.random.default_rng(0), []
    for day in days_between(first, last):
        gas, eua = rng.normal((30, 70), 2)
        rows.append(("mibgas", day, gas, madrid_time(day - timedelta(1), 19), 8))
        rows.append(("eua", day, eua, madrid_time(day, 20), 9))
    return replace(history, indices=pl.DataFrame(rows, INDICES, orient="row"))


def with_own(history, name, value=None, where=True):
    """The farm's series is a hundredth of the nation's, unless it has another `value`."""
    own = history.series.filter(where, series=name).with_columns(
        series=pl.lit(f"{name}:farm"), value=pl.col("value") / 100 if value is None else value
    )
    return replace(history, series=pl.concat([history.series, own]))
