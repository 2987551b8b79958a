"""What can be said of a store without the solver: fallback offers, and a bound."""

import numpy as np

from models.planning.plan import StoreCurve
from models.planning.problem import Problem
from models.units.storage.curves import around_value
from models.units.storage.midnight import level_value
from models.units.storage.store import Store


def fallback_curve(problem: Problem, store: Store) -> StoreCurve:
    """It buys nothing. With a water value it offers at that, for as long as its water lasts."""
    tiers = around_value(store, store.water_value or 0.0, problem.fan.day_ahead)
    net_mw = np.zeros(tiers.from_price.shape)
    if store.water_value is not None and not problem.is_connected(store):
        net_mw[-1] = store.discharge_mw
    return StoreCurve(tiers, net_mw)


def store_bound_eur(problem: Problem, store: Store) -> float:
    """No offers earn more, with the value of the final level.

    It prices each stored MWh at one value for the whole day, and drops the level's limits within
    the day. Any value gives a bound, so each scenario takes the lowest among a few.
    """
    fan, hours = problem.fan, problem.period_hours
    prices, bounds = fan.day_ahead, []
    final = level_value(store, fan.probability @ prices, hours)
    levels_mwh = final.lowest_mwh + np.append(0, final.width_mwh.cumsum())
    is_valued = store.water_value is not None or problem.looks_ahead
    for value in np.append(np.linspace(0, max(prices.max(), 0), 12), final.eur_per_mwh[0]).clip(0):
        sale = store.discharge_mw * (store.margin(prices) - value / store.discharge_efficiency)
        purchase = store.charge_mw * (value * store.charge_efficiency - prices)
        hourly = np.maximum(sale, purchase).clip(0) + value * store.inflow_mw
        kept = final(levels_mwh) - final(store.level_mwh) - value * (levels_mwh - store.level_mwh)
        bounds.append(hours * hourly.sum(axis=1) + is_valued * max(0.0, kept.max()))
    return problem.untaxed(float(fan.probability @ np.min(bounds, axis=0)))
