"""What every generator of day-ahead prices takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.portfolio.settings import Scenarios
from models.scenarios.past.known import Known

_BLEND = 0.45


@dataclass(frozen=True, eq=False)
class Paths:
    """Candidate days, shaped (path, slot), before reduction.

    `source` is the row of the past day whose prices or errors a path repeats. Wind and the later
    markets are taken from that same day, which is what keeps their dependence on the price.
    `noise_hours` goes to the fan.
    """

    prices: Floats
    weight: Floats
    source: Ints
    method: str
    notes: tuple[str, ...] = ()
    noise_hours: float = 0.0

    @property
    def probability(self) -> Floats:
        return self.weight / self.weight.sum()

    def where(self, kept: Bools) -> "Paths":
        return replace(
            self, prices=self.prices[kept], weight=self.weight[kept], source=self.source[kept]
        )


class CannotGenerateError(Exception):
    """This history does not suit the generator. The message says why, for the fan's notes."""


# The number is how many paths are wanted; a generator may give more, or all that it has.
Generator = Callable[[Known, Scenarios, int], Paths]


def replayed(errors: Floats, count: int, seed: int) -> tuple[Floats, Ints]:
    """At least `count` rows from past days' centred errors, and the row that each one repeats.

    With too few days, each returns several times, blended with a random other at equal variance.
    """
    days = len(errors)
    source = np.tile(np.arange(days), -(-count // days))
    if len(source) == days:
        return errors, source
    rng = np.random.default_rng(seed)
    other = (source + rng.integers(1, max(days, 2), len(source))) % days
    share = rng.choice([-_BLEND, _BLEND], (len(source), 1))
    return np.sqrt(1 - _BLEND**2) * errors[source] + share * errors[other], source
