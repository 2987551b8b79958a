"""The checks on the plans and offers of flexible units and farms, and on their connections."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from models.arrays import Floats
from models.market.afternoon import Standing
from models.market.rules import MW_TICK, PRICE_TICK
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.afternoon.unit_offers import UnitOffers
from models.settlement.connections import check_connection, farms_within
from models.settlement.result import Violations, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units import farm_checkers, flexible_checkers
from models.settlement.units.farm import FarmChecker
from models.settlement.units.flexible import FlexibleChecker
from models.settlement.units.store import StoreChecker

# Rounding a day's flows to ticks moves the level, which may cost a band this much of its energy.
_ROUNDING_MW = 1.0


def check_flexible_and_farms(
    company: Company, standing: Standing, fan: Fan, units: Mapping[str, UnitOffers]
) -> Violations:
    """`fan` has the farms' output and the inflows as they are expected at the gate."""
    farms, flexible_mw = farm_checkers(company), {}
    for unit in flexible_checkers(company):
        flexible_mw[unit.id] = standing.units[unit.id].programme_mw
        if offers := units.get(unit.id):
            flexible_mw[unit.id] = offers.most_mw * offers.is_open
            yield from _check_flexible(company, unit, offers, fan.inflow_mw.get(unit.id))
    links = company.portfolio.connection
    expected_mw = {f.id: fan.probability @ f.available_mw(fan.farm_share(f)) for f in farms}
    for link in links:
        yield from check_connection(link, flexible_mw, expected_mw)
    possible_mw = farms_within(links, expected_mw, flexible_mw)
    for farm in (farm for farm in farms if farm.id in units):
        yield from _check_farm(farm, units[farm.id], possible_mw[farm.id], standing.day_ahead)


def _check_farm(
    farm: FarmChecker, offers: UnitOffers, expected_mw: Floats, day_ahead: Floats
) -> Violations:
    """It plans what it expects, or less at a price that loses money. All else would be a bet."""
    yield from offers.check_trades(0.0, farm.capacity_mw)
    planned_mw = np.array([offers.most_mw, offers.most_mw if farm.curtailable else offers.least_mw])
    may_stop = farm.curtailable & (offers.expected_prices + farm.premium(day_ahead) < PRICE_TICK)
    off_mw = np.where(may_stop, planned_mw - expected_mw, np.abs(planned_mw - expected_mw))
    wrong = offers.is_open & (off_mw > MW_TICK + MW_NOISE)
    detail = "it plans {} MW, and expects to produce {}"
    yield from first_of(wrong, farm.id, "forecast", detail, planned_mw, expected_mw)


def _check_flexible(
    company: Company, unit: FlexibleChecker[Any], offers: UnitOffers, inflow_mw: Floats | None
) -> Violations:
    """Both ends of its plan must be possible, after what it can run of the closed periods."""
    yield from offers.check_trades(-unit.purchase_mw, unit.sale_mw)
    ends_mw = np.array([offers.least_mw, offers.most_mw])
    planned_mw = np.where(offers.is_open, ends_mw, offers.standing.programme_mw)
    followed = unit.follow(planned_mw, inflow_mw)
    yield from unit.check_programme(
        np.where(offers.is_open, planned_mw, followed.output_mw), followed
    )
    if isinstance(unit, StoreChecker) and (offers.standing.up_mw + offers.standing.down_mw).any():
        yield from _check_stored_reserve(company, unit, offers, planned_mw[1], inflow_mw)


def _check_stored_reserve(
    company: Company,
    store: StoreChecker,
    offers: UnitOffers,
    planned_mw: Floats,
    inflow_mw: Floats | None,
) -> Violations:
    """The plan holds as much of the awarded bands as the programme before it did."""
    was, hours = offers.standing, company.portfolio.markets.afrr_hours

    def lacking_mw(programme_mw: Floats) -> Floats:
        run, table = store.follow(programme_mw, inflow_mw), store.table
        mw, levels = run.output_mw[0], np.append(store.first_level_mwh, run.level_mwh[0])
        held_mwh = np.minimum(levels[:-1], levels[1:]) - table.min_mwh
        room_mwh = table.energy_mwh - np.maximum(levels[:-1], levels[1:])
        up_mw = np.minimum(store.sale_mw - mw, held_mwh * table.discharge_efficiency / hours)
        room_mw = np.where(
            store.purchase_mw > 0, room_mwh / table.charge_efficiency / hours, np.inf
        )
        down_mw = np.minimum(store.purchase_mw + mw, room_mw)
        return offers.is_open * ((was.up_mw - up_mw).clip(0) + (was.down_mw - down_mw).clip(0))

    now, before = lacking_mw(planned_mw), lacking_mw(was.programme_mw)
    if (now - _ROUNDING_MW).clip(0).sum() > before.sum() + MW_NOISE:
        detail = "its plan lacks the power or the energy for {} MW of its awarded reserve"
        yield from first_of(now > before + _ROUNDING_MW, store.id, "reserve", detail, now)
