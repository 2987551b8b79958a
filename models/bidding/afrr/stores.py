"""The reserve that a store holds at some output, with the energy to deliver it."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.bidding.afrr.supply import MW_NOISE, Supply, at_no_cost, whole_mw
from models.errors import InfeasibleError
from models.market.afrr import DIRECTIONS, Band
from models.units.storage.store import Store


@dataclass(frozen=True, eq=False)
class StoreTerms:
    """`low_mw` and `high_mw` bound the net output with its band. It must last for `hours`."""

    store: Store
    programme_mw: Floats
    low_mw: Floats
    high_mw: Floats
    reserve_mw: float
    hours: float
    period_hours: float

    def levels_mwh(self, net_mw: Floats) -> Floats:
        """At midnight and at the end of each period. Inflow leaves room for later purchases."""
        store, hours = self.store, self.period_hours
        stored, fullest = hours * store.stored_mw(net_mw), store.max_mwh.astype(float)
        for t in reversed(range(len(stored) - 1)):
            fullest[t] = min(fullest[t], fullest[t + 1] - stored[t + 1])
        levels = [store.level_mwh]
        for gain, arrives, most in zip(stored, hours * store.inflow_mw, fullest, strict=True):
            level = levels[-1] + gain
            levels.append(level + min(max(most - level, 0.0), arrives))
        return np.array(levels)

    @property
    def mwh_per_mw(self) -> tuple[float, float]:
        """The energy that a MW up must find in the store, and the room that a MW down needs."""
        store = self.store
        room = self.hours * store.charge_efficiency * bool(store.charge_mw.any())
        return self.hours / store.discharge_efficiency, room

    def free_band(self, net_mw: Floats) -> Band:
        """The whole MW that it holds at that output, from the start to the end of each period."""
        store, levels, (energy, room) = self.store, self.levels_mwh(net_mw), self.mwh_per_mw
        above = np.minimum(levels[:-1], levels[1:]) - store.min_mwh
        below = store.max_mwh - np.maximum(levels[:-1], levels[1:])
        up = np.minimum(self.high_mw - net_mw, above / energy)
        down = np.minimum(net_mw - self.low_mw, below / room if room else np.inf)
        return Band(whole_mw(up, self.reserve_mw), whole_mw(down, self.reserve_mw))


def store_range_mw(store: Store, net_mw: Floats) -> tuple[Floats, Floats]:
    """The net outputs that it reaches from that one without crossing a minimum."""
    sells, buys = net_mw > MW_NOISE, net_mw < -MW_NOISE
    low = np.zeros(len(net_mw)) if store.min_charge_mw else -store.charge_mw
    high = np.zeros(len(net_mw)) if store.min_discharge_mw else store.discharge_mw
    if store.min_discharge_mw:
        low = np.where(sells, store.min_discharge_mw, low)
        high = np.where(sells, store.discharge_mw, high)
    if store.min_charge_mw:
        low = np.where(buys, -store.charge_mw, low)
        high = np.where(buys, -store.min_charge_mw, high)
    inside = (low <= net_mw + MW_NOISE) & (net_mw <= high + MW_NOISE)
    return np.where(inside, low, net_mw), np.where(inside, high, net_mw)


def unmoved_store_supply(terms: StoreTerms) -> Supply:
    """With no auction left, only the room that the programme leaves, which is free."""
    if (terms.levels_mwh(terms.programme_mw)[1:] < terms.store.min_mwh - MW_NOISE).any():
        raise InfeasibleError
    band = terms.free_band(terms.programme_mw)
    cost = {direction: at_no_cost(band.of(direction)) for direction in DIRECTIONS}
    return Supply(terms.store.id, cost, terms.programme_mw)
