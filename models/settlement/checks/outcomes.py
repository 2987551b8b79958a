"""Whatever the auction accepts of a plant's offers, the plant must be able to run."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.portfolio.company import Company
from models.settlement.book import Book
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.settlement.units.plant import PlantChecker

_OVER = "offers and contracts come to {} MW, and its capacity is {}"


@dataclass(frozen=True, eq=False)
class Schedule:
    """Modes that the auction can give a plant, and its program at low and at high prices."""

    modes: Ints
    least_mw: Floats
    most_mw: Floats


def possible_schedules(company: Company, book: Book, unit: str) -> list[Schedule]:
    """The plant's own schedule, then one for each block or for its complex order.

    In a daily bid, the steps count only within their planned range.
    """
    sales, share = book.sales(unit), book.scheduled(unit, "bilateral_mw")
    modes = book.scheduled(unit, "mode").astype(int)
    sure = sales.at_or_below(np.full(book.periods, company.must_run_price))
    least = share + book.within_plan(unit, sure)
    most = share + book.within_plan(unit, sales.mw.sum(axis=0))
    if unit in book.complex_orders:
        running = book.complex_column(unit, "mode").astype(int)
        minimum = share + book.within_plan(unit, book.complex_column(unit, "min_mw"))
        return [Schedule(modes, share, share), Schedule(running, minimum, most)]
    schedules = [Schedule(modes, least, most)]
    if unit in book.blocks:
        profiles = zip(book.block_table(unit, "mode"), book.block_table(unit, "mw"), strict=True)
        schedules += [Schedule(row.astype(int), least + mw, most + mw) for row, mw in profiles]
    return schedules


def check_plant_offers(company: Company, book: Book, checker: PlantChecker) -> Iterator[Violation]:
    """Check each possible schedule at the lowest and the highest prices, in the fan or not."""
    unit, schedules = checker.id, possible_schedules(company, book, checker.id)
    yield from _check_capacity(unit, book.offered_mw(unit), checker.capacity_mw.max(axis=0))
    if unit in book.complex_orders:
        min_mw = book.complex_column(unit, "min_mw")
        unbacked = min_mw > book.sales(unit).mw.sum(axis=0) + MW_NOISE
        yield from first_of(unbacked, unit, "min_volume", "its steps hold less than {} MW", min_mw)
    has_recourse, share = unit in book.recourse, book.scheduled(unit, "bilateral_mw")
    if has_recourse and company.portfolio.strategy.commitment == "per_scenario":
        return  # It starts after the auction: its modes are checked scenario by scenario.
    for schedule in schedules:
        modes, least, most = schedule.modes, schedule.least_mw, schedule.most_mw
        yield from checker.check_modes(modes)
        if has_recourse and company.farms:
            # Its output need not be its program, as the difference is imbalance.
            yield from _check_capacity(unit, most, checker.limits_mw(modes)[1])
        elif has_recourse and checker.intraday_limit_mw:
            # Intraday trades can mend a ramp.
            below = checker.program_excess_mw(modes, least, share)["min_mw"]
            yield from checker.report({"min_mw": below}, least)
            yield from _check_capacity(unit, most, checker.limits_mw(modes)[1])
        else:
            yield from checker.check_program(modes, least, share)
            yield from checker.check_program(modes, most, share)


def _check_capacity(unit: str, offered_mw: Floats, capacity_mw: Floats) -> Iterator[Violation]:
    over = offered_mw > capacity_mw + MW_NOISE
    return first_of(over, unit, "capacity", _OVER, offered_mw, capacity_mw)
