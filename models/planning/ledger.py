"""The linopy model under construction, and the euros that its parts have booked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from linopy import Model
from xarray import DataArray

from models.arrays import Floats, Ints
from models.planning.labelled import (
    Expression,
    constant,
    labelled,
    numbered,
    require,
    spread,
    times,
    total,
)
from models.planning.problem import Problem

# The value and the slope of a convex function at one point for each of the given cells.
CostCurve = Callable[[Floats, Ints], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class ConvexCost:
    """cost ≥ on × curve(mw / on), in the cells of `where`, held by tangents.

    The model starts with a few tangents, and the search adds more. `weight` is what one unit of
    the cost takes from the expected profit. `curve` counts the cells in their flat order.
    """

    cost: Expression
    mw: Expression
    on: Expression
    curve: CostCurve
    weight: Floats
    where: Floats


class Ledger:
    def __init__(self, problem: Problem) -> None:
        fan = problem.fan
        self.problem, self.model = problem, Model()
        self.scenario = numbered("scenario", fan.scenarios)
        self.period = numbered("period", fan.periods)
        # What a decision before the auction may depend on.
        self.known = [self.scenario] if problem.policy.knows_prices else []
        self.probability = labelled(fan.probability, self.scenario)
        self.convex_costs: list[ConvexCost] = []
        self._zero = constant(self.model, DataArray(0.0))
        self._by_scenario = [constant(self.model, labelled(0.0, self.scenario))]
        self._sure = [self._zero]
        self._expected = [self._zero]
        self._incentives = [self._zero]

    def price(self, series: str) -> DataArray:
        """A series of the fan, by scenario and period."""
        return labelled(self.problem.fan.series(series), self.scenario, self.period)

    def earn(self, eur: Expression) -> None:
        """Book euros, summed over every dimension but the scenario."""
        by_scenario = "scenario" in eur.coord_dims
        (self._by_scenario if by_scenario else self._sure).append(_summed(eur))

    def earn_at(self, eur_per_mwh: DataArray, mw: Expression) -> None:
        """Book power at a price, or any other amount an hour at its rate."""
        rate = eur_per_mwh * self.problem.period_hours
        self.earn(times(spread(mw, *rate.indexes.values()), rate))

    def earn_in_expectation(self, eur: Expression) -> None:
        """Book the expected euros of units that have no variables by scenario."""
        self._expected.append(eur.sum())

    def steer(self, eur: Expression) -> None:
        """Book euros that count in the objective, but not in the day's profit."""
        self._incentives.append(self.expected(eur))

    def add_convex_cost(self, name: str, convex: ConvexCost, at_mw: DataArray) -> None:
        """Start it with tangents at those points, which rise along the `tangent` dimension."""
        self.convex_costs.append(convex)
        tangent, dims = at_mw.indexes["tangent"], convex.cost.coord_dims
        indexes = [tangent, *(convex.cost.indexes[dim] for dim in dims)]
        points = labelled(at_mw.variable.set_dims(("tangent", *dims)), *indexes).to_numpy()
        cells = np.flatnonzero(convex.where)
        slope, intercept = np.zeros((2, len(tangent), convex.where.size))
        for row, at in enumerate(points.reshape(len(tangent), -1)[:, cells]):
            value, slope[row, cells] = convex.curve(at, cells)
            intercept[row, cells] = value - slope[row, cells] * at
        is_new = (np.abs(np.diff(slope, axis=0, prepend=0)) > 1e-9) & (np.abs(slope) > 1e-9)
        slopes, intercepts, where = (
            labelled(part.reshape(points.shape), *indexes) for part in (slope, intercept, is_new)
        )
        mw, on = spread(convex.mw, tangent), spread(convex.on, tangent)
        line = times(mw, slopes) + times(on, intercepts)
        require(self.model, name, spread(convex.cost, tangent) >= line, where)

    def expected(self, amount: Expression) -> Expression:
        if "scenario" not in amount.coord_dims:
            return amount.sum()
        return times(_summed(amount), self.probability).sum()

    def scenario_profit(self) -> Expression:
        """Without the units that were booked in expectation."""
        return total([*self._by_scenario, spread(total(self._sure), self.scenario)])

    def profit_in_expectation(self) -> Expression:
        return total(self._expected)

    def incentives(self) -> Expression:
        return total(self._incentives)


def _summed(amount: Expression) -> Expression:
    others = [dim for dim in amount.coord_dims if dim != "scenario"]
    return amount.sum(others, drop_zeros=True) if others else amount
