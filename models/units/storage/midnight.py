"""What a store's level at midnight is worth: what the days ahead would make of it."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.units.storage.store import Store

_LEAST_DAYS, _MOST_DAYS = 2, 7


@dataclass(frozen=True, eq=False)
class LevelValue:
    """A concave value of the level, as slices from `lowest_mwh` up, each with its EUR/MWh."""

    lowest_mwh: float
    width_mwh: Floats
    eur_per_mwh: Floats

    def __call__(self, level_mwh: Floats | float) -> Floats:
        """EUR, over the value of the lowest level."""
        edges = self.lowest_mwh + np.append(0, self.width_mwh.cumsum())
        return np.interp(level_mwh, edges, np.append(0, self.width_mwh * self.eur_per_mwh).cumsum())

    def marginal(self, level_mwh: float) -> float:
        """EUR for one more MWh at that level."""
        edges = self.lowest_mwh + self.width_mwh.cumsum()[:-1]
        return float(self.eur_per_mwh[edges.searchsorted(level_mwh, side="right")])


def level_value(store: Store, prices: Floats, period_hours: float) -> LevelValue:
    """Its `water_value`, or else what it would earn if the days ahead had these prices.

    Dynamic programming, backwards from a day far enough ahead to fill and empty the store. There
    a MWh is worth the price at which the store neither gains nor loses energy in a day. Outages,
    minimum flows and the cycle limit are left out.
    """
    lowest_mwh = float(store.min_mwh.min())
    range_mwh = float(store.max_mwh.max()) - lowest_mwh
    if store.water_value is not None:
        return LevelValue(lowest_mwh, np.array([range_mwh]), np.array([store.water_value]))
    in_mwh = period_hours * store.charge_mw.max() * store.charge_efficiency
    out_mwh = period_hours * store.rated_mw / store.discharge_efficiency
    cost, income = (
        prices / store.charge_efficiency,
        store.margin(prices) * store.discharge_efficiency,
    )
    inflow_mwh = period_hours * store.inflow_mw
    days = np.clip(np.ceil(2 * range_mwh / out_mwh / len(prices)), _LEAST_DAYS, _MOST_DAYS)
    # Each slice is minus its EUR/MWh, so that the list rises, and its MWh.
    slices = [[-_balancing_value(cost, in_mwh, income, out_mwh, inflow_mwh.sum()), range_mwh]]
    day = list(zip(cost.tolist(), income.tolist(), inflow_mwh.tolist(), strict=True))
    for bought_at, sold_at, arrives_mwh in day[::-1] * int(days):
        # A MWh held earlier saves a purchase, makes a sale, or is spilled, if that is its best use.
        for value, mwh in ((bought_at, in_mwh), (sold_at, out_mwh), (0.0, arrives_mwh)):
            if mwh:
                slices.insert(bisect(slices, [-value, mwh]), [-value, mwh])
        _take_off(slices, 0, in_mwh + arrives_mwh)
        _take_off(slices, -1, out_mwh)
    values, widths = np.array(slices).T
    return LevelValue(lowest_mwh, widths, -values)


def _balancing_value(
    cost: Floats, in_mwh: float, income: Floats, out_mwh: float, inflow_mwh: float
) -> float:
    """The least value of a MWh at which a day's sales draw no more than comes in."""
    values = np.sort(np.concatenate([cost, income]))[:, None]
    gain_mwh = inflow_mwh + (in_mwh * (cost <= values) - out_mwh * (income > values)).sum(axis=1)
    return max(0.0, float(values[np.argmax(gain_mwh >= 0), 0]))


def _take_off(slices: list[list[float]], end: int, mwh: float) -> None:
    while len(slices) > 1 and slices[end][1] <= mwh + 1e-9:
        mwh -= slices.pop(end)[1]
    slices[end][1] -= mwh
