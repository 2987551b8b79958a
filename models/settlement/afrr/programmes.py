"""What each unit will run if nothing more is traded, which is where its reserve starts from."""

from collections.abc import Mapping

from models.arrays import Floats
from models.market.afrr import Programme
from models.market.afternoon import Standing
from models.portfolio.company import Company
from models.settlement.units import store_checkers


def programmes_of(
    company: Company, standing: Standing, inflow_mw: Mapping[str, Floats]
) -> dict[str, Programme]:
    """A store runs only as much of its programme as its level and its outages allow."""
    output_mw = {unit: now.output_mw for unit, now in standing.units.items()}
    for store in store_checkers(company):
        sold_mw = standing.units[store.id].programme_mw
        output_mw[store.id] = store.follow(sold_mw, inflow_mw.get(store.id)).output_mw[0]
    return {
        unit: Programme(
            now.modes, output_mw[unit], output_mw[unit] - now.programme_mw + now.traded_mw
        )
        for unit, now in standing.units.items()
    }
