"""The shape of a store's offers: the prices at which its net output may change."""

import numpy as np

from models.arrays import Floats
from models.market.rules import PRICE_TICK
from models.market.ticks import cent_up, cents
from models.planning.levels import day_ahead_levels
from models.planning.plan import Tiers
from models.planning.problem import Problem
from models.units.storage.store import Store


def tiers_of(problem: Problem, store: Store) -> Tiers:
    """An exact solve has a tier for each price of the fan, and a daily bid three or one.

    Without a water value a daily bid has one schedule. What its energy is worth then falls with the
    day's own prices, so a low price is no reason to keep it.
    """
    fan, policy = problem.fan, problem.policy
    if not (levels := day_ahead_levels(problem, store.id)).ordered:
        from_price = np.full((levels.number.max() + 1, fan.periods), -np.inf)
        return Tiers(from_price, levels.number, levels.number, ordered=False)
    if policy.flat or (policy.is_daily and store.water_value is None):
        return one_schedule(fan.day_ahead)
    if policy.is_daily and store.water_value is not None:
        return around_water_value(store, store.water_value, fan.day_ahead)
    return _at_every_price(fan.day_ahead)


def one_schedule(prices: Floats) -> Tiers:
    first = np.zeros(prices.shape, dtype=int)
    return Tiers(np.full((1, prices.shape[1]), -np.inf), first, first[:1])


def around_water_value(store: Store, water_value: float, prices: Floats) -> Tiers:
    """Cheap enough to buy, in between, and dear enough to sell.

    Every day's level lies between those of a day in the first tier and of a day in the last. So if
    these two keep the limits, any prices do, and the size of the fan does not matter.
    """
    edges = cent_up(np.array([store.purchase_price(water_value), store.sale_price(water_value)]))
    of_scenario, periods = cents(edges).searchsorted(cents(prices), side="right"), prices.shape[1]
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
    return np.maximum(lowest - _undo(problem), floor).round(2)


def _undo(problem: Problem) -> float:
    return max(problem.company.portfolio.strategy.imbalance_penalty, PRICE_TICK)
