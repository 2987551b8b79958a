"""A checker for each kind of unit.

A checker reads its limits from the portfolio's own tables, the horizon and the unit's starting
state. It never reads the limits that `Company` derives for the model, so a mistake in those cannot
pass the audit.
"""

from collections.abc import Callable
from typing import Any

from models.portfolio.company import Company
from models.settlement.units.cycle import CycleChecker
from models.settlement.units.farm import FarmChecker
from models.settlement.units.flexible import FlexibleChecker
from models.settlement.units.generic import BuyerChecker, GenericChecker
from models.settlement.units.plant import PlantChecker
from models.settlement.units.store import StoreChecker
from models.settlement.units.thermal import ThermalChecker
from models.units.flexible.table import FlexibleTable
from models.units.storage.table import Storage

# Each is made from the company, the unit's table and its starting state.
FLEXIBLE_CHECKERS: dict[type[FlexibleTable], Callable[..., FlexibleChecker[Any]]] = {
    Storage: StoreChecker
}


def plant_checkers(company: Company) -> list[PlantChecker]:
    """One for each thermal unit and combined cycle, in the company's order."""
    thermal = {table.id: table for table in company.portfolio.thermal}
    cycles = {table.id: table for table in company.portfolio.combined_cycle}
    return [
        ThermalChecker(company, plant, thermal[plant.id])
        if plant.id in thermal
        else CycleChecker(company, plant, cycles[plant.id])
        for plant in company.plants
    ]


def farm_checkers(company: Company) -> list[FarmChecker]:
    return [FarmChecker(company, table) for table in company.portfolio.farms]


def flexible_checkers(company: Company) -> list[FlexibleChecker[Any]]:
    tables = {table.id: table for table in company.portfolio.flexible}
    return [
        FLEXIBLE_CHECKERS[type(tables[unit.id])](company, tables[unit.id], unit.state)
        for unit in company.flexible
    ]


def store_checkers(company: Company) -> list[StoreChecker]:
    return [each for each in flexible_checkers(company) if isinstance(each, StoreChecker)]


def generic_checker(company: Company) -> GenericChecker | BuyerChecker | None:
    if table := company.portfolio.generic_unit:
        return GenericChecker(company, table)
    return BuyerChecker(company) if company.portfolio.has_generic_unit else None
