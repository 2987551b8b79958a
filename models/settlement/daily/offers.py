"""The rules for a bid that is to be sent: all capacity is offered, and at defensible prices."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from models.arrays import Floats, Ints
from models.market.rules import MW_TICK, PRICE_TICK
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.book import Book
from models.settlement.connections import room_of_farms
from models.settlement.result import Violation, Violations, first_of
from models.settlement.tolerance import MW_NOISE, tenth_above, tenth_below
from models.settlement.units.farm import FarmChecker
from models.settlement.units.plant import PlantChecker

# EUR/MWh. A step below it is as good as at the floor.
_NEAR_FLOOR_PRICE = -100.0
_PRICE_NOISE = 1e-6


def check_daily_offers(
    company: Company,
    book: Book,
    fan: Fan,
    plants: Sequence[PlantChecker],
    farms: Sequence[FarmChecker],
) -> Violations:
    """Expects a daily bid whose form has been checked."""
    for plant in plants:
        yield from _check_range(book, plant.id)
        yield from _check_idle_periods(book, plant.id)
        yield from _check_plant_in_full(book, plant)
        yield from _check_beyond_plan(company, book, plant.id, _marginal_cost(book, plant))
        yield from _check_floor(company, book, fan, plant)
    expected_mw = _expected_of_farms(company, book, fan, farms)
    for farm in farms:
        yield from _check_range(book, farm.id)
        yield from _check_farm_in_full(book, farm, expected_mw[farm.id])
        yield from _check_beyond_plan(company, book, farm.id, farm.break_even_price())
    limit_eur = company.portfolio.strategy.max_collateral_eur
    if limit_eur is not None and (needed_eur := round(book.collateral_eur(), 2)) > limit_eur:
        detail = f"it needs {needed_eur:,.2f} EUR, over max_collateral_eur of {limit_eur:,.2f}"
        yield Violation("collateral", detail)


def _check_range(book: Book, unit: str) -> Violations:
    """The plan counts on no more than the steps hold, and on all of a minimum volume."""
    most, offered = book.planned_range_mw(unit)[1], book.sales(unit).mw.sum(axis=0)
    detail = "its plan counts on up to {} MW, and its steps hold {}"
    yield from first_of(most > offered + MW_NOISE, unit, "planned", detail, most, offered)
    if unit in book.complex_orders:
        volume = book.complex_column(unit, "min_mw")
        detail = "its plan counts on at most {} MW, and its minimum volume is {}"
        yield from first_of(most < volume - MW_NOISE, unit, "planned", detail, most, volume)


def _modes_of_steps(book: Book, unit: str) -> Ints:
    """The modes in which the plant delivers its steps."""
    if unit in book.complex_orders:
        return book.complex_column(unit, "mode").astype(int)
    return book.scheduled(unit, "mode").astype(int)


def _check_idle_periods(book: Book, unit: str) -> Violations:
    most, runs = book.planned_range_mw(unit)[1], _modes_of_steps(book, unit) > 0
    if unit in book.recourse:
        runs |= book.in_scenarios(unit, "mode").any(axis=0)
    detail = "its plan counts on up to {} MW while it is off"
    return first_of(~runs & (most > MW_NOISE), unit, "planned", detail, most)


def _check_plant_in_full(book: Book, plant: PlantChecker) -> Violations:
    """Beside a share that lies between ticks, the last hundredths of a MW cannot be offered."""
    offered, capacity = book.offered_mw(plant.id), tenth_below(plant.capacity_mw.max(axis=0))
    short = tenth_below(capacity - offered) > 0
    detail = "offers and contracts come to {} MW, and it must offer all of {}"
    return first_of(short, plant.id, "offered_in_full", detail, offered, capacity)


def _expected_of_farms(
    company: Company, book: Book, fan: Fan, farms: Sequence[FarmChecker]
) -> dict[str, Floats]:
    """Behind a connection, within what the most that its stores may sell leaves."""
    available = {farm.id: farm.available_mw(fan.farm_share(farm)) for farm in farms}
    expected = {farm: fan.probability @ mw for farm, mw in available.items()}
    stores_mw = {
        s.id: book.clear(s.id, fan.day_ahead).matched_mw.max(axis=0) for s in company.stores
    }
    room = room_of_farms(company.portfolio.connection, expected, stores_mw)
    return expected | {
        farm: fan.probability @ available[farm].clip(max=mw) for farm, mw in room.items()
    }


def _check_farm_in_full(book: Book, farm: FarmChecker, expected: Floats) -> Violations:
    offered = book.offered_mw(farm.id)
    short = offered < expected - MW_TICK - MW_NOISE
    detail = "it offers {} MW, and expects to produce {}"
    return first_of(short, farm.id, "offered_in_full", detail, offered, expected)


def _marginal_cost(book: Book, plant: PlantChecker) -> Floats:
    """By step and period: the least that one more MWh costs, grossed up for the tax.

    It is the least in any mode, and at any output that the step's part beyond the plan can add
    to, with or without a block. Below a mode's minimum, the cost at that minimum counts.
    """
    unit, sales = plant.id, book.sales(plant.id)
    ends = book.scheduled(unit, "bilateral_mw") + sales.mw.cumsum(axis=0)
    begins = ends - sales.parted(book.planned_range_mw(unit)[1])[1].mw
    ends = ends + book.largest_block_mw(unit)
    least = np.full(ends.shape, np.inf)
    for number, curve in enumerate((mode.cost for mode in plant.plant.modes), 1):
        edges = curve.edges_mw or (plant.min_mw[number], plant.rated_mw[number])
        for (low, high), slope in zip(pairwise(edges), curve.slopes or [0.0], strict=True):
            touched = (begins < high - MW_NOISE) & ((ends > low + MW_NOISE) | (low == edges[0]))
            cost = curve.linear + slope + 2 * curve.quadratic * begins.clip(low)
            least = np.where(touched, np.minimum(least, cost), least)
    # No mode reaches a step above the capacity, which has a rule of its own.
    return np.where(np.isinf(least), -np.inf, least) / (1 - plant.tax_rate)


def _check_beyond_plan(company: Company, book: Book, unit: str, cost: Floats | float) -> Violations:
    """A step that is cheap enough to clear in the usual way may not hide from the other rules."""
    beyond = book.sales(unit).parted(book.planned_range_mw(unit)[1])[1]
    cheap = beyond.price < np.minimum(cost, company.horizon.rules.price_ceiling) - PRICE_TICK / 2
    detail = "a step beyond its plan asks {} EUR/MWh, and it breaks even at {}"
    wrong = cheap & (beyond.mw > MW_NOISE)
    return first_of(wrong, unit, "below_cost", detail, beyond.price, np.asarray(cost))


def _check_floor(company: Company, book: Book, fan: Fan, plant: PlantChecker) -> Violations:
    """Only futures and the minimum go at the floor, unless the fan itself has such prices."""
    unit, sales = plant.id, book.sales(plant.id)
    threshold = max(company.must_run_price, _NEAR_FLOOR_PRICE - PRICE_TICK)
    low = sales.price <= threshold + _PRICE_NOISE
    low &= sales.price < fan.day_ahead.min(axis=0) - PRICE_TICK - _PRICE_NOISE
    minimum = plant.min_mw[_modes_of_steps(book, unit)] - book.scheduled(unit, "bilateral_mw")
    must_run = tenth_above(np.maximum(minimum, book.scheduled(unit, "futures_mw")))
    offered = (sales.mw * low).sum(axis=0)
    detail = f"it offers {{}} MW at {threshold:g} EUR/MWh or less, and only {{}} must run"
    return first_of(offered > must_run + MW_NOISE, unit, "floor_price", detail, offered, must_run)
