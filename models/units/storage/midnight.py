"""What a store's level is worth, at prices that are known or expected."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.scenarios.fan import Fan
from models.units.storage.store import Store

_HOURS, _DAYS = 24, 7
# EUR/MWh off the prices ahead. The plan would otherwise carry energy for their errors.
_DOUBT = 5.0
# How far the days ahead may turn out dearer or cheaper, as a share of their highest price.
_MISS_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class LevelValue:
    """A concave value of the level, as slices from `lowest_mwh` up, each with its EUR/MWh."""

    lowest_mwh: float
    width_mwh: Floats
    eur_per_mwh: Floats

    @property
    def edges_mwh(self) -> Floats:
        return self.lowest_mwh + np.append(0, self.width_mwh.cumsum())

    def __call__(self, level_mwh: Floats | float) -> Floats:
        """EUR, over the value of the lowest level."""
        eur = np.append(0, self.width_mwh * self.eur_per_mwh).cumsum()
        return np.interp(level_mwh, self.edges_mwh, eur)

    @classmethod
    def mean_of(cls, values: Sequence["LevelValue"]) -> "LevelValue":
        edges_mwh = np.unique(np.concatenate([value.edges_mwh for value in values]).round(6))
        middles_mwh = (edges_mwh[:-1] + edges_mwh[1:]) / 2
        slopes = [v.eur_per_mwh[v.edges_mwh[1:-1].searchsorted(middles_mwh)] for v in values]
        return cls(values[0].lowest_mwh, np.diff(edges_mwh), np.mean(slopes, axis=0))


def level_value(store: Store, fan: Fan) -> LevelValue:
    """Its `water_value`, or else what it would earn in the days ahead.

    That is the mean over their expected prices, a dearer week and a cheaper one. On one week alone,
    a large store would stand empty or full, with nothing in hand for a surprise.
    """
    if store.water_value is not None:
        return flat_value(store, store.water_value)
    prices = _prices_ahead(fan)
    miss = _MISS_SHARE * prices.max(initial=0) * (1 - np.exp(-np.arange(len(prices)) / _HOURS))
    weeks = prices, prices + miss, np.maximum(prices - miss, prices.clip(max=0))
    return LevelValue.mean_of([_value_at(store, week) for week in weeks])


def flat_value(store: Store, eur_per_mwh: float) -> LevelValue:
    lowest_mwh = float(store.min_mwh.min())
    range_mwh = float(store.max_mwh.max()) - lowest_mwh
    return LevelValue(lowest_mwh, np.array([range_mwh]), np.array([eur_per_mwh]))


def _value_at(store: Store, prices: Floats) -> LevelValue:
    """Dynamic programming, backwards by the hour.

    After the last day, a MWh is worth the price at which the store neither gains nor loses energy.
    Outages, minimum flows and the cycle limit are left out.
    """
    prices = np.where(prices > 0, (prices - _DOUBT).clip(0), prices)
    hourly = FlowLimits(
        np.full(len(prices), store.rated_purchase_mw * store.charge_efficiency),
        np.full(len(prices), store.rated_mw / store.discharge_efficiency),
        np.full(len(prices), store.inflow_mw.mean()),
    )
    last = flat_value(store, _balancing_value(store, prices, hourly))
    return earlier_value(last, store, prices, hourly)[0]


def foresight_eur(store: Store, fan: Fan, period_hours: float, values_final_level: bool) -> float:
    """No offers earn more: it knows the prices, and has no minimum flows and no cycle limit."""
    final = level_value(store, fan)
    if not (values_final_level or store.water_value):
        final = replace(final, eur_per_mwh=0 * final.eur_per_mwh)
    flows = FlowLimits.of(store, period_hours)
    starts = (earlier_value(final, store, prices, flows) for prices in fan.day_ahead)
    eur = [lowest_eur + value(store.level_mwh) for value, lowest_eur in starts]
    return float(fan.probability @ eur - final(store.level_mwh))


@dataclass(frozen=True, eq=False)
class FlowLimits:
    """By period: the most MWh that can be stored and drawn, and those that flow in."""

    in_mwh: Floats
    out_mwh: Floats
    inflow_mwh: Floats

    @classmethod
    def of(cls, store: Store, period_hours: float) -> "FlowLimits":
        return cls(
            period_hours * store.charge_mw * store.charge_efficiency,
            period_hours * store.discharge_mw / store.discharge_efficiency,
            period_hours * store.inflow_mw,
        )


class Release(NamedTuple):
    """A way to end a period with less energy, and the level down to which it pays."""

    eur_per_mwh: float
    most_mwh: float
    down_to_mwh: float


def earlier_value(
    value: LevelValue,
    store: Store,
    prices: Floats,
    flows: FlowLimits,
    releases: list[list[Release]] | None = None,
) -> tuple[LevelValue, float]:
    """The value of the level before those periods, and the EUR that the lowest level earns.

    Each period's releases are added to `releases`, from the last period to the first.
    """
    # Each slice is minus its EUR/MWh, so that the list rises, and its MWh.
    slices, eur = np.column_stack([-value.eur_per_mwh, value.width_mwh]).tolist(), 0.0
    periods = np.column_stack([*store.cost_and_income(prices), *vars(flows).values()])
    for cost, income, in_mwh, out_mwh, inflow_mwh in periods[::-1].tolist():
        # A MWh held earlier saves a purchase, makes a sale, or is spilled, if that is its best use.
        uses = [use for use in ((cost, in_mwh), (income, out_mwh), (0.0, inflow_mwh)) if use[1]]
        if releases is not None:
            releases.append(
                [
                    Release(worth, mwh, value.lowest_mwh + _mwh_dearer(slices, worth))
                    for worth, mwh in uses
                ]
            )
        for eur_per_mwh, mwh in uses:
            insort(slices, [-eur_per_mwh, mwh])
        eur += _take_off(slices, 0, in_mwh + inflow_mwh) - cost * in_mwh
        _take_off(slices, -1, out_mwh)
    negated, width_mwh = np.array(slices).T
    return LevelValue(value.lowest_mwh, width_mwh, -negated), eur


def _prices_ahead(fan: Fan) -> Floats:
    """By hour. A fan that has none repeats its own day, less any fall from its start to its end."""
    if fan.days_ahead is not None:
        return fan.days_ahead.ravel()
    expected = fan.probability @ fan.day_ahead
    hourly = np.interp(np.arange(_HOURS) / _HOURS, np.arange(fan.periods) / fan.periods, expected)
    fall = max(0.0, hourly[:2].mean() - hourly[-2:].mean())
    return np.tile(hourly, _DAYS) - fall * np.exp(-np.arange(_HOURS * _DAYS) / _HOURS)


def _balancing_value(store: Store, prices: Floats, flows: FlowLimits) -> float:
    """The least value of a MWh at which the store's sales draw no more than comes in."""
    cost, income = store.cost_and_income(prices)
    values = np.sort(np.concatenate([cost, income]))[:, None]
    gain_mwh = (
        flows.inflow_mwh + flows.in_mwh * (cost <= values) - flows.out_mwh * (income > values)
    )
    return max(0.0, float(values[np.argmax(gain_mwh.sum(axis=1) >= 0), 0]))


def _mwh_dearer(slices: list[list[float]], eur_per_mwh: float) -> float:
    """The energy in the slices that are worth more than that."""
    return sum(map(itemgetter(1), slices[: bisect_left(slices, [-eur_per_mwh])]))


def _take_off(slices: list[list[float]], end: int, mwh: float) -> float:
    """Remove that energy from one end, and return its EUR."""
    eur = 0.0
    while len(slices) > 1 and slices[end][1] <= mwh + 1e-9:
        negated, width_mwh = slices.pop(end)
        eur, mwh = eur - negated * width_mwh, mwh - width_mwh
    slices[end][1] -= mwh
    return eur - slices[end][0] * mwh
