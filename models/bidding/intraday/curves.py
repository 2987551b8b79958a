"""From the output that a unit wants at each price to its sales and purchases in one auction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.orders.steps import valid_steps
from models.market.afternoon import Standing, Step
from models.market.calendar import Horizon
from models.market.rules import PRICE_TICK
from models.market.ticks import tick_down
from models.planning.plan import Offer
from models.portfolio.company import Company

# A trade must gain this much, so that the plan does not turn over for nothing.
FRICTION_EUR_PER_MWH = 0.5


@dataclass(frozen=True, eq=False)
class SessionInputs:
    """What one auction's offers are made from. `prices` are expected, by day-ahead period."""

    company: Company
    step: Step
    standing: Standing
    prices: Floats

    @property
    def horizon(self) -> Horizon:
        return self.company.horizon

    @cached_property
    def first(self) -> int:
        """The first period (from 0) that is still traded."""
        return self.step.first_period(self.horizon)

    @cached_property
    def parts(self) -> int:
        """The intraday periods in a day-ahead one."""
        return self.horizon.intraday.periods // self.horizon.periods


@dataclass(frozen=True)
class Curve:
    """One period's net output: `least_mw` at any price, and each (price, MW) from that price up."""

    least_mw: float
    steps: Sequence[tuple[float, float]] = ()
    friction: float = FRICTION_EUR_PER_MWH

    @property
    def most_mw(self) -> float:
        return self.least_mw + sum(mw for _, mw in self.steps)

    def at(self, price: float) -> "Curve":
        """The one output that it would choose at that price."""
        return Curve(self.least_mw + sum(mw for asked, mw in self.steps if asked <= price))


@dataclass(frozen=True, eq=False)
class UnitPlan:
    """By period from the session's first. The programme must stay within the two bounds."""

    unit: str
    modes: Ints
    curves: Sequence[Curve]
    lowest_mw: Floats | float = -np.inf
    highest_mw: Floats | float = np.inf


def offers_of(session: SessionInputs, plan: UnitPlan) -> Iterator[Offer]:
    """The trades that take the unit from its programme onto its curves."""
    programme = session.standing.units[plan.unit].programme_mw[session.first :]
    most_bought = tick_down((programme - plan.lowest_mw).clip(0, 1e9)).tolist()
    most_sold = tick_down((plan.highest_mw - programme).clip(0, 1e9)).tolist()
    margin = session.company.portfolio.markets.intraday_margin
    limits = session.horizon.rules.intraday_price_limits
    for at, (curve, mw) in enumerate(zip(plan.curves, programme.tolist(), strict=True)):
        period = session.first + at
        outputs = accumulate((width for _, width in curve.steps), initial=curve.least_mw)
        edges = [min(max(_whole_ticks(g - mw), -most_bought[at]), most_sold[at]) for g in outputs]
        expected = float(session.prices[period])
        sales, purchases = _sides(curve, edges, expected - margin, expected + margin)
        sales = valid_steps(sales, *limits)
        purchases = valid_steps([(min(p, limits[1]), mw) for p, mw in purchases], *limits)[::-1]
        for part in range(period * session.parts, (period + 1) * session.parts):
            yield plan.unit, part, "sell", sales
            yield plan.unit, part, "buy", purchases


def _whole_ticks(mw: float) -> float:
    """Towards zero: less than a tick cannot be traded."""
    return int(mw * 10 + (1e-4 if mw > 0 else -1e-4)) / 10


def _sides(
    curve: Curve, edges: list[float], low_price: float, high_price: float
) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
    """`edges` are the net sales at the curve's corners.

    A sale that the plan needs goes at `low_price`, and such a purchase at `high_price`.
    """
    prices = [price for price, _ in curve.steps]
    sales = [(min([low_price, *(p - PRICE_TICK for p in prices[:1])]), max(edges[0], 0))]
    purchases = [(max([high_price, *(p + PRICE_TICK for p in prices[-1:])]), -min(edges[-1], 0))]
    for price, (low, high) in zip(prices, pairwise(edges), strict=True):
        sales.append((price + curve.friction, max(high, 0) - max(low, 0)))
        purchases.append((price - curve.friction, min(high, 0) - min(low, 0)))
    return sales, purchases
