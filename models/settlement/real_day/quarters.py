"""A real day on its two clocks, day-ahead periods and quarter-hours, and what is flagged in it."""

import numpy as np

from models.arrays import Floats
from models.market.afrr import QUARTER_HOURS
from models.market.calendar import Horizon
from models.market.outcome import Outcome
from models.settlement.tolerance import MW_NOISE


class Quarters:
    def __init__(self, horizon: Horizon) -> None:
        self.periods = horizon.periods
        self.count = round(horizon.periods * horizon.period_hours / QUARTER_HOURS)

    def of(self, values: Floats | None) -> Floats:
        """By quarter-hour. NaN if there are none."""
        if values is None:
            return np.full(self.count, np.nan)
        return values.repeat(self.count // len(values))

    def by_period(self, values: Floats) -> Floats:
        return values.reshape(self.periods, -1).mean(axis=1)


class Flags:
    """`provisional` says that some missing data had a stand-in."""

    def __init__(self, horizon: Horizon, outcome: Outcome) -> None:
        self.periods = horizon.periods
        self.texts, self.provisional = list(outcome.flags), outcome.provisional

    def add(self, where: Floats, what: str, provisional: bool = False) -> None:
        """If `where`, by period or by quarter-hour, is anywhere other than 0."""
        if len(places := np.flatnonzero(np.abs(where) > MW_NOISE)):
            kind = "period" if len(where) == self.periods else "quarter-hour"
            self.texts.append(
                f"In {len(places)} of {len(where)} {kind}s, from {places[0] + 1}: {what}."
            )
            self.provisional |= provisional
