"""What a plant is expected to earn if its output just follows the price, within two limits.

With marginal cost m(x), each further MW at output x earns E[max(price - m(x), 0)]. So the margin
is a concave function of each limit, read from running sums over the sorted prices.
"""

import numpy as np

from models.arrays import Floats, Ints
from models.scenarios.fan import Fan
from models.units.thermal.costs import best_output, cost_segments, is_convex
from models.units.thermal.formulation.fleet import Fleet


class SortedPrices:
    """Each period's prices in rising order, so that a sum over the dear ones is one look-up."""

    def __init__(self, fan: Fan) -> None:
        by_period = np.ascontiguousarray(fan.day_ahead.T)
        order = by_period.argsort(axis=1)
        price = np.take_along_axis(by_period, order, axis=1)
        # From each scenario up: the sums of probability times 1, the price and its square.
        self._sums = np.zeros((3, fan.periods, fan.scenarios + 1))
        term = fan.probability[order]
        for sums in self._sums:
            np.cumsum(term[:, ::-1], axis=1, out=sums[:, -2::-1])
            term = term * price
        self.mean, self._scenarios = self._sums[1, :, 0], fan.scenarios
        self._low, self._span = price[:, 0].min() - 1, np.ptp(price[:, [0, -1]]) + 2
        self._keys = (price + self._span * np.arange(fan.periods)[:, None]).ravel()

    def excess(self, cost: Floats, period: Ints) -> tuple[Floats, Floats]:
        """The means of max(price - cost, 0) and of its square."""
        inside = cost.clip(self._low + 0.5, self._low + self._span - 0.5)
        cheaper = self._keys.searchsorted(inside + self._span * period) - period * self._scenarios
        mass, income, squares = self._sums[:, period, cheaper]
        mean = income - cost * mass
        return mean, squares - cost * (income + mean)


class ExpectedMargins:
    """In EUR an hour. A cell is one plant, mode and period, counted in that order.

    The two losses are for convex costs. They take MW above the minimum and the cells that these
    belong to, and give the value and the slope.
    """

    def __init__(self, fleet: Fleet, fan: Fan) -> None:
        self.fleet, self.fan, self.prices = fleet, fan, SortedPrices(fan)
        count = max(len(cost_segments(mode)) for plant in fleet.plants for mode in plant.modes)
        shape = (len(fleet.unit), len(fleet.mode), fan.periods)
        segments = np.zeros((3, *shape, count))
        for row, plant in enumerate(fleet.plants):
            for column, mode in enumerate(plant.modes):
                own = [(s.low_mw, s.high_mw, s.slope) for s in cost_segments(mode)]
                own += [(own[-1][1], *own[-1][1:])] * (count - len(own))
                segments[:, row, column] = np.array(own).T[:, None]

        def cells(table: Floats) -> Floats:
            return np.broadcast_to(table.reshape(*shape[:2], -1), shape).ravel()

        self._min_mw, self.range_mw = cells(fleet.min_mw.values), cells(fleet.range_mw.values)
        self._quadratic = cells(fleet.by_mode(lambda mode: mode.cost.quadratic).values)
        self._period = np.arange(self.range_mw.size) % fan.periods
        low, high, self._slope = segments.reshape(3, -1, count)
        top = (self._min_mw + self.range_mw)[:, None]
        self._low_mw, self._high_mw = np.minimum(low, top), np.minimum(high, top)
        self._full_gain = self._gain(self.range_mw, np.arange(self.range_mw.size))[0]

    @property
    def corners_mw(self) -> Floats:
        """By cell, where each cost segment begins above the minimum."""
        return self._low_mw - self._min_mw[:, None]

    def free_margin(self) -> Floats:
        """By plant, mode and period, with no limit but the minimum and the capacity."""
        fleet, fan = self.fleet, self.fan
        margin = self._full_gain.reshape(len(fleet.unit), len(fleet.mode), -1).copy()
        for row, plant in zip(margin, fleet.plants, strict=True):
            for column, mode in enumerate(plant.modes):
                if is_convex(mode):
                    row[column] += self.prices.mean * mode.min_mw - mode.cost(mode.min_mw)
                else:
                    mw = best_output(mode, fan.day_ahead)
                    row[column] = fan.probability @ (fan.day_ahead * mw - mode.cost(mw))
        return margin

    def floor_loss(self, above_mw: Floats, cells: Ints) -> tuple[Floats, Floats]:
        """What is lost by producing at least that much, whatever the price."""
        above_mw = np.minimum(above_mw, self.range_mw[cells])
        gain, slope, cost, marginal = self._gain(above_mw, cells)
        mean = self.prices.mean[self._period[cells]]
        return gain - mean * above_mw + cost, slope - mean + marginal

    def ceiling_loss(self, above_mw: Floats, cells: Ints) -> tuple[Floats, Floats]:
        """What is lost by producing at most that much, whatever the price."""
        gain, slope, _, _ = self._gain(np.minimum(above_mw, self.range_mw[cells]), cells)
        return self._full_gain[cells] - gain, -slope

    def _gain(self, above_mw: Floats, cells: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """What those MW earn if sold only when they pay, and their cost, each with its slope."""
        low, high, slope = self._low_mw[cells], self._high_mw[cells], self._slope[cells]
        period, square = self._period[cells, None], self._quadratic[cells, None]
        mw = (self._min_mw[cells] + above_mw)[:, None]
        reached = mw.clip(low, high)
        first_mw, squared = self.prices.excess(slope + 2 * square * low, period)
        gain = (reached - low) * first_mw
        if square.any():
            squared -= self.prices.excess(slope + 2 * square * reached, period)[1]
            np.divide(squared, 4 * square, out=gain, where=square > 0)
        cost = (reached - low) * (slope + square * (reached + low))
        segment = (high[:, :-1] <= mw + 1e-9).sum(axis=1, keepdims=True)
        marginal = np.take_along_axis(slope, segment, axis=1) + 2 * square * mw
        next_mw = self.prices.excess(marginal, period)[0]
        return gain.sum(axis=1), next_mw[:, 0], cost.sum(axis=1), marginal[:, 0]
