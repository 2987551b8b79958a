"""The prices of offers that a plan counts on clearing."""

import numpy as np

from models.arrays import Floats
from models.market.rules import PRICE_TICK
from models.market.ticks import cent_up, cents
from models.planning.plan import Tiers
from models.planning.problem import Problem


def one_schedule(prices: Floats) -> Tiers:
    first = np.zeros(prices.shape, dtype=int)
    return Tiers(np.full((1, prices.shape[1]), -np.inf), first, first[:1])


def sure_prices(problem: Problem, from_price: Floats) -> tuple[Floats, Floats]:
    """By period, the limits of what the first tier sells and of what the last one buys.

    The plan counts on both, so each lies beyond the fan's prices by what it costs to undo a trade.
    """
    last_edge = np.where(from_price < np.inf, from_price, -np.inf).max(axis=0)
    purchase = np.maximum(cent_up(problem.fan.day_ahead.max(axis=0) + _margin(problem)), last_edge)
    return (
        np.minimum(
            sure_sale_price(problem, problem.fan.day_ahead),
            from_price[1:].min(axis=0, initial=np.inf),
        ),
        np.minimum(purchase, problem.company.horizon.rules.price_ceiling),
    )


def sure_sale_price(problem: Problem, prices: Floats) -> Floats:
    """For each column of prices. It goes below 0, where it needs collateral, only if they do."""
    lowest = cents(prices.min(axis=0)) / 100
    floor = np.where(lowest < 0, problem.company.horizon.rules.price_floor, 0)
    return np.maximum(lowest - _margin(problem), floor).round(2)


def _margin(problem: Problem) -> float:
    """EUR/MWh: the cost of undoing a trade, and at least a cent."""
    return max(problem.company.portfolio.strategy.imbalance_penalty, PRICE_TICK)
