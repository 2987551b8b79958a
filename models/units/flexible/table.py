"""What the portfolio table of every flexible kind has."""

from abc import abstractmethod
from typing import TYPE_CHECKING

from models.portfolio.dated import StateOverride
from models.portfolio.plant import UnitState
from models.portfolio.table import Name, OmieCode, Table
from models.units.flexible.unit import FlexibleUnit

if TYPE_CHECKING:
    from models.portfolio.day import PortfolioDay


class FlexibleTable(Table):
    id: Name
    # It sells and buys through two offer units.
    omie_code: OmieCode | None = None
    omie_purchase_code: OmieCode | None = None

    @property
    @abstractmethod
    def most_sale_mw(self) -> float: ...

    @property
    @abstractmethod
    def most_purchase_mw(self) -> float: ...

    @abstractmethod
    def on(self, day: "PortfolioDay", carried: UnitState | None) -> FlexibleUnit:
        """The unit on that day. `carried` is the state in which the day before left it."""

    def check_state(self, state: StateOverride, place: str) -> None:
        """Raise a ValueError unless the unit can begin a day like that."""
        raise ValueError(f"{place}: this unit carries nothing from day to day; remove the table")
