"""The [[combined_cycle]] table."""

from typing import Literal, Self

from pydantic import model_validator

from models.portfolio.table import (
    Amount,
    require,
)
from models.units.thermal.table import Committed, OperatingRange


class CycleMode(OperatingRange):
    startup_cost: Amount = 0


class CombinedCycle(Committed):
    mode: list[CycleMode]
    initial_mode: Literal[0, 1, 2] = 0

    @model_validator(mode="after")
    def _has_two_modes(self) -> Self:
        require(
            len(self.mode) == 2,
            "give two [[combined_cycle.mode]] tables: the gas turbine alone, then with steam",
        )
        require(
            (self.initial_mode > 0) == (self.initial_hours > 0),
            "initial_mode must be 1 or 2 when initial_hours is positive, and 0 when it is negative",
        )
        return self
