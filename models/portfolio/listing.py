"""What exports and imports need to know of a unit, whatever its kind."""

from dataclasses import dataclass

from models.units.cycle.table import CombinedCycle
from models.units.farm.table import FarmTable
from models.units.flexible.table import FlexibleTable
from models.units.thermal.table import Thermal

UnitTable = Thermal | CombinedCycle | FarmTable | FlexibleTable


@dataclass(frozen=True)
class Listing:
    """`codes` has OMIE's code, or None if it is not given, for each side on which it offers."""

    id: str
    largest_mw: float
    codes: dict[str, str | None]

    @classmethod
    def of(cls, unit: UnitTable) -> "Listing":
        codes = {"sell": unit.omie_code}
        if isinstance(unit, FlexibleTable):
            codes = codes if unit.most_sale_mw else {}
            codes |= {"buy": unit.omie_purchase_code} if unit.most_purchase_mw else {}
            return cls(unit.id, max(unit.most_sale_mw, unit.most_purchase_mw), codes)
        if isinstance(unit, FarmTable):
            return cls(unit.id, unit.capacity_mw, codes)
        return cls(unit.id, max(mode.max_mw for mode in unit.mode), codes)
