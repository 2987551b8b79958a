"""From a farm's table to its numbers on one day."""

from models.portfolio.day import PortfolioDay
from models.portfolio.plant import Farm
from models.units.farm.table import FarmTable


def farm_on(day: PortfolioDay, unit: FarmTable) -> Farm:
    ppas = tuple(p for p in day.portfolio.ppa if p.unit == unit.id and day.delivers(p))
    capacity_mw = day.capacity_mw(unit.id, unit.capacity_mw)
    return Farm(unit.id, unit.capacity_mw, capacity_mw, unit.curtailable, unit.kind, ppas)
