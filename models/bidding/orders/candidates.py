"""Whole-day profiles that a plant could offer, with what each costs."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.market.ticks import nearest_tick, tick_down
from models.units.thermal.costs import running_cost_eur
from models.units.thermal.profiles import Profiles, ProfileSearch


@dataclass(frozen=True, eq=False)
class Candidates:
    """`modes` and `mw` are by profile and period. `cost_eur` is net of `final_value_eur`."""

    modes: Ints
    mw: Floats
    cost_eur: Floats
    final_value_eur: Floats

    @classmethod
    def of(cls, search: ProfileSearch, profiles: Profiles) -> "Candidates":
        """The profiles on ticks."""
        plant, hours = search.plant, search.horizon.period_hours
        capacity_mw = np.choose(profiles.modes, [0, *(tick_down(m.max_mw) for m in plant.modes)])
        mw = np.minimum(nearest_tick(profiles.mw), capacity_mw)
        cost = running_cost_eur(plant, profiles.modes, mw, hours).sum(axis=1)
        cost += profiles.switching_eur - profiles.final_value_eur
        return cls(profiles.modes, mw, cost, profiles.final_value_eur)

    def __len__(self) -> int:
        return len(self.mw)

    def __getitem__(self, kept: Ints) -> "Candidates":
        return Candidates(*(values[kept] for values in vars(self).values()))

    def __add__(self, other: "Candidates") -> "Candidates":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Candidates(*map(np.concatenate, pairs))

    def distinct(self) -> "Candidates":
        first: dict[bytes, int] = {}
        for row, (modes, mw) in enumerate(zip(self.modes, self.mw, strict=True)):
            first.setdefault(modes.tobytes() + mw.tobytes(), row)
        return self[np.array(list(first.values()))]

    def worth_eur(self, prices: Floats, hours: float) -> Floats:
        """Profit plus the final state's value, by profile and scenario."""
        return hours * self.mw @ prices.T - self.cost_eur[:, None]

    def gain_eur(self, base: "Candidates", prices: Floats, hours: float) -> Floats:
        """Over the base. Nothing for a profile that cannot be offered on top of it."""
        on_top: Bools = np.asarray(
            (self.mw >= base.mw).all(axis=1) & (self.mw > base.mw).any(axis=1)
        )
        return (self.worth_eur(prices, hours) - base.worth_eur(prices, hours)) * on_top[:, None]
