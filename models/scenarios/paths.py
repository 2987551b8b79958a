"""What every generator of day-ahead prices takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from models.arrays import Bools, Floats, Ints
from models.portfolio.settings import Scenarios
from models.scenarios.known import Known


@dataclass(frozen=True, eq=False)
class Paths:
    """Candidate days, shaped (path, slot), before reduction.

    `source` is the row of the past day whose prices or errors a path repeats. Wind and the later
    markets are taken from that same day, which is what keeps their dependence on the price.
    """

    prices: Floats
    weight: Floats
    source: Ints
    method: str
    notes: tuple[str, ...] = ()

    @property
    def probability(self) -> Floats:
        return self.weight / self.weight.sum()

    def where(self, kept: Bools) -> "Paths":
        return replace(
            self, prices=self.prices[kept], weight=self.weight[kept], source=self.source[kept]
        )


class CannotGenerateError(Exception):
    """This history does not suit the generator. The message says why, for the fan's notes."""


Generator = Callable[[Known, Scenarios], Paths]
