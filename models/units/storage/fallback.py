"""A store's fallback offers, which need no solver."""

import numpy as np

from models.planning.plan import NetCurve
from models.planning.problem import Problem
from models.units.flexible.curves import one_schedule
from models.units.storage.curves import around_water_value
from models.units.storage.store import Store


def fallback_curve(problem: Problem, store: Store) -> NetCurve:
    """It buys nothing. With a water value it offers at that, for as long as its water lasts."""
    prices, nothing = problem.fan.day_ahead, np.zeros(problem.fan.periods)
    if store.water_value is None or problem.is_connected(store):
        return NetCurve(one_schedule(prices), nothing[None, :])
    tiers = around_water_value(store, store.water_value, prices)
    return NetCurve(tiers, np.array([nothing, nothing, store.discharge_mw]))
