"""The state in which each plant ends the day, in the model."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from xarray import DataArray

from models.arrays import Floats, Ints
from models.planning.labelled import (
    Expression,
    add_variable,
    joined,
    labelled,
    of_units,
    pick,
    require,
    spread,
)
from models.planning.ledger import Ledger
from models.planning.problem import NextDay
from models.portfolio.plant import Plant
from models.units.thermal.formulation.commitment import Commitment, since_trip
from models.units.thermal.midnight import reach_mw
from models.units.thermal.states import least_periods, settled_periods


class FinalState:
    """A plant ends in one mode (0 is off) and one age.

    Age j ≥ 1 means that it entered the mode j periods before midnight, within its minimum time.
    Age 0 is every earlier entry. So ends(mode, j) = entered(mode, T + 1 - j), and
    ends(mode, 0) = in_mode(T) - the other ages.
    """

    def __init__(self, commitment: Commitment) -> None:
        self.commitment, self.fleet = commitment, commitment.fleet
        horizon = self.fleet.horizon
        longest = max(max(least_periods(plant, horizon)) for plant in self.fleet.plants)
        self.mode = pd.RangeIndex(len(self.fleet.mode) + 1, name="mode")
        self.age = pd.RangeIndex(min(longest, horizon.periods + 1), name="age")

    def _entry_periods(self, plant: Plant) -> Ints:
        """By mode and age: the period of that entry from 0, or -1 if there is no such age."""
        age, last = self.age.to_numpy(), self.fleet.horizon.periods
        least = np.pad(least_periods(plant, self.fleet.horizon), (0, 1))[: len(self.mode), None]
        young = (age > 0) & (age < least) & (age <= since_trip(plant)[-1] + 1)
        return np.where(young, last - age, -1)

    @cached_property
    def _ends(self) -> Expression:
        commitment, off = self.commitment, pd.RangeIndex(1, name="mode")
        states = joined([spread(1 - commitment.on, off), commitment.in_mode], dim="mode")
        entries = joined([spread(commitment.stop, off), commitment.entered], dim="mode")
        young = pick(entries, period=self.fleet.by_unit(self._entry_periods, self.mode, self.age))
        last = pick(states, period=DataArray(len(self.fleet.period) - 1))
        settled = spread(last - young.sum("age"), self.age)
        return young + settled * labelled(self.age == 0, self.age)

    def _table(self, of: Callable[[Plant, Ints, Ints], Floats], *indexes: pd.Index) -> DataArray:
        """By unit, mode and age, from a function of the modes and the periods spent in them."""

        def table(plant: Plant) -> Floats:
            modes = np.arange(len(self.mode)).clip(max=len(plant.modes))
            spent = np.tile(self.age.to_numpy(), (len(modes), 1))
            spent[:, 0] = [settled_periods(plant, self.fleet.horizon, mode) for mode in modes]
            values = of(plant, modes.repeat(len(self.age)), spent.ravel())
            return values.reshape(*spent.shape, *map(len, indexes))

        return self.fleet.by_unit(table, self.mode, self.age, *indexes)

    def add_value(self, ledger: Ledger) -> None:
        """Count what the final state is worth, and forbid those that are worth minus infinity."""
        values = ledger.problem.policy.end_values

        def worth(plant: Plant, modes: Ints, spent: Ints) -> Floats:
            by_mode = values.get(plant.id) or (np.zeros(1),) * 3
            pairs = zip(modes.tolist(), spent.tolist(), strict=True)
            return np.array([by_mode[mode][: max(1, n)][-1] for mode, n in pairs])

        eur = self._table(worth)
        forbidden = eur == -np.inf
        require(ledger.model, "ends_before_outage", self._ends <= 0, forbidden)
        ledger.steer(self._ends * eur.where(~forbidden, 0.0))

    def add_reach(self, ledger: Ledger, next_day: NextDay) -> Expression:
        """The variable `next_day_mw`: at most what the final mode and age let each plant reach."""
        fleet, ahead = self.fleet, pd.Index(next_day.periods + 1, name="next_period")

        def most_mw(plant: Plant, modes: Ints, spent: Ints) -> Floats:
            full_mw = np.full(len(modes), plant.rated_mw)
            return reach_mw(plant, fleet.horizon, next_day, modes, spent, full_mw)

        reach = add_variable(ledger.model, "next_day_mw", [fleet.unit, ahead, *ledger.known])
        most = (spread(self._ends, ahead) * self._table(most_mw, ahead)).sum(["mode", "age"])
        require(ledger.model, "reach_after_switch", spread(reach, *most.indexes.values()) <= most)
        return reach


def limit_reach_by_ramp(
    ledger: Ledger, name: str, commitment: Commitment, reach_mw: Expression, output_mw: Expression
) -> None:
    """A running plant climbs from its last output: next_day_mw(k) ≤ output(T) + k × ramp."""
    fleet = commitment.fleet
    ramped = fleet.by_unit(lambda plant: plant.ramps is not None)
    if not ramped.any():
        return
    ahead, last = reach_mw.indexes["next_period"], DataArray(len(fleet.period) - 1)
    rated = fleet.by_unit(lambda plant: plant.rated_mw)
    climb = fleet.by_unit(lambda plant: plant.ramps.up_mw if plant.ramps else 0.0)
    final_mw = spread(pick(output_mw, period=last), ahead)
    indexes = list(final_mw.indexes.values())
    on = spread(pick(commitment.on, period=last), *indexes)
    most = final_mw + on * (climb * labelled(ahead.to_numpy(), ahead) - rated)
    own = of_units(reach_mw, fleet.unit)
    require(ledger.model, name, spread(own, *indexes) - most <= rated, ramped)
