"""Whether the offers fit the units and cover the contracts."""

from collections.abc import Iterator

import numpy as np

from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.portfolio.units import GENERIC_UNIT_ID, GenericUnit
from models.settlement.book import Book, Steps
from models.settlement.form import unit_ids
from models.settlement.physics import MW_NOISE, check_modes, check_output, first_of, limits_mw
from models.settlement.result import Violation

_OVER = "offers and contracts come to {} MW, and its capacity is {}"


def check_contracts(company: Company, book: Book) -> Iterator[Violation]:
    units, duty = unit_ids(company), company.bilateral_mw
    covered = np.sum([book.scheduled(unit, "bilateral_mw") for unit in units], axis=0)
    detail = "bilateral shares come to {} MW of {}"
    yield from first_of(np.abs(covered - duty) > MW_NOISE, None, "bilateral", detail, covered, duty)
    owed = {unit: np.zeros(book.periods) for unit in units}
    for future in company.futures:
        shares = {unit: book.future_share_mw(unit, future.id) for unit in future.units}
        covered = np.sum(list(shares.values()), axis=0)
        for period in np.flatnonzero(np.abs(covered - future.mw) > MW_NOISE)[:1]:
            detail = f"the shares of {future.id!r} come to {covered[period]:g} MW of {future.mw:g}"
            yield Violation("future", detail, None, int(period) + 1)
        for unit, share in shares.items():
            owed[unit] += share
    for unit, mw in owed.items():
        stated = book.scheduled(unit, "futures_mw")
        detail = "the schedule has {} MW of futures and its shares {}"
        yield from first_of(np.abs(stated - mw) > MW_NOISE, unit, "future", detail, stated, mw)
        if mw.any():
            sure = book.sales(unit).at_or_below(np.full(book.periods, company.must_run_price))
            sure *= unit not in book.complex_orders
            detail = "{} MW of futures, but only {} at the must-run price"
            yield from first_of(sure < mw - MW_NOISE, unit, "must_run", detail, mw, sure)


def check_capacity(company: Company, book: Book) -> Iterator[Violation]:
    for farm in company.farms:
        offered = book.sales(farm.id).mw.sum(axis=0) + book.scheduled(farm.id, "bilateral_mw")
        over = offered > farm.capacity_mw + MW_NOISE
        yield from first_of(over, farm.id, "capacity", _OVER, offered, farm.capacity_mw)
    for plant in company.plants:
        offered = book.sales(plant.id).mw.sum(axis=0) + book.scheduled(plant.id, "bilateral_mw")
        if plant.id in book.blocks:
            offered += book.block_table(plant.id, "mw").max(axis=0)
        over = offered > plant.capacity_mw + MW_NOISE
        yield from first_of(over, plant.id, "capacity", _OVER, offered, plant.capacity_mw)
        yield from _check_outcomes(company, book, plant)
    if generic := company.portfolio.generic_unit:
        yield from _check_generic_unit(book, generic)


def _check_outcomes(company: Company, book: Book, plant: Plant) -> Iterator[Violation]:
    """Whatever the auction accepts can be run, at the lowest and at the highest prices."""
    unit, sales = plant.id, book.sales(plant.id)
    share, modes = book.scheduled(unit, "bilateral_mw"), book.scheduled(unit, "mode").astype(int)
    least = share + sales.at_or_below(np.full(book.periods, company.must_run_price))
    most = share + sales.mw.sum(axis=0)
    outcomes = [(modes, least, most)]
    if unit in book.complex_orders:
        min_mw = book.complex_column(unit, "min_mw")
        unbacked = min_mw > most - share + MW_NOISE
        yield from first_of(unbacked, unit, "min_volume", "its steps hold less than {} MW", min_mw)
        running = book.complex_column(unit, "mode").astype(int)
        outcomes = [(modes, share, share), (running, share + min_mw, most)]
    if unit in book.blocks:
        profiles = zip(book.block_table(unit, "mode"), book.block_table(unit, "mw"), strict=True)
        outcomes += [(running.astype(int), least + mw, most + mw) for running, mw in profiles]
    if company.portfolio.strategy.commitment == "per_scenario":
        return
    for running, low, high in outcomes:
        yield from check_modes(plant, running, company.horizon)
        if company.farms and unit in book.recourse:
            capacity = limits_mw(plant, running)[1]
            yield from first_of(high > capacity + MW_NOISE, unit, "capacity", _OVER, high, capacity)
        elif unit in book.recourse and plant.intraday_limit_mw:
            floor, capacity = limits_mw(plant, running)
            yield from first_of(
                low < floor - MW_NOISE, unit, "min_mw", "{} MW is below {}", low, floor
            )
            yield from first_of(high > capacity + MW_NOISE, unit, "capacity", _OVER, high, capacity)
        else:
            yield from check_output(plant, running, low)
            yield from check_output(plant, running, high)


def _check_generic_unit(book: Book, generic: GenericUnit) -> Iterator[Violation]:
    unit = GENERIC_UNIT_ID
    vpp = book.scheduled(unit, "vpp_mw")
    partly = np.minimum(vpp, np.abs(vpp - generic.vpp_mw)) > MW_NOISE
    yield from first_of(partly, unit, "vpp", "{} MW is neither all of the plant nor none", vpp)
    spare = vpp - book.scheduled(unit, "bilateral_mw")
    for side, has in (("sell", spare.clip(0)), ("buy", (-spare).clip(0))):
        offered = Steps.of(book.steps.get(unit), side, book.periods).mw.sum(axis=0)
        detail = f"it offers to {side} {{}} MW and has a position of {{}}"
        yield from first_of(offered > has + MW_NOISE, unit, "capacity", detail, offered, has)
