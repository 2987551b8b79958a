"""The shape of a store's offers: the prices at which its net output may change."""

import numpy as np

from models.arrays import Floats
from models.market.ticks import cent_up, cents
from models.planning.levels import day_ahead_levels
from models.planning.plan import Tiers
from models.planning.problem import Problem
from models.units.flexible.curves import one_schedule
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
    if policy.flat or (policy.is_daily and store.has_one_schedule):
        return one_schedule(fan.day_ahead)
    if policy.is_daily and store.water_value is not None:
        return around_water_value(store, store.water_value, fan.day_ahead)
    return _at_every_price(fan.day_ahead)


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
