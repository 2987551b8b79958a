"""Which scenarios share a decision in each period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.bidding.linear import Linear


@dataclass(frozen=True, eq=False)
class Nodes:
    """`index[scenario, period]` is a node. Nodes are numbered period by period.

    If `ordered`, a period's nodes rise with its price, and a decision on them is an offer curve.
    """

    index: Ints
    ordered: bool

    @classmethod
    def of_groups(cls, group: Ints, ordered: bool) -> "Nodes":
        """From any numbering within each period, shaped (scenario, period)."""
        keys = np.arange(group.shape[1]) * (int(group.max()) + 1) + group
        return cls(np.unique(keys, return_inverse=True)[1].reshape(group.shape), ordered)

    @classmethod
    def of_branches(cls, branch: Ints, periods: int) -> "Nodes":
        return cls.of_groups(np.repeat(branch[:, None], periods, axis=1), ordered=False)

    @cached_property
    def _first(self) -> tuple[Ints, ...]:
        return np.unravel_index(np.unique(self.index, return_index=True)[1], self.index.shape)

    @property
    def scenario(self) -> Ints:
        """One scenario of each node."""
        return self._first[0]

    @property
    def period(self) -> Ints:
        return self._first[1]

    @property
    def count(self) -> int:
        return len(self.period)

    @property
    def lowest(self) -> Bools:
        """The nodes where a lower limit must be stated; along a curve the first is enough."""
        return (np.diff(self.period, prepend=-1) != 0) | (not self.ordered)

    @property
    def highest(self) -> Bools:
        return (np.diff(self.period, append=-1) != 0) | (not self.ordered)

    def spread(self, values: Linear) -> Linear:
        """From (period), (1, period) or (scenario, period) to one value a node."""
        return values.broadcast(self.index.shape)[self.scenario, self.period]

    def summed(self, values: Floats) -> Floats:
        """The sum over each node's scenarios."""
        weights = np.broadcast_to(values, self.index.shape).ravel()
        return np.bincount(self.index.ravel(), weights, self.count)


def distinct(*indexes: Ints) -> tuple[Ints, ...]:
    """One (scenario, period) for each combination of nodes, so that no row is stated twice."""
    keys = np.zeros(indexes[0].shape, dtype=np.int64)
    for index in indexes:
        keys = keys * (int(index.max()) + 2) + index + 1
    return np.unravel_index(np.unique(keys, return_index=True)[1], keys.shape)


def earlier(index: Ints) -> Ints:
    """The node of the period before; -1 before the first."""
    return np.pad(index[:, :-1], ((0, 0), (1, 0)), constant_values=-1)


def price_ranks(prices: Floats) -> Ints:
    """Numbers that rise with the price, equal for equal prices."""
    return np.unique(prices, return_inverse=True)[1].reshape(prices.shape)


def cents(prices: Floats) -> Ints:
    """The dearest offer price, in cents, that each price still clears."""
    return np.floor(prices * 100 + 1e-6).astype(np.int64)


def shared_levels(prices: Floats, probability: Floats, most: int) -> Ints:
    """At most `most` levels of about equal probability in each period.

    Negative prices never share a level with the others, since curtailment turns there.
    """
    levels = np.zeros(prices.shape, dtype=int)
    for period in range(prices.shape[1]):
        values, which = np.unique(cents(prices[:, period]), return_inverse=True)
        mass = np.bincount(which, probability)
        straddles = bool(values[0] < 0 <= values[-1]) and most > 1
        level = np.arange(len(values))
        if len(values) > most:
            bins = most - straddles
            level = ((mass.cumsum() - mass / 2) * bins).astype(int).clip(max=bins - 1)
            level += straddles * (values >= 0)
        levels[:, period] = level[which]
    return levels
