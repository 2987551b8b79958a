"""What the bid knows of a flexible unit on one day, whatever its kind."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from models.arrays import Floats
from models.portfolio.plant import UnitState

if TYPE_CHECKING:
    from models.scenarios.fan import Fan


@dataclass(frozen=True, eq=False, kw_only=True)
class FlexibleUnit:
    """`capacity_mw` is by period what the outages leave of `rated_mw`, the most that it sells.

    `tax_rate` is the share of its sales that it pays.
    """

    id: str
    rated_mw: float
    rated_purchase_mw: float
    capacity_mw: Floats
    tax_rate: float
    offers_blocks: bool = False

    @property
    def state(self) -> UnitState | None:
        """How it begins the day, if it carries anything over midnight."""
        return None

    @property
    def has_one_schedule(self) -> bool:
        """Whether a daily bid fixes its output, in place of leaving that to the price."""
        return True

    def expecting(self, fan: "Fan") -> Self:
        """The same unit, with any series of its own that the fan brings."""
        return self
