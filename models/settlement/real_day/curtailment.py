"""Which farms stop when the company has a surplus that would be sold at a loss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.settlement.units.farm import FarmChecker


@dataclass(frozen=True, eq=False)
class Curtailable:
    """By farm and period: the MW that can be stopped, and what its contracts add to each MWh."""

    mw: Floats
    premium: Floats

    @classmethod
    def of(
        cls, farms: Sequence[FarmChecker], available_mw: Mapping[str, Floats], day_ahead: Floats
    ) -> "Curtailable":
        mw = np.array([available_mw[farm.id] * farm.curtailable for farm in farms])
        return cls(mw, np.array([farm.premium(day_ahead) for farm in farms]))

    def stopped_mw(self, period: int, surplus_mw: Floats, price: float) -> Floats:
        """By farm, for each of those surpluses. The farm whose output earns least stops first."""
        stopped, left = np.zeros((len(self.mw), len(surplus_mw))), surplus_mw.clip(0)
        for farm in self.premium[:, period].argsort(kind="stable"):
            if price + self.premium[farm, period] < 0:
                stopped[farm] = np.minimum(left, self.mw[farm, period])
                left = left - stopped[farm]
        return stopped

    def saved_eur(self, period: int, surplus_mw: Floats, price: float) -> Floats:
        """What stopping saves in an hour, against selling all of each surplus at that price."""
        return -(price + self.premium[:, period]) @ self.stopped_mw(period, surplus_mw, price)


def curtail(
    farms: Sequence[FarmChecker],
    available_mw: Mapping[str, Floats],
    surplus_mw: Floats,
    surplus_price: Floats,
    day_ahead: Floats,
) -> dict[str, Floats]:
    """Each farm's output, less what would only add to a surplus at a loss."""
    free = Curtailable.of(farms, available_mw, day_ahead)
    stopped = np.hstack(
        [free.stopped_mw(t, surplus_mw[[t]], price) for t, price in enumerate(surplus_price)]
    )
    return {farm.id: available_mw[farm.id] - mw for farm, mw in zip(farms, stopped, strict=True)}
