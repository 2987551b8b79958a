"""Euros and emissions, from what each unit sold and produced."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from models.arrays import Floats, Ints
from models.portfolio.company import Company
from models.portfolio.plant import Plant, UnitState
from models.settlement.book import Book

# A unit (None for the company), a source, and euros by scenario.
Line = tuple[str | None, str, Floats]
_TAXED_SOURCES = ("market", "intraday", "reserve")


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


def bilateral_income_eur(company: Company, share_mw: Floats) -> float:
    """A share's part of the income from the bilaterals that the company covers itself."""
    duty = company.bilateral_mw
    part = np.divide(share_mw, duty, out=np.zeros(len(duty)), where=duty > 0)
    return float(part @ company.bilateral_income_eur)


def market_line(unit: str, operation: Operation, prices: Floats, hours: float) -> Line:
    return unit, "market", hours * (prices * operation.matched).sum(axis=1)


def unit_lines(
    company: Company, book: Book, unit: str, operation: Operation, prices: Floats
) -> Iterator[Line]:
    """Its day-ahead income, and its part of the contracts' income by its shares."""
    hours = book.period_hours
    yield market_line(unit, operation, prices, hours)
    contracts = np.full(len(prices), bilateral_income_eur(company, operation.bilateral))
    for future in company.futures:
        contracts += hours * (future.price - prices) @ book.future_share_mw(unit, future.id)
    yield unit, "contracts", contracts


def tax_rate(company: Company) -> float:
    """The generation tax on that day, as a share of income."""
    tax = company.portfolio.charges.generation_tax
    return company.horizon.rules.generation_tax if tax == "ES" else tax or 0.0


def with_tax(company: Company, unit: str, share_mw: Floats, lines: Iterable[Line]) -> list[Line]:
    """A plant's or a farm's lines, and the tax on its income from markets and bilaterals."""
    lines = list(lines)
    if rate := tax_rate(company):
        income = np.sum([eur for _, source, eur in lines if source in _TAXED_SOURCES], axis=0)
        lines.append((unit, "tax", -rate * (income + bilateral_income_eur(company, share_mw))))
    return lines


def plant_lines(company: Company, plant: Plant, operation: Operation) -> Iterator[Line]:
    hours = company.horizon.period_hours
    yield plant.id, "running", -fuel_cost_eur(plant, operation, hours)
    same = (operation.modes == operation.modes[0]).all()
    rows = [tuple(row) for row in operation.modes[: 1 if same else None].tolist()]
    costs = {row: switching_cost_eur(plant, row, hours) for row in set(rows)}
    yield plant.id, "starts", np.zeros(len(operation.modes)) - [costs[row] for row in rows]
    if company.co2_price:
        yield plant.id, "co2", -company.co2_price * emissions_of(plant, operation, hours)["co2_t"]


def company_lines(company: Company, prices: Floats) -> Iterator[Line]:
    """What belongs to no unit, whatever they do: the CO2 allowance and the hedges."""
    if allowance_eur := company.co2_price * company.portfolio.emissions.co2_allowance_t:
        yield None, "co2", np.full(len(prices), allowance_eur)
    if company.hedges:
        paid = np.sum([(hedge.price - prices) @ hedge.mw for hedge in company.hedges], axis=0)
        yield None, "contracts", company.horizon.period_hours * paid


def imbalance_lines(
    company: Company, net_mw: Floats, untaxed_mw: Floats | float, prices: Floats, hours: float
) -> Iterator[Line]:
    """A net imbalance at its prices, and the tax on all of it but `untaxed_mw`."""
    yield None, "imbalance", hours * (net_mw * prices).sum(axis=-1)
    if rate := tax_rate(company):
        yield None, "tax", -rate * hours * ((net_mw - untaxed_mw) * prices).sum(axis=-1)


def imbalance_price(net_mw: Floats, surplus: Floats, deficit: Floats, day_ahead: Floats) -> Floats:
    """The price for that direction. Imbalances that cancel count at the day-ahead price."""
    price = np.where(net_mw > 0, surplus, deficit)
    return np.where((net_mw == 0) & ~np.isnan(price), day_ahead, price)
