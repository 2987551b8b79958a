"""The shape of a store's offers: the prices at which its net output may change."""

import numpy as np

from models.arrays import Floats
from models.market.rules import PRICE_TICK
from models.market.ticks import cent_up, cents
from models.planning.levels import day_ahead_levels
from models.planning.plan import Tiers
from models.planning.problem import Problem
from models.units.storage.midnight import LevelValue
from models.units.storage.store import Store


def tiers_of(problem: Problem, store: Store, value: LevelValue | None) -> Tiers:
    """A daily bid has three tiers around the `value` of its energy, and an exact one the fan's."""
    fan, policy = problem.fan, problem.policy
    if policy.flat:
        first = np.zeros(fan.day_ahead.shape, dtype=int)
        return Tiers(np.full((1, fan.periods), -np.inf), first, first[:1])
    if not (levels := day_ahead_levels(problem, store.id)).ordered:
        from_price = np.full((levels.number.max() + 1, fan.periods), -np.inf)
        return Tiers(from_price, levels.number, levels.number, ordered=False)
    if value is None or fan.scenarios == 1:
        return _at_every_price(fan.day_ahead)
    return around_value(store, value.marginal(store.level_mwh), fan.day_ahead)


def around_value(store: Store, stored_value: float, prices: Floats) -> Tiers:
    """Cheap enough to buy, in between, and dear enough to sell.

    Every day's level lies between those of a day in the first tier and of a day in the last. So if
    these two keep the limits, any prices do, and the size of the fan does not matter.
    """
    value, periods = max(stored_value, 0.0), prices.shape[1]
    edges = cent_up(np.array([store.purchase_price(value), store.sale_price(value)]))
    of_scenario = cents(edges).searchsorted(cents(prices), side="right")
    from_price = np.append(-np.inf, edges)[:, None].repeat(periods, axis=1)
    return Tiers(from_price, of_scenario, np.array([[0], [2]]).repeat(periods, axis=1))


def _at_every_price(prices: Floats) -> Tiers:
    """A tier for each price of the fan, from half-way to the price below."""
    columns = [np.unique(column, return_inverse=True) for column in cents(prices).T]
    from_price = np.full((max(len(own) for own, _ in columns), len(columns)), np.inf)
    for period, (own, _) in enumerate(columns):
        from_price[: len(own), period] = np.append(-np.inf, (own[:-1] + own[1:] + 1) // 2 / 100)
    of_scenario = np.array([tier for _, tier in columns]).T
    return Tiers(from_price, of_scenario, of_scenario)


def sure_prices(problem: Problem, from_price: Floats) -> tuple[Floats, Floats]:
    """By period, the limits of what the first tier sells and of what the last one buys.

    The plan counts on both, so each lies beyond the fan's prices by what it costs to undo a trade.
    """
    last_edge = np.where(from_price < np.inf, from_price, -np.inf).max(axis=0)
    purchase = np.maximum(cent_up(problem.fan.day_ahead.max(axis=0) + _undo(problem)), last_edge)
    return (
        np.minimum(sure_sale_price(problem), from_price[1:].min(axis=0, initial=np.inf)),
        np.minimum(purchase, problem.company.horizon.rules.price_ceiling),
    )


def sure_sale_price(problem: Problem) -> Floats:
    """By period. It goes below 0, where it needs collateral, only if the fan does."""
    lowest = cents(problem.fan.day_ahead.min(axis=0)) / 100
    floor = np.where(lowest < 0, problem.company.horizon.rules.price_floor, 0)
    return np.maximum(lowest - _undo(problem), floor).round(2)


def _undo(problem: Problem) -> float:
    return max(problem.company.portfolio.strategy.imbalance_penalty, PRICE_TICK)
