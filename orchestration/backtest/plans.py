"""The fans that a backtest compares the real one with. Each is a single scenario."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.market.calendar import Horizon
from models.market.outcome import Outcome
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.past.history import History
from models.scenarios.scores import earlier_prices
from models.scenarios.shaping import shaped
from models.scenarios.tree import grafted


def perfect_fan(portfolio: Portfolio, horizon: Horizon, fan: Fan, outcome: Outcome) -> Fan:
    """The true day-ahead prices, reserve prices and weather. Others keep their mean spreads."""

    def true_or(values: Floats | None, expected: Floats) -> Floats:
        if values is None:
            return expected
        by_period = values.reshape(horizon.periods, -1).mean(axis=1)
        return np.where(np.isnan(by_period), expected, by_period)

    told = at_prices(portfolio, horizon, fan, outcome.day_ahead)
    wind, solar = (
        {farm.id: true_or(outcome.farm_share(farm.id), told.farm_share(farm)) for farm in farms}
        for farms in (portfolio.wind, portfolio.solar)
    )
    reserve = None if told.reserve is None else true_or(outcome.reserve, told.reserve)
    inflow_mw = {s: true_or(outcome.inflow_mw.get(s), mw) for s, mw in told.inflow_mw.items()}
    return replace(told, reserve=reserve, farm_wind=wind, farm_solar=solar, inflow_mw=inflow_mw)


def mean_fan(portfolio: Portfolio, horizon: Horizon, fan: Fan) -> Fan:
    return at_prices(portfolio, horizon, fan, fan.mean().day_ahead[0].round(2))


def yesterdays_fan(portfolio: Portfolio, horizon: Horizon, fan: Fan, history: History) -> Fan:
    """Without the prices of the day before, the mean stands in."""
    prices, rules = earlier_prices(horizon, history, 1), horizon.rules
    if prices is None:
        return mean_fan(portfolio, horizon, fan)
    prices = prices.clip(rules.price_floor, rules.price_ceiling).round(2)
    return at_prices(portfolio, horizon, fan, prices)


def at_prices(portfolio: Portfolio, horizon: Horizon, fan: Fan, day_ahead: Floats) -> Fan:
    """The fan's mean, moved to these day-ahead prices."""
    mean = fan.mean()
    moved = grafted(mean, np.zeros(1, dtype=int), day_ahead[None, :], mean.reserve)
    return shaped(moved, portfolio.strategy, horizon.rules)
