"""Variables that several scenarios share.

A node is the set of scenarios that share one unit's decision in one period. Its first scenario
holds the variable, and the others refer to it. So every expression can be written by unit,
scenario and period, while the model has only one column, and one row, for each node.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from linopy import Model
from xarray import DataArray

from models.arrays import Bools, Floats, Ints
from models.planning.labelled import Expression, add_variable, labelled, numbered, pick, require
from models.planning.levels import Levels


class Nodes:
    """`holder` marks each node's first scenario. `lowest` and `highest` mark the holders at the
    two ends of an offer curve, or every holder where the nodes have no order."""

    def __init__(self, owner: pd.Index, levels: Sequence[Levels]) -> None:
        self.owner, self.levels = owner, dict(zip(owner, levels, strict=True))
        number = np.array([each.number for each in levels])
        owners, scenarios, periods = number.shape
        self.indexes = (owner, numbered("scenario", scenarios), numbered("period", periods))
        curve = np.arange(owners * periods).reshape(owners, 1, periods)
        span = int(number.max()) + 1
        keys, first, node = np.unique(curve * span + number, return_index=True, return_inverse=True)
        self.node: Ints = node.reshape(number.shape)
        scenario = first // periods % scenarios
        holder = scenario[self.node] == np.arange(scenarios)[:, None]
        self._ordered = np.array([each.ordered for each in levels])[:, None, None]
        begins = (np.diff(keys // span, prepend=-1) != 0)[self.node]
        ends = (np.diff(keys // span, append=-1) != 0)[self.node]
        self.holder = self._labelled(holder)
        self.lowest = self._labelled(holder & (begins | ~self._ordered))
        self.highest = self._labelled(holder & (ends | ~self._ordered))
        self._holding = self._labelled(scenario[self.node])
        self._below = self._labelled(scenario[self.node - 1])

    def _labelled(self, values: Floats) -> DataArray:
        return labelled(values, *self.indexes)

    def of(self, owners: pd.Index) -> "Nodes":
        same = owners.equals(self.owner)
        return self if same else Nodes(owners, [self.levels[owner] for owner in owners])

    @property
    def ordered(self) -> bool:
        return bool(self._ordered.all())

    def probability(self, by_scenario: Floats) -> DataArray:
        """Of each scenario's whole node."""
        weights = np.broadcast_to(by_scenario[:, None], self.node.shape).ravel()
        return self._labelled(np.bincount(self.node.ravel(), weights)[self.node])

    def add_variable(
        self,
        model: Model,
        name: str,
        lower: DataArray | float = 0.0,
        upper: DataArray | float = np.inf,
        integer: bool = False,
        where: DataArray | None = None,
    ) -> Expression:
        """One variable for each node, and for each label of any other dimension of `where`."""
        mask = self.holder if where is None else self.holder & where
        indexes = list(mask.indexes.values())
        held = add_variable(model, name, indexes, lower, upper, integer, mask)
        return pick(held, scenario=self._holding)

    def rise_with_price(self, model: Model, name: str, mw: Expression) -> None:
        """Along an offer curve, mw(level) ≥ mw(the level below)."""
        where = self.holder & ~self.lowest
        if where.any():
            require(model, name, mw >= pick(mw, scenario=self._below), where)

    def least(self, model: Model, name: str, mw: Expression) -> Expression:
        """By period, at most the least `mw` of any scenario."""
        owner, scenario, period = self.indexes
        if self.ordered:
            return pick(mw, scenario=labelled(self.node.argmin(axis=1), owner, period))
        least = add_variable(model, f"{name}_mw", [owner, period])
        everywhere = pick(least, period=labelled(np.arange(len(period)), scenario, period))
        require(model, name, everywhere <= mw, self.lowest)
        return least

    def at_quantile(self, mw: Expression, probability: Floats, quantile: float) -> Expression:
        """Along offer curves, `mw` at that quantile of each period's price."""
        owner, _, period = self.indexes
        order = self.node.argsort(axis=1, kind="stable")
        below = (probability[order].cumsum(axis=1)[:, :-1] < quantile).sum(axis=1, keepdims=True)
        place = below if quantile < 1 else np.full(below.shape, -1)
        scenario = np.take_along_axis(order, place, axis=1)[:, 0]
        return pick(mw, scenario=labelled(scenario, owner, period))

    def pairs(self, *others: Ints, with_previous: bool = False) -> DataArray:
        """One scenario for each combination of these nodes with others, so no row stands twice.

        `with_previous` counts the node of the period before as one more.
        """
        before = np.pad(self.node[..., :-1], ((0, 0), (0, 0), (1, 0)))
        keys = self.node
        for other in (*others, *[before] * with_previous):
            keys = np.unique(keys * (int(other.max()) + 1) + other, return_inverse=True)[1]
        first: Bools = np.zeros(self.node.size, dtype=bool)
        first[np.unique(keys, return_index=True)[1]] = True
        return self._labelled(first.reshape(self.node.shape))
