"""The scenario-free form, for a plant that nothing ties across periods or scenarios.

Such a plant produces the larger of its floor and its best output at the price. Its expected
margin is then a concave function of the floor, and a few tangents stand in for every scenario.
"""

from collections.abc import Mapping

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.bidding.commitment import Commitment
from models.bidding.contracts import Cover
from models.bidding.costs import best_output, is_convex, marginal_cost, stretches
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.program import ConvexCost
from models.portfolio.plant import Mode, Plant
from models.scenarios.fan import Fan

_FIRST_TANGENTS = (0.0, 0.5)


class SortedPrices:
    """Each period's prices in rising order, so that a sum over the cheap ones is one look-up."""

    def __init__(self, fan: Fan) -> None:
        by_period = np.ascontiguousarray(fan.day_ahead.T)
        order = by_period.argsort(axis=1)
        self.price = np.take_along_axis(by_period, order, axis=1)
        self.probability = fan.probability[order]
        # Running sums of probability times 1, the price and its square.
        self.moments = np.zeros((3, fan.periods, fan.scenarios + 1))
        term = self.probability.copy()
        for moment in self.moments:
            np.cumsum(term, axis=1, out=moment[:, 1:])
            term *= self.price
        self.mean = self.moments[1, :, -1]
        self.periods = np.arange(fan.periods)
        self._low, self._span = self.price[:, 0].min() - 1, np.ptp(self.price[:, [0, -1]]) + 2
        self._keys = (self.price + self._span * self.periods[:, None]).ravel()

    def below(self, price: Floats) -> Ints:
        """How many scenarios are cheaper, for prices shaped (..., period)."""
        inside = price.clip(self._low + 0.5, self._low + self._span - 0.5)
        places = self._keys.searchsorted(inside + self._span * self.periods)
        return places - self.periods * self.price.shape[1]


class FloorLoss:
    """Expected EUR an hour lost by holding a convex mode's output some MW above its minimum."""

    def __init__(self, mode: Mode, prices: SortedPrices) -> None:
        self.mode, self.prices = mode, prices
        self.top_mw, quadratic = np.maximum(mode.max_mw, mode.min_mw), mode.cost.quadratic
        # The best margin is the minimum's, plus weight · (price - kink)^power above each kink.
        self.power, kinks, weights = 2 if quadratic else 1, [], []
        for part in stretches(mode):
            low, high = np.minimum(part.low_mw, self.top_mw), np.minimum(part.high_mw, self.top_mw)
            for mw, sign in ((low, 1), (high, -1))[: self.power]:
                kinks.append(part.slope + 2 * quadratic * mw)
                weights.append(sign / (4 * quadratic) if quadratic else high - low)
        self.kinks = np.array(kinks)
        self.weights = np.array(weights).reshape(len(kinks), -1)
        self.below_kinks = prices.below(self.kinks)

    def free_margin(self, count: Ints) -> Floats:
        """Expected EUR an hour at the best output, over each period's `count` cheapest prices."""
        kinks, periods = self.kinks, self.prices.periods
        reached = self.prices.moments[:, periods, count]
        before = self.prices.moments[:, periods, np.minimum(self.below_kinks, count)]
        mass, income, squares = reached[:, None] - before
        gain = income - kinks * mass
        if self.power == 2:
            gain = squares - kinks * (income + gain)
        at_minimum = self.mode.min_mw * reached[1] - self.mode.cost(self.mode.min_mw) * reached[0]
        return at_minimum + (self.weights * gain).sum(axis=0)

    def __call__(self, above_mw: Floats) -> tuple[Floats, Floats]:
        floor = np.minimum(self.mode.min_mw + above_mw, self.top_mw)
        marginal = marginal_cost(self.mode, floor)
        held = self.prices.below(marginal)
        mass, income, _ = self.prices.moments[:, self.prices.periods, held]
        held_margin = income * floor - mass * self.mode.cost(floor)
        return self.free_margin(held) - held_margin, mass * marginal - income


def _expected_free_margin(curve: FloorLoss) -> Floats:
    mode, prices = curve.mode, curve.prices
    if is_convex(mode):
        return curve.free_margin(np.full(len(prices.price), prices.price.shape[1]))
    mw = best_output(mode, prices.price.T).T
    return (prices.probability * (prices.price * mw - mode.cost(mw))).sum(axis=1)


def add_pool(
    ledger: Ledger,
    pool: list[Plant],
    commitments: Mapping[str, Commitment],
    cover: Cover,
    prices: SortedPrices,
) -> dict[str, Linear]:
    """Book the plants' expected margins, and give their floors if they carry contracts."""
    load, floors = cover.load_of(pool[0].id), dict[str, Linear]()
    margins = [-prices.mean * cover.bilateral[pool[0].id]]
    for plant in pool:
        for mode, in_mode in zip(plant.modes, commitments[plant.id].in_mode, strict=True):
            on, curve = in_mode[0], FloorLoss(mode, prices)
            margins.append(_expected_free_margin(curve) * on)
            if load.columns.size or load.constant.any():
                above, loss = _raise_floor(ledger, curve, on)
                floors[plant.id] = mode.min_mw * on + above + floors.get(plant.id, 0.0)
                margins.append(-loss)
    if floors:
        ledger.program.require("floor_holds_contracts", total(floors.values()) >= load)
    ledger.expected_margins.append(total(margins).sum() * ledger.problem.period_hours)
    return floors


def _raise_floor(ledger: Ledger, curve: FloorLoss, on: Linear) -> tuple[Linear, Linear]:
    """The floor's MW above the minimum, and the EUR an hour that this loses."""
    program, width = ledger.program, curve.top_mw - curve.mode.min_mw
    above, loss = program.variable(on.shape, upper=width), program.variable(on.shape)
    program.require("floor_capacity", above <= width * on)
    convex = ConvexCost(loss, above, on, curve, np.full(on.shape, ledger.problem.period_hours))
    program.convex_costs.append(convex)
    slope_so_far = np.zeros(on.shape)
    for share in _FIRST_TANGENTS:
        slope = curve(share * width)[1]
        program.require("floor_tangent", convex.tangents(share * width)[slope > slope_so_far])
        slope_so_far = slope + 1e-9
    return above, loss


def dispatch_freely(plant: Plant, modes: Ints, floor_mw: Floats, fan: Fan) -> tuple[Floats, Floats]:
    """Output by scenario and period, and by scenario the sum of its margins in EUR an hour."""
    output, margin = np.zeros(fan.day_ahead.shape), np.zeros(fan.scenarios)
    for number, mode in enumerate(plant.modes, 1):
        if (running := modes == number).any():
            mw = best_output(mode, fan.day_ahead, floor_mw)
            mw *= running
            margin += np.einsum("st,st->s", fan.day_ahead, mw) - _summed_cost(mode, mw, running)
            output += mw
    return output, margin


def _summed_cost(mode: Mode, mw: Floats, running: Bools) -> Floats:
    """Avoids temporaries as large as the fan, which would be most of a large fan's solve."""
    cost = mode.cost
    if cost.slopes:
        return cost(mw) @ running
    squares = np.einsum("st,st->s", mw, mw)
    return cost.fixed * running.sum() + cost.linear * (mw @ running) + cost.quadratic * squares
