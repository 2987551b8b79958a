"""What `check` and `bid` tell the person who signs the offers: costs, gates and doubts."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from models.market.orders import Bid
from models.portfolio.company import Company
from models.portfolio.dated import FuelPrice
from models.portfolio.plant import UnitState
from models.portfolio.slips import likely_slips, prices_in_force
from models.scenarios.past.indices import IndexPrice
from models.units.generic.table import GENERIC_UNIT_ID
from orchestration.commands.shared import output, results
from orchestration.daily.partial import partial_path, partial_summary
from orchestration.daily.stored import load_stored
from orchestration.daily.task import Task
from orchestration.export.folder import NOMINATIONS, ORDERS
from orchestration.export.nominations import nominations_of
from orchestration.export.orders import orders_of
from orchestration.export.unit_codes import about_missing_codes
from orchestration.report.costs import costs_of
from sql.feeds import load_index_prices
from sql.store import Row

_Row = dict[str, Any]
_COLUMNS = (
    "unit",
    "marginal EUR/MWh",
    "with the tax",
    "mean at full load",
    "start EUR",
    "at 00:00",
)


def show_before_sending(task: Task, solve: Row) -> None:
    """As `show_offers`, for a stored solve."""
    with task.store.read() as session:
        stored = load_stored(session, solve)
        index_prices = load_index_prices(session, stored.solve_id)
    show_offers(stored.company, stored.bid, index_prices)


def show_offers(company: Company, bid: Bid, index_prices: Sequence[IndexPrice]) -> None:
    """The costs, the gates, and warnings that raise no alert."""
    portfolio, day, gates = company.portfolio, company.horizon.day, _gates(company, bid)
    assert day, "a bid has a delivery day"
    show_costs(company, index_prices)
    warnings = likely_slips(portfolio, day) + about_missing_codes(portfolio)
    warnings += orders_of(company, bid).notes
    output.emit(
        {"gates": gates, "warnings": warnings},
        f"Gates on {day - timedelta(days=1)}, Madrid time:",
        *(f"  {time}  {what}" for time, what in gates.items()),
    )
    results.warn_all(warnings)


def show_partial_offers(task: Task, solve: Row) -> None:
    """For an attempt that gave no offers. Its error says the same in words."""
    if (summary := partial_summary(task)).get("solve_id") == solve["solve_id"]:
        output.emit({"partial_out": partial_path(task), "shortfalls": summary["shortfalls"]})


def show_costs(company: Company, index_prices: Sequence[IndexPrice]) -> None:
    """Marginal costs run from the minimum to full load, and include fuel and CO2."""
    costs = costs_of(company)
    prices = _prices(company, index_prices)
    two_modes = {plant.id for plant in company.plants if len(plant.modes) > 1}
    rows = [_shown(row, row["unit"] in two_modes) for row in costs]
    output.emit(
        {"costs": costs, "prices": prices, "tax_rate": company.tax_rate},
        *([output.table(_COLUMNS, rows)] if rows else []),
        *map(_price_in_words, prices),
        f"Generation tax: {100 * company.tax_rate:g} % of income.",
    )


def _gates(company: Company, bid: Bid) -> dict[str, str]:
    """What is due, by the time on Madrid's clock."""
    units = set(nominations_of(company, bid)["unit"])
    generic = units & {GENERIC_UNIT_ID} if company.portfolio.has_generic_unit else set()
    futures = "" if bid.future_shares.is_empty() else " and the physical futures"
    gates = {
        "10:15": generic and f"the generic unit's bilateral nominations ({NOMINATIONS})",
        "12:00": f"the offers{futures}, to OMIE ({ORDERS})",
        "13:00": units - generic and f"the other bilateral nominations ({NOMINATIONS})",
    }
    return {time: str(what) for time, what in gates.items() if what}


def _shown(row: _Row, has_two_modes: bool) -> tuple[str | float, ...]:
    state = UnitState(row["initial_mode"], row["initial_hours"], row["initial_mw"])
    running = f"in mode {state.mode}" if has_two_modes else "on"
    output_mw = f", at {state.mw:,.1f} MW" if state.mode and state.mw is not None else ""
    return (
        row["unit"] + (f", mode {row['mode']}" if has_two_modes else ""),
        _span(row["marginal_cost"], ",.2f"),
        _span(row["marginal_cost_with_tax"], ",.2f"),
        row["full_load_cost"],
        _span(row["startup_cost"], ",.0f"),
        f"{running if state.mode else 'off'} for {state.hours:g} h{output_mw}",
    )


def _span(values: Sequence[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(value, form) for value in (values[0], values[-1])))


def _prices(company: Company, index_prices: Sequence[IndexPrice]) -> list[_Row]:
    """`price` is None where an index has none stored; `day` is None for [emissions] co2_price."""
    portfolio, day = company.portfolio, company.horizon.day
    assert day, "both commands have a delivery day"
    known, rows = {price.index: price for price in index_prices}, list[_Row]()
    for entry in prices_in_force(portfolio, day):
        row: _Row = {"fuel": entry.fuel if isinstance(entry, FuelPrice) else None}
        row |= {"price": entry.price, "day": entry.first_day, "index": entry.index}
        if entry.index and (index := known.get(entry.index)):
            row |= {"price": round(index.price + entry.price, 6), "day": index.day}
        elif entry.index:
            row |= {"price": None, "day": None}
        rows.append(row)
    if company.co2_price and all(row["fuel"] for row in rows):
        rows.append({"fuel": None, "price": company.co2_price, "day": None, "index": None})
    return rows


def _price_in_words(row: _Row) -> str:
    name, unit = (f"Fuel {row['fuel']!r}", "EUR/MWh") if row["fuel"] else ("CO2", "EUR/t")
    if row["price"] is None:
        return f"{name}: no {row['index']} price is stored, so the costs above LEAVE IT OUT."
    if row["index"]:
        return f"{name}: {row['price']:,.2f} {unit}, on the {row['index']} price of {row['day']}."
    since = f" since {row['day']}" if row["day"] else ""
    return f"{name}: {row['price']:,.2f} {unit}, fixed{since}."
