"""A store's sales as an exclusive group, so that the auction chooses their hours.

Between two purchases the level only falls, so the sales there can be made in any order. Each block
sells the same energy between the same purchases, and the store can deliver any of them.
"""

from dataclasses import replace

import numpy as np

from models.arrays import Bools
from models.bidding.orders.groups import best_among
from models.market.rules import MAX_BLOCKS
from models.planning.plan import NetCurve, Retiming
from models.planning.problem import Problem
from models.units.farm.forecast import available_mw
from models.units.storage.store import Store


def with_blocks(problem: Problem, store: Store, curve: NetCurve) -> NetCurve:
    """The first block is the plan's own. The curve is returned as it is if no other adds to it."""
    fan, net_mw = problem.fan, curve.net_mw[0]
    has_one_schedule = problem.policy.is_daily and len(curve.net_mw) == 1
    if not (store.offers_blocks and has_one_schedule) or problem.extra or store.inflow_mw.any():
        return curve
    is_free = (net_mw >= 0) & _has_full_capacity(problem, store)
    window = np.cumsum(net_mw < 0)
    sources = np.tile(np.arange(fan.periods), (fan.scenarios + 1, 1))
    for periods in (np.flatnonzero(is_free & (window == n)) for n in np.unique(window[is_free])):
        by_mw = periods[net_mw[periods].argsort(kind="stable")]
        rank = fan.day_ahead[:, periods].argsort(axis=1, kind="stable").argsort(axis=1)
        sources[1:, periods] = by_mw[rank]
    gain = (net_mw[sources] - net_mw) @ fan.day_ahead.T * fan.probability
    if not len(others := best_among(gain, MAX_BLOCKS - 1)):
        return curve
    chosen = np.append(0, others)
    return replace(curve, retiming=Retiming(is_free, sources[chosen], gain[chosen].argmax(axis=0)))


def _has_full_capacity(problem: Problem, store: Store) -> Bools:
    """By period: no outage, and no farm that would have to give way."""
    company, is_full = problem.company, store.discharge_mw == store.rated_mw
    for link in (link for link in company.portfolio.connection if store.id in link.units):
        farms_mw = sum(available_mw(problem, f) for f in company.farms if f.id in link.units)
        most_mw = farms_mw + sum(s.rated_mw for s in company.stores if s.id in link.units)
        is_full = is_full & (np.atleast_2d(most_mw).max(axis=0) <= link.export_mw)
    return is_full
