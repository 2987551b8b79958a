"""A fan: scenarios of one day, each with its probability."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from models.arrays import Floats, Ints, slow_part

SERIES = ("day_ahead", "reserve", "intraday", "wind", "surplus_price", "deficit_price", "solar")


class AnyFarm(Protocol):
    """A farm's table, its checker or the farm of one day."""

    @property
    def id(self) -> str: ...

    @property
    def kind(self) -> str: ...


@dataclass(frozen=True, eq=False)
class Fan:
    """Every series is shaped (scenario, period), at the day-ahead market's resolution.

    Scenarios with the same `branch` share day-ahead and reserve prices; without it each is its
    own branch. `reserve` is in EUR per MW and hour. `wind` and `solar` are shares of capacity.
    `farm_wind` and `farm_solar` replace them for the farms that have a series of their own.
    `inflow_mw` is by period alone, for the stores whose inflow follows a series.
    `days_ahead` has the expected prices of the next days, by day and hour.
    `noise_hours` is above 0 if the scenarios are a sample whose quicker wiggles are chance.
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
    solar: Floats | None = None
    farm_solar: Mapping[str, Floats] = field(default_factory=dict)
    inflow_mw: Mapping[str, Floats] = field(default_factory=dict)
    days_ahead: Floats | None = None
    noise_hours: float = 0.0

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

    @property
    def own_shares(self) -> dict[str, Mapping[str, Floats]]:
        """By kind of farm, then by id."""
        return {"wind": self.farm_wind, "solar": self.farm_solar}

    def farm_share(self, farm: AnyFarm) -> Floats:
        """The share of its capacity that the weather allows a farm of either kind."""
        own = self.own_shares[farm.kind]
        return own[farm.id] if farm.id in own else self.series(farm.kind)

    def with_imbalance_prices(self, penalty: float) -> "Fan":
        """Itself, if it has both. Otherwise they are day-ahead less and plus the penalty."""
        if self.surplus_price is not None and self.deficit_price is not None:
            return self
        surplus, deficit = self.day_ahead - penalty, self.day_ahead + penalty
        return replace(self, surplus_price=surplus, deficit_price=deficit)

    def without_noise(self, period_hours: float) -> "Fan":
        """With each scenario's departure from the mean day-ahead price smoothed."""
        if not self.noise_hours:
            return self
        mean = self.probability @ self.day_ahead
        slow = slow_part(self.day_ahead - mean, self.noise_hours / period_hours)
        return replace(self, day_ahead=mean + slow, noise_hours=0.0)

    def mean(self) -> "Fan":
        """The one scenario of expected values."""
        return self._mapped(lambda values: (self.probability @ values)[None, :], np.ones(1), None)

    def select(self, kept: Ints, probability: Floats) -> "Fan":
        branch = None if self.branch is None else self.branch[kept]
        return self._mapped(lambda values: values[kept], probability, branch)

    def _mapped(self, change: Any, probability: Floats, branch: Ints | None) -> "Fan":
        series = {name: change(v) for name in SERIES if (v := getattr(self, name)) is not None}
        for kind, own in self.own_shares.items():
            series[f"farm_{kind}"] = {farm: change(values) for farm, values in own.items()}
        return replace(self, probability=probability, branch=branch, **series)
