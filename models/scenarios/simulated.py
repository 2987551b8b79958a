"""A made-up market for the demo and the tests. Nothing in it is a real price."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.calendar import Horizon, days_between, madrid_time
from models.scenarios.past.grid import SLOTS, SLOTS_PER_HOUR, by_hour, by_slot, on_horizon
from models.scenarios.past.history import PRICES, SERIES_ROWS, History
from models.scenarios.past.known import REE_FORECASTS, kind_of_day

NATIONAL_WIND_MW = 32_600
_HOUR = (np.arange(SLOTS) + 0.5) / SLOTS_PER_HOUR
_DEMAND_BY_KIND = (1.0, 0.9, 0.83)
# The price at each level of demand left after wind and sun.
_RESIDUAL_MW = (-8_000, 0, 3_000, 8_000, 13_000, 22_000, 30_000, 40_000)
_PRICE = (-8, -0.5, 0, 30, 75, 108, 150, 230)
_WIND, _SUN, _FUEL, _NOISE = range(4)


def simulate_market(first_day: date, last_day: date, seed: int = 0) -> History:
    """Every feed for those days, each row with its usual time of publication.

    A day's values depend only on the day and the seed, so overlapping ranges agree. The series
    are REE's three forecasts, national wind and solar output, and imbalance and reserve prices,
    by quarter-hour.
    """
    day_ahead, intraday, series = [], [], []
    for day in days_between(first_day, last_day):
        values, eve = _simulated_day(day, seed), day - timedelta(days=1)
        horizon, quarters = Horizon.of(day), Horizon.of(day, 15)
        session = Horizon.of(day, horizon.rules.intraday_minutes)
        day_ahead.append(_prices(horizon, values.pop("day_ahead"), madrid_time(eve, 13)))
        intraday.append(_prices(session, values.pop("intraday"), madrid_time(eve, 16)))
        for name, slots in values.items():
            rows = {"series": name, "value": on_horizon(slots, quarters).round(2)}
            series.append(_frame(quarters, rows, _published(name, day)))
    return History(
        pl.concat(day_ahead).select(list(PRICES)).cast(pl.Schema(PRICES)),
        pl.concat(intraday).select(list(PRICES)).cast(pl.Schema(PRICES)),
        pl.concat(series).select(list(SERIES_ROWS)).cast(pl.Schema(SERIES_ROWS)),
    )


def later_sessions(day: date, first_session: Floats, seed: int = 0) -> dict[int, Floats]:
    """Whole days of prices for sessions 2 and 3, each drifting from the one before."""
    rng, periods = np.random.default_rng([seed, _NOISE, day.toordinal(), 2]), len(first_session)
    knots = np.linspace(0, periods, 7)
    drifts = [np.interp(np.arange(periods), knots, rng.normal(0, 5, 7)) for _ in range(2)]
    return dict(zip((2, 3), (first_session + np.cumsum(drifts, axis=0)).round(2), strict=True))


def _published(name: str, day: date) -> datetime | pl.Expr:
    if name in ("wind_mw", "solar_mw"):
        return pl.col("start_utc") + pl.duration(minutes="minutes")
    if name in REE_FORECASTS:
        return madrid_time(day - timedelta(days=1), 11)
    if name.startswith("reserve"):
        return madrid_time(day - timedelta(days=1), 18)
    return madrid_time(day + timedelta(days=1), 10)


def _prices(horizon: Horizon, slots: Floats, known_at: datetime) -> pl.DataFrame:
    rules = horizon.rules
    price = on_horizon(slots, horizon).clip(rules.price_floor, rules.price_ceiling).round(2) + 0.0
    rows = {"day": horizon.day, "period": np.arange(1, horizon.periods + 1), "price": price}
    return _frame(horizon, rows, known_at)


def _frame(horizon: Horizon, columns: dict, known_at: datetime | pl.Expr) -> pl.DataFrame:
    stamps = {"start_utc": horizon.starts_utc, "minutes": horizon.minutes, "raw_file_id": 0}
    return pl.DataFrame(columns | stamps).with_columns(known_at=known_at)


def _weather(day: date, seed: int, stream: int, memory_days: int) -> Floats:
    """A standard normal that drifts through the day and joins the next day's without a jump."""
    ordinals = range(day.toordinal() - memory_days + 1, day.toordinal() + 2)
    draws = np.array([np.random.default_rng([seed, stream, n]).normal() for n in ordinals])
    ends = np.array([draws[:-1].sum(), draws[1:].sum()]) / np.sqrt(memory_days)
    return np.interp(_HOUR, (0, 24), ends)


def _bump(hour: float, width_hours: float) -> Floats:
    return np.exp(-(((_HOUR - hour) / width_hours) ** 2))


def _simulated_day(day: date, seed: int) -> dict[str, Floats]:
    rng = np.random.default_rng([seed, _NOISE, day.toordinal()])

    def wander(size: float) -> Floats:
        return np.interp(_HOUR, np.linspace(0, 24, 7), rng.normal(0, size, 7))

    summer = -np.cos(2 * np.pi * (day.timetuple().tm_yday + 10) / 365)
    shape = 22_500 + 5_000 * _bump(9, 2.5) + 6_500 * _bump(14, 4) + 9_000 * _bump(20.5, 2.8)
    demand = shape * _DEMAND_BY_KIND[kind_of_day(day)]
    daylight = (1 - ((_HOUR - 13.8) / (5.8 + 1.3 * summer)) ** 2).clip(0)
    solar = daylight * (17_000 + 4_500 * summer) * (1 + 0.12 * _weather(day, seed, _SUN, 2))
    wind = NATIONAL_WIND_MW * 0.6 / (1 + np.exp(0.6 - 0.9 * _weather(day, seed, _WIND, 3)))
    surprise = wind * wander(0.11)
    tighter = wander(700)  # than the forecasts say; by day, clouds are a part of that
    residual = demand - solar - wind - 0.4 * surprise + tighter + rng.normal(0, 200, SLOTS)
    price = np.interp(residual, _RESIDUAL_MW, _PRICE) * (1 + 0.06 * _weather(day, seed, _FUEL, 20))
    if Horizon.of(day).minutes == 60:
        price = by_slot(by_hour(price))
    short = wander(12) - surprise / 60
    return {
        "day_ahead": price,
        "intraday": price + wander(4) - surprise / 250 + rng.normal(0, 1, SLOTS),
        "demand_forecast_mw": demand,
        "wind_forecast_mw": wind,
        "solar_forecast_mw": solar,
        "wind_mw": (wind + surprise).clip(0, NATIONAL_WIND_MW),
        "solar_mw": solar * (1 - tighter / 10_000).clip(0),
        "surplus_price": price + short - rng.exponential(12, SLOTS),
        "deficit_price": price + short + rng.exponential(12, SLOTS),
        "reserve_up_price": (7 + 5 * _bump(20.5, 3) + wander(2)).clip(0.5),
        "reserve_down_price": (6 + 6 * _bump(14, 4) + wander(2)).clip(0.5),
    }
