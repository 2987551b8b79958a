"""The steps of one unit in one period."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from models.arrays import Floats, Ints
from models.market.rules import MAX_STEPS, PRICE_TICK
from models.market.ticks import cent_up, cents, nearest_tick, tick_down, tick_up
from models.planning.plan import OfferStep
from models.portfolio.plant import Mode
from models.units.thermal.costs import cost_segments


def valid_steps(
    steps: Iterable[OfferStep], lowest_price: float, highest_price: float
) -> list[OfferStep]:
    """Rising and merged. Too cheap a step goes at the lowest price; too dear a one stays out."""
    merged: dict[float, float] = {}
    for price, mw in steps:
        if mw > 0.05 and price <= highest_price:
            price = round(max(price, lowest_price), 2)
            merged[price] = merged.get(price, 0.0) + mw
    return [(price, round(mw, 1)) for price, mw in sorted(merged.items())]


def offer_range_mw(
    mode: Mode, floor_mw: Floats, ceiling_mw: Floats, bilateral_mw: Floats
) -> tuple[Floats, Floats]:
    """By period, the MW that must clear and the most that may be offered, both on ticks.

    Where no tick lies between floor and ceiling, both are the tick above, or the capacity if less.
    """
    floor_mw = np.maximum(floor_mw, mode.min_mw)
    for begin, end in mode.forbidden_mw:
        floor_mw = np.where((begin + 1e-6 < floor_mw) & (floor_mw < end), end, floor_mw)
    capacity_mw = tick_down(mode.max_mw - bilateral_mw)
    least_mw = np.minimum(tick_up(floor_mw - bilateral_mw), capacity_mw)
    return least_mw, tick_down(ceiling_mw - bilateral_mw).clip(least_mw, capacity_mw)


def marginal_steps(
    mode: Mode, bilateral_mw: float, least_mw: float, most_mw: float
) -> list[OfferStep]:
    """From `least_mw` to `most_mw` along the cost's lower convex hull, each at its own cost."""
    parts = cost_segments(mode)
    corners = {float(tick_up(part.low_mw - bilateral_mw)) for part in parts}
    corners |= {float(tick_down(part.high_mw - bilateral_mw)) for part in parts}
    corners = {mw for mw in corners if least_mw < mw < most_mw} | {least_mw, most_mw}
    if mode.cost.quadratic:
        count = max(2, MAX_STEPS + 2 - len(corners))
        corners |= set(nearest_tick(np.linspace(least_mw, most_mw, count)).tolist())
    mw = np.array(sorted(corners))
    for begins, ends in mode.forbidden_mw:
        mw = mw[(mw + bilateral_mw <= begins + 1e-6) | (mw + bilateral_mw >= ends - 1e-6)]
    hull: list[tuple[float, float]] = []
    for point in zip(mw.tolist(), mode.cost(mw + bilateral_mw).tolist(), strict=True):
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    while len(hull) > MAX_STEPS:
        hull.pop(1 + int(np.diff([point[0] for point in hull[:-1]]).argmin()))
    return [(float(cent_up(_slope(a, b))), b[0] - a[0]) for a, b in pairwise(hull)]


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])


@dataclass(frozen=True, eq=False)
class PriceLevels:
    """One period's price levels, rising: each one's members, and its range of offer prices."""

    members: list[Ints]
    lowest: list[float]
    highest: list[float]

    @classmethod
    def of(cls, level: Ints, prices: Floats) -> "PriceLevels":
        order = level.argsort(kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(level[order])) + 1)
        clearing = cents(prices) / 100
        return cls(
            members, [clearing[m].min() for m in members], [clearing[m].max() for m in members]
        )

    def values(self, by_scenario: Floats) -> Floats:
        return np.array([by_scenario[members].mean() for members in self.members])

    def price_before(self, level: int, cost: float | None) -> float:
        """A price that clears from this level up and not below: near the cost, or half-way."""
        low = self.highest[level - 1] + PRICE_TICK if level else -np.inf
        high = self.lowest[level] if level < len(self.members) else np.inf
        wanted = (low + high) / 2 if cost is None else cost
        return min(max(float(cent_up(wanted)), low), high)


def step_cost(mode: Mode, from_mw: float, to_mw: float) -> float:
    """EUR/MWh between two outputs; below the minimum, the mean cost there."""
    low = max(from_mw, mode.min_mw)
    if to_mw <= low + 1e-6:
        return float(mode.cost(low)) / max(low, 1e-6)
    return float(mode.cost(to_mw) - mode.cost(low)) / (to_mw - low)
