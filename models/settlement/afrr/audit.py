"""Check that the units can hold whatever part of the reserve offers is awarded.

The offers come with a plan at which every block is held at once. That plan serves any smaller
award too, so it is enough to check that the units can run it, and that it leaves the room.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.market.afrr import DIRECTIONS, QUARTER_HOURS, AfrrOffers, Band, Programme
from models.portfolio.company import Company
from models.settlement.afrr.awards import bands_of, period_band
from models.settlement.afrr.form import check_afrr_form
from models.settlement.afrr.room import room_of_connections, room_of_units
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units import plant_checkers, store_checkers
from models.settlement.units.plant import PlantChecker

Programmes = Mapping[str, Programme]


def audit_afrr(
    company: Company,
    programmes: Programmes,
    offers: AfrrOffers,
    may_trade: bool,
    inflow_mw: Mapping[str, Floats] | None = None,
) -> tuple[Violation, ...]:
    """Unless the company `may_trade` in a later auction, the plan must be the programme.

    `inflow_mw` is what is expected for the stores whose inflow follows a series.
    """
    portfolio, periods = company.portfolio, company.horizon.periods
    quarters = round(periods * company.horizon.period_hours / QUARTER_HOURS)
    if malformed := check_afrr_form(offers, portfolio.reserve_units, quarters):
        return tuple(malformed)
    bands = {
        u: period_band(band, periods) for u, band in bands_of(offers.backing, quarters).items()
    }
    planned, found = dict(programmes), list[Violation]()
    for unit in bands:
        mw = offers.plan.filter(unit=unit).sort("period")["output_mw"].to_numpy()
        mw = mw.reshape(periods, -1)
        planned[unit] = replace(programmes[unit], mw=mw[:, 0])
        found += first_of(np.ptp(mw, axis=1) > MW_NOISE, unit, "plan", "it moves within the period")
    found += _check_moves(company, programmes, planned, may_trade)
    for plant in (plant for plant in plant_checkers(company) if plant.id in bands):
        found += _check_plant(plant, programmes[plant.id], planned[plant.id].mw, bands[plant.id])
    levels = {}
    for store in store_checkers(company):
        mw = planned[store.id].mw[None, :]
        followed = store.follow(mw, (inflow_mw or {}).get(store.id))
        levels[store.id] = followed.level_mwh[0]
        if store.id in bands:
            detail = "its plan has {} MW, and its limits and level allow {}"
            missed = np.abs(followed.output_mw - mw) > MW_NOISE
            found += first_of(missed, store.id, "level", detail, mw, followed.output_mw)
    return (*found, *_check_room(company, planned, levels, bands))


def _check_moves(
    company: Company, programmes: Programmes, planned: Programmes, may_trade: bool
) -> Iterator[Violation]:
    portfolio = company.portfolio
    limits = {plant.id: plant.intraday_limit_mw for plant in portfolio.plants}
    for unit, plan in planned.items():
        moved, limit = plan.mw - programmes[unit].mw, limits.get(unit)
        if not may_trade:
            detail = "to make room it must trade {} MW, and no intraday auction is left"
            yield from first_of(np.abs(moved) > MW_NOISE, unit, "plan", detail, moved)
        elif limit is not None:
            traded = np.abs(plan.traded_mw + moved)
            over = traded > np.maximum(limit, np.abs(plan.traded_mw)) + MW_NOISE
            detail = f"making room takes its trades to {{}} MW, over its limit of {limit:g}"
            yield from first_of(over, unit, "intraday_limit", detail, traded)
    for gas in portfolio.emissions.limits_kg:
        added_kg = company.horizon.period_hours * sum(
            plant.kg_per_mwh[gas] * (planned[plant.id].mw - programmes[plant.id].mw).sum()
            for plant in company.plants
        )
        if added_kg > 0.01:
            yield Violation("emissions", f"making room adds {added_kg:,.1f} kg of {gas.upper()}")


def _check_plant(
    plant: PlantChecker, programme: Programme, mw: Floats, band: Band
) -> Iterator[Violation]:
    """Where the programme already breaks a limit, the plan answers only for making that worse."""
    now, then = (plant.excess_mw(programme.modes, x, plant.may_trip) for x in (programme.mw, mw))
    holds = band.up_mw + band.down_mw > 0
    for rule in now.keys() & {"min_mw", "max_mw"}:
        now[rule] = np.where(holds, 0, now[rule])
    worse = {rule: np.where(mws > now[rule] + MW_NOISE, mws, 0) for rule, mws in then.items()}
    return plant.report(worse, mw)


def _check_room(
    company: Company, planned: Programmes, levels: Mapping[str, Floats], bands: Mapping[str, Band]
) -> Iterator[Violation]:
    room = room_of_units(company, planned, levels)
    places = [(unit, [unit], room[unit], "reserve") for unit in bands]
    places += [(*link, "connection") for link in room_of_connections(company, planned)]
    for name, units, spare, rule in places:
        for direction in DIRECTIONS:
            offered = np.sum([bands[unit].of(direction) for unit in units if unit in bands], axis=0)
            most, detail = spare.of(direction), f"it offers {{}} MW {direction} and can hold {{}}"
            yield from first_of(offered > most + MW_NOISE, name, rule, detail, offered, most)
