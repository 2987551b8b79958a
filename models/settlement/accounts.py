"""Euros and emissions, from what each unit sold and produced."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from models.arrays import Floats, Ints
from models.portfolio.company import Company
from models.portfolio.plant import Plant, UnitState
from models.settlement.book import Book
from models.units.generic.table import GENERIC_UNIT_ID, GenericUnit

# A unit (None for the company), a source, and euros by scenario.
Line = tuple[str | None, str, Floats]


@dataclass(frozen=True, eq=False)
class Operation:
    """One unit's day in MW, shaped (scenario, period)."""

    modes: Ints
    bilateral: Floats
    matched: Floats
    output: Floats
    intraday: Floats | float = 0.0
    reserve: Floats | float = 0.0

    @property
    def imbalance(self) -> Floats:
        return self.output - self.bilateral - self.matched - self.intraday


def fuel_cost_eur(plant: Plant, operation: Operation, hours: float) -> Floats:
    cost = np.zeros(len(operation.output))
    for number, mode in enumerate(plant.modes, 1):
        cost += hours * (mode.fuel_cost(operation.output) * (operation.modes == number)).sum(axis=1)
    return cost


def emissions_of(plant: Plant, operation: Operation, hours: float) -> dict[str, Floats]:
    energy_mwh = hours * operation.output.sum(axis=1)
    co2_t = plant.co2_t_per_mwh * energy_mwh
    if plant.co2_t_per_eur:
        co2_t = co2_t + plant.co2_t_per_eur * fuel_cost_eur(plant, operation, hours)
    return {f"{gas}_kg": rate * energy_mwh for gas, rate in plant.kg_per_mwh.items()} | {
        "co2_t": co2_t
    }


def add_emissions(totals: dict[str, Floats], more: Mapping[str, Floats]) -> None:
    for name, amount in more.items():
        totals[name] = totals[name] + amount


def no_emissions(scenarios: int) -> dict[str, Floats]:
    return {name: np.zeros(scenarios) for name in ("so2_kg", "nox_kg", "co2_t")}


def switching_cost_eur(plant: Plant, modes: tuple[int, ...], hours: float) -> float:
    # Time off before the day rounds up to whole periods, like every duration.
    was, lasted = plant.state.mode, np.ceil(plant.state.hours / hours - 1e-9) * hours
    cost = 0.0
    for mode, run in groupby(modes):
        if mode > was:
            cost += plant.modes[mode - 1].startup_cost_eur(lasted)
        elif was and not mode:
            cost += plant.shutdown_cost_eur
        was, lasted = mode, lasted * (mode == was) + hours * len(list(run))
    return cost


def end_state(plant: Plant, modes: Ints, mw: Floats, hours: float) -> UnitState:
    mode, run = next(groupby(reversed(modes.tolist())))
    periods = len(list(run))
    unbroken = periods == len(modes) and mode == plant.state.mode
    return UnitState(mode, periods * hours + unbroken * plant.state.hours, round(float(mw[-1]), 6))


def unit_lines(
    company: Company, book: Book, unit: str, operation: Operation, prices: Floats
) -> Iterator[Line]:
    """Its day-ahead income, and its part of the contracts' income by its shares."""
    hours, duty = book.period_hours, company.bilateral_mw
    yield unit, "market", hours * (prices * operation.matched).sum(axis=1)
    part = np.divide(operation.bilateral, duty, out=np.zeros(len(duty)), where=duty > 0)
    contracts = np.full(len(prices), part @ company.bilateral_income_eur)
    for future in company.futures:
        contracts += hours * (future.price - prices) @ book.future_share_mw(unit, future.id)
    yield unit, "contracts", contracts


def plant_lines(company: Company, plant: Plant, operation: Operation) -> Iterator[Line]:
    hours = company.horizon.period_hours
    yield plant.id, "running", -fuel_cost_eur(plant, operation, hours)
    same = (operation.modes == operation.modes[0]).all()
    rows = [tuple(row) for row in operation.modes[: 1 if same else None].tolist()]
    costs = {row: switching_cost_eur(plant, row, hours) for row in set(rows)}
    yield plant.id, "starts", np.zeros(len(operation.modes)) - [costs[row] for row in rows]
    if company.co2_price:
        yield plant.id, "co2", -company.co2_price * emissions_of(plant, operation, hours)["co2_t"]


def generic_lines(book: Book, generic: GenericUnit, operation: Operation) -> Iterator[Line]:
    unit, hours = GENERIC_UNIT_ID, book.period_hours
    vpp = book.scheduled(unit, "vpp_mw")
    yield unit, "vpp", np.full(len(operation.output), -hours * generic.vpp_price * vpp.sum())
    passed_on = vpp - operation.output
    price = np.where(passed_on > 0, generic.sale_price, generic.purchase_price)
    yield unit, "after_market", hours * (price * passed_on).sum(axis=1)


def allowance_eur(company: Company) -> float:
    return company.co2_price * company.portfolio.emissions.co2_allowance_t


def imbalance_eur(mw: Floats, surplus_price: Floats, deficit_price: Floats, hours: float) -> Floats:
    return hours * (mw * np.where(mw > 0, surplus_price, deficit_price)).sum(axis=-1)
