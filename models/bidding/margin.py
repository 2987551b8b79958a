"""The scenario-free form, for a plant that nothing ties across periods or scenarios.

Such a plant produces the larger of its floor and its best output at the price. Its expected
margin is then a concave function of the floor, and a few tangents stand in for every scenario.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.commitment import Commitment
from models.bidding.contracts import Cover
from models.bidding.costs import best_output, marginal_cost
from models.bidding.ledger import Ledger
from models.bidding.linear import total
from models.bidding.program import ConvexCost
from models.portfolio.plant import Mode, Plant
from models.scenarios.fan import Fan

_FIRST_TANGENTS = (0.0, 0.35, 0.7, 1.0)


class SortedPrices:
    """Each period's prices in rising order, so that a sum over the cheap ones is one look-up."""

    def __init__(self, fan: Fan) -> None:
        by_period = np.ascontiguousarray(fan.day_ahead.T)
        order = by_period.argsort(axis=1)
        self.price = np.take_along_axis(by_period, order, axis=1)
        self.probability = fan.probability[order]
        self.mass = self.running_sum(1.0)
        self.income = self.running_sum(self.price)
        self._low, self._span = self.price.min() - 1, np.ptp(self.price) + 2
        self._periods = np.arange(fan.periods)
        self._keys = (self.price + self._span * self._periods[:, None]).ravel()

    def running_sum(self, values: Floats | float) -> Floats:
        sums = np.zeros((self.price.shape[0], self.price.shape[1] + 1))
        np.cumsum(self.probability * values, axis=1, out=sums[:, 1:])
        return sums

    def below(self, price: Floats) -> tuple[Ints, Ints]:
        """Where the running sums stand for the scenarios cheaper than each period's price."""
        keys = (
            price.clip(self._low + 0.5, self._low + self._span - 0.5) + self._span * self._periods
        )
        return self._periods, self._keys.searchsorted(keys) - self._periods * self.price.shape[1]


@dataclass(frozen=True, eq=False)
class FloorLoss:
    """Expected EUR an hour lost by holding a mode's output some MW above its minimum."""

    mode: Mode
    prices: SortedPrices
    free_margin: Floats

    @classmethod
    def of(cls, mode: Mode, prices: SortedPrices) -> "FloorLoss":
        mw = best_output(mode, prices.price.T).T
        return cls(mode, prices, prices.running_sum(prices.price * mw - mode.cost(mw)))

    def __call__(self, above_mw: Floats) -> tuple[Floats, Floats]:
        mode = self.mode
        floor = np.minimum(mode.min_mw + above_mw, np.maximum(mode.max_mw, mode.min_mw))
        marginal = marginal_cost(mode, floor)
        held = self.prices.below(marginal)
        mass, income = self.prices.mass[held], self.prices.income[held]
        held_margin = income * floor - mass * mode.cost(floor)
        return self.free_margin[held] - held_margin, mass * marginal - income


def add_expected_margin(
    ledger: Ledger, plant: Plant, commitment: Commitment, cover: Cover, prices: SortedPrices
) -> None:
    program, hours = ledger.program, ledger.problem.period_hours
    load, floors = cover.load_of(plant.id), []
    carries = bool(load.columns.size or load.constant.any())
    margins = [-prices.income[:, -1] * cover.bilateral[plant.id]]
    for mode, in_mode in zip(plant.modes, commitment.in_mode, strict=True):
        on, curve = in_mode[0], FloorLoss.of(mode, prices)
        margins.append(curve.free_margin[:, -1] * on)
        if not carries:
            continue
        width = (mode.max_mw - mode.min_mw).clip(0)
        above = program.variable("floor_above_min", on.shape, upper=width)
        program.require("floor_capacity", above <= width * on)
        loss = program.variable("floor_loss", on.shape)
        convex = ConvexCost(loss, above, on, curve, np.full(on.shape, hours))
        program.convex_costs.append(convex)
        slope_so_far = np.zeros(on.shape)
        for share in _FIRST_TANGENTS:
            slope = curve(share * width)[1]
            program.require("floor_tangent", convex.tangents(share * width)[slope > slope_so_far])
            slope_so_far = slope + 1e-9
        floors.append(mode.min_mw * on + above)
        margins.append(-loss)
    if carries:
        program.require("floor_holds_contracts", total(floors) >= load)
    ledger.expected_margins.append(total(margins).sum() * hours)


def dispatch_freely(plant: Plant, modes: Ints, floor_mw: Floats, fan: Fan) -> tuple[Floats, Floats]:
    """Output by scenario and period, and by scenario the sum of its margins in EUR an hour."""
    output, margin = np.zeros(fan.day_ahead.shape), np.zeros(fan.scenarios)
    for number, mode in enumerate(plant.modes, 1):
        if (running := modes == number).any():
            mw = best_output(mode, fan.day_ahead, floor_mw)
            margin += (fan.day_ahead * mw - mode.cost(mw)) @ running
            output += mw * running
    return output, margin
