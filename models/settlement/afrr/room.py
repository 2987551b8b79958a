"""How much reserve a unit really holds at some output, from the portfolio file's own numbers.

Arrays are by the company's periods.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from models.arrays import Floats
from models.market.afrr import Band, Programme
from models.portfolio.company import Company
from models.settlement.tolerance import MW_NOISE
from models.settlement.units import plant_checkers, store_checkers
from models.settlement.units.plant import PlantChecker
from models.settlement.units.store import StoreChecker


def room_of_units(
    company: Company, programmes: Mapping[str, Programme], levels_mwh: Mapping[str, Floats]
) -> dict[str, Band]:
    """For each plant and store, up to its `reserve_mw`. Levels are those at each period's end."""
    portfolio = company.portfolio
    room = {each.id: _plant_room(each, programmes[each.id]) for each in plant_checkers(company)}
    for store in store_checkers(company):
        mw, levels = programmes[store.id].mw, levels_mwh[store.id]
        room[store.id] = _store_room(store, mw, levels, portfolio.markets.afrr_hours)
    return {
        table.id: Band(
            *np.clip([room[table.id].up_mw, room[table.id].down_mw], 0, table.reserve_mw)
        )
        for table in (*portfolio.plants, *portfolio.storage)
    }


def room_of_connections(
    company: Company, programmes: Mapping[str, Programme]
) -> Iterator[tuple[str, list[str], Band]]:
    """Each connection's id, its units, and what their net output leaves of it."""
    for link in company.portfolio.connection:
        net_mw = np.sum([programmes[unit].mw for unit in link.units], axis=0)
        spare = Band((link.export_mw - net_mw).clip(0), (net_mw + link.import_mw).clip(0))
        yield link.id, link.units, spare


def _plant_room(plant: PlantChecker, programme: Programme) -> Band:
    """A band crosses no forbidden zone, and keeps within the start and stop limits."""
    modes, mw = programme.modes, programme.mw
    up, down = plant.ceiling_mw(modes, plant.may_trip) - mw, mw - plant.limits_mw(modes)[0]
    for number, zones in enumerate(plant.zones_mw):
        for begins, ends in zones:
            up = np.where((modes == number) & (mw < ends - MW_NOISE), up.clip(max=begins - mw), up)
            is_above = (modes == number) & (mw > begins + MW_NOISE)
            down = np.where(is_above, down.clip(max=mw - ends), down)
    return Band(up * (modes > 0), down * (modes > 0))


def _store_room(store: StoreChecker, mw: Floats, levels_mwh: Floats, hours: float) -> Band:
    """A band crosses no minimum, and lasts for `hours` from either end of its period."""
    table = store.table
    up = _reach_mw(mw, store.sale_mw, table.min_discharge_mw, table.min_charge_mw) - mw
    down = _reach_mw(-mw, store.purchase_mw, table.min_charge_mw, table.min_discharge_mw) + mw
    ends = np.array([np.append(store.first_level_mwh, levels_mwh[:-1]), levels_mwh])
    energy_mwh, space_mwh = ends.min(axis=0) - table.min_mwh, table.energy_mwh - ends.max(axis=0)
    up = up.clip(max=energy_mwh * table.discharge_efficiency / hours)
    if store.purchase_mw.any():
        down = down.clip(max=space_mwh / table.charge_efficiency / hours)
    return Band(up, down)


def _reach_mw(mw: Floats, most_mw: Floats, least_ahead_mw: float, least_behind_mw: float) -> Floats:
    """How high a net flow can rise without a jump, given the minimums on either side of zero."""
    reach = np.where((mw > MW_NOISE) | (least_ahead_mw == 0), most_mw, 0.0)
    return np.where((mw < -MW_NOISE) & (least_behind_mw > 0), -least_behind_mw, reach)
