"""The ceiling: every unit's best plan for the whole span, with all prices and weather known.

Each unit is planned alone, so whatever ties units is dropped. Dropping a limit can only add profit.
"""

from collections.abc import Callable, Sequence

import numpy as np

from models.ceiling.days import PastDay
from models.ceiling.plants import plant_profits_eur
from models.ceiling.stores import store_profits_eur
from models.settlement.accounts import company_lines
from models.settlement.units import farm_checkers
from models.units.flexible.unit import FlexibleUnit
from models.units.storage.store import Store

# For each flexible kind, a unit's best profit on each of the days, given its id.
FLEXIBLE_PROFITS: dict[type[FlexibleUnit], Callable[[Sequence[PastDay], str], list[float]]] = {
    Store: store_profits_eur
}


def ceiling_eur(days: Sequence[PastDay]) -> dict[str | None, list[float]]:
    """By unit and day, for days in a row. None has the contracts and the CO2 allowance.

    Only the sum over all days is a bound: the best plan may lose today to earn more tomorrow.
    """
    company = days[0].company
    farms = [_farms_eur(day) for day in days]
    profits: dict[str | None, list[float]] = {}
    profits |= {plant.id: plant_profits_eur(days, plant.id) for plant in company.plants}
    profits |= {farm.id: [eur[farm.id] for eur in farms] for farm in company.farms}
    profits |= {u.id: FLEXIBLE_PROFITS[type(u)](days, u.id) for u in company.flexible}
    return profits | {None: [_contracts_eur(day) for day in days]}


def _farms_eur(day: PastDay) -> dict[str, float]:
    """Each sells what the weather gives, and stops where that loses money, if it can."""
    profits = {}
    for farm in farm_checkers(day.company):
        worth = (1 - farm.tax_rate) * (day.day_ahead + farm.premium(day.day_ahead))
        worth = worth.clip(0) if farm.curtailable else worth
        profits[farm.id] = float(day.period_hours * worth @ day.farm_mw[farm.id])
    return profits


def _contracts_eur(day: PastDay) -> float:
    """Each contract earns its price less the market's, at which the units' output is counted."""
    company, prices = day.company, day.day_ahead
    hourly_eur = sum(np.sum((c.price - prices) * c.mw) for c in company.bought)
    hourly_eur += sum(np.sum((future.price - prices) * future.mw) for future in company.futures)
    hourly_eur += _own_bilaterals_hourly_eur(day)
    others_eur = sum(eur[0] for _, _, eur in company_lines(company, prices[None, :]))
    return float(day.period_hours * hourly_eur + others_eur)


def _own_bilaterals_hourly_eur(day: PastDay) -> float:
    """With the generic unit's best share in each period: none, its virtual plant, or all."""
    company, prices = day.company, day.day_ahead
    due_mw, price = company.bilateral_mw, company.bilateral_price
    by_plants = (1 - company.tax_rate) * (price - prices)
    if (generic := company.portfolio.generic_unit) is None:
        return float(by_plants @ due_mw)
    sale, purchase = prices.clip(generic.sale_price), prices.clip(max=generic.purchase_price)
    choices = [
        by_plants * (due_mw - share_mw)
        + price * share_mw
        - generic.vpp_price * vpp_mw
        + np.where(vpp_mw > share_mw, sale, purchase) * (vpp_mw - share_mw)
        for vpp_mw in (0.0, generic.vpp_mw)
        for share_mw in (0 * due_mw, due_mw.clip(max=vpp_mw), due_mw)
    ]
    return float(np.max(choices, axis=0).sum())
