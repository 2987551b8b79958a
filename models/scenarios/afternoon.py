"""What each step after the day-ahead auction expects at its gate, and what its auction gave."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.afrr import AfrrOffers, AfrrPrices
from models.market.afternoon import (
    RESERVE,
    SESSIONS,
    Played,
    PlayedReserve,
    PlayedStep,
    Step,
    StepOffers,
)
from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.afrr import afrr_forecast, afrr_result
from models.scenarios.fan import Fan
from models.scenarios.generate import MadeFan, make_later_fan
from models.scenarios.past.history import History


@dataclass(frozen=True, eq=False)
class StepFan(MadeFan):
    """The reserve step's also has the reserve prices that it expects."""

    afrr: AfrrPrices | None = None


def step_fan(
    portfolio: Portfolio, horizon: Horizon, history: History, step: Step, day_ahead: Floats
) -> StepFan:
    """One scenario, from what is known at the step's gate.

    Its intraday prices are those of the latest auction whose results are out. Expecting any other
    would be a bet on the spread between markets.
    """
    assert horizon.day, "only a dated day has gates"
    gate, made = step.gate(horizon.day), MadeFan(Fan.certain(day_ahead), "latest prices", (), ())
    if portfolio.farms or portfolio.storage or portfolio.strategy.look_ahead:
        made = make_later_fan(portfolio, horizon, history, day_ahead, gate)
    prices, file_ids = day_ahead, set(made.raw_file_ids)
    file_ids.update(history.day_ahead.filter(day=horizon.day)["raw_file_id"])
    for earlier in (each for each in SESSIONS.values() if each.results_at(horizon.day) <= gate):
        if (cleared := _prices(earlier, horizon, history)) is not None:
            by_period = cleared.reshape(horizon.periods, -1).mean(axis=1).round(2)
            prices = np.where(np.isnan(by_period), prices, by_period)
        file_ids.update(result_file_ids(earlier, portfolio.zone, horizon, history))
    fan = replace(made.fan.mean(), day_ahead=day_ahead[None, :], intraday=prices[None, :])
    notes, afrr = made.notes, None
    if step == RESERVE:
        forecast = afrr_forecast(portfolio.zone, horizon.day, history)
        notes, afrr = notes + forecast.notes, forecast.prices
        file_ids.update(forecast.raw_file_ids)
    return StepFan(fan, "latest prices", notes, tuple(sorted(file_ids)), afrr)


def with_result(
    step: Step,
    offers: StepOffers,
    zone: str,
    horizon: Horizon,
    history: History,
    in_time: bool = False,
) -> PlayedStep:
    """Those offers, with all that the history has of their auction."""
    if isinstance(offers, AfrrOffers):
        assert horizon.day
        result = afrr_result(zone, horizon.day, history)
        return PlayedReserve(offers, result.prices, in_time, result.notes)
    rows, prices = _rows(step, horizon, history), _prices(step, horizon, history)
    return Played(step, offers, prices, prices is None and not rows.is_empty(), in_time)


def result_file_ids(step: Step, zone: str, horizon: Horizon, history: History) -> list[int]:
    if step == RESERVE and horizon.day:
        return list(afrr_result(zone, horizon.day, history).raw_file_ids)
    return _rows(step, horizon, history)["raw_file_id"].unique().to_list()


def _rows(step: Step, horizon: Horizon, history: History) -> pl.DataFrame:
    return history.auctions.filter(pl.col("session").eq_missing(step.session), day=horizon.day)


def _prices(step: Step, horizon: Horizon, history: History) -> Floats | None:
    """By intraday period, with NaN before the auction's first."""
    if (rows := _rows(step, horizon, history).drop_nulls("price")).is_empty():
        return None
    prices = np.full(horizon.intraday.periods, np.nan)
    prices[rows["period"].to_numpy() - 1] = rows["price"].to_numpy()
    return prices
