"""A fan: scenarios of one day, each with its probability."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from models.arrays import Floats, Ints

SERIES = ("day_ahead", "reserve", "intraday", "wind", "surplus_price", "deficit_price")


@dataclass(frozen=True, eq=False)
class Fan:
    """Every series is shaped (scenario, period), at the day-ahead market's resolution.

    Scenarios with the same `branch` share day-ahead and reserve prices; without it each is its
    own branch. `reserve` is in EUR per MW and hour. `wind` is a share of capacity, and
    `farm_wind` replaces it for the farms that have a series of their own.
    """

    probability: Floats
    day_ahead: Floats
    branch: Ints | None = None
    reserve: Floats | None = None
    intraday: Floats | None = None
    wind: Floats | None = None
    surplus_price: Floats | None = None
    deficit_price: Floats | None = None
    farm_wind: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def certain(cls, day_ahead: Floats) -> "Fan":
        return cls(np.ones(1), np.asarray(day_ahead, dtype=float)[None, :])

    @property
    def scenarios(self) -> int:
        return self.day_ahead.shape[0]

    @property
    def periods(self) -> int:
        return self.day_ahead.shape[1]

    @property
    def branch_index(self) -> Ints:
        """Each scenario's branch, numbered from 0 with no holes."""
        if self.branch is None:
            return np.arange(self.scenarios)
        return np.unique(self.branch, return_inverse=True)[1]

    def series(self, name: str) -> Floats:
        """One of SERIES, which the caller knows to be there."""
        values: Floats | None = getattr(self, name)
        if values is None:
            raise ValueError(f"the fan has no {name}")
        return values

    def wind_share(self, farm: str) -> Floats:
        return self.farm_wind[farm] if farm in self.farm_wind else self.series("wind")

    def mean(self) -> "Fan":
        """The one scenario of expected values."""
        return self._mapped(lambda values: (self.probability @ values)[None, :], np.ones(1), None)

    def select(self, kept: Ints, probability: Floats) -> "Fan":
        branch = None if self.branch is None else self.branch[kept]
        return self._mapped(lambda values: values[kept], probability, branch)

    def _mapped(self, change: Any, probability: Floats, branch: Ints | None) -> "Fan":
        series = {name: change(v) for name in SERIES if (v := getattr(self, name)) is not None}
        farms = {farm: change(values) for farm, values in self.farm_wind.items()}
        return replace(self, probability=probability, branch=branch, farm_wind=farms, **series)
