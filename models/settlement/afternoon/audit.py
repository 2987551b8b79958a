"""Check the offers to an intraday auction, knowing nothing of the model that made them.

The plan must be one that each unit can run, wherever in its range the prices leave it. The offers
must lead to that plan, and at no price lead away from it.
"""

import polars as pl

from models.market.afternoon import SessionOffers, Standing, Step
from models.market.orders import Bid
from models.market.rules import VAT
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.afternoon.flexible import check_flexible_and_farms
from models.settlement.afternoon.form import check_session_form
from models.settlement.afternoon.plants import check_emissions, check_plant
from models.settlement.afternoon.unit_offers import UnitOffers
from models.settlement.book import Book, Steps, by_unit
from models.settlement.result import Violation, Violations
from models.settlement.units import plant_checkers
from models.units.generic.table import GENERIC_UNIT_ID


def audit_session(
    company: Company, step: Step, standing: Standing, bid: Bid, fan: Fan, offers: SessionOffers
) -> tuple[Violation, ...]:
    """`fan` has the farms' output as it is expected at the step's gate."""
    if malformed := tuple(check_session_form(company, step, offers)):
        return malformed
    steps, expected = by_unit(offers.steps), offers.prices["price"].to_numpy()
    units = {
        unit: UnitOffers(company, step, standing.units[unit], plan, steps.get(unit), expected)
        for unit, plan in by_unit(offers.plan).items()
    }
    violations = list(check_emissions(company, standing, units))
    for plant in (plant for plant in plant_checkers(company) if plant.id in units):
        violations += check_plant(company, step, plant, units[plant.id])
    violations += check_flexible_and_farms(company, standing, fan, units)
    if company.portfolio.has_generic_unit and GENERIC_UNIT_ID in units:
        book = Book(bid, company.horizon.periods, company.horizon.period_hours)
        violations += _check_generic(book, units[GENERIC_UNIT_ID])
    return tuple(dict.fromkeys(violations))


def _check_generic(book: Book, offers: UnitOffers) -> Violations:
    """Over all auctions, it sells or buys no more than it offered in the day-ahead one."""
    share_mw = book.scheduled(offers.unit, "bilateral_mw")
    lowest_mw = share_mw - book.purchases(offers.unit).mw.sum(axis=0)
    highest_mw = share_mw + book.sales(offers.unit).mw.sum(axis=0)
    return offers.check_trades(lowest_mw, highest_mw, must_reach_plan=False)


def session_collateral_eur(company: Company, steps: pl.DataFrame) -> float:
    """The most that each numbered offer can oblige the company to pay, added up, with VAT."""
    horizon, hourly_eur = company.horizon.intraday, 0.0
    for rows in steps.partition_by("unit", "offer"):
        sales, purchases = (Steps.of(rows, side, horizon.periods) for side in ("sell", "buy"))
        paid = purchases.dearest_clearing()
        hourly_eur += (paid + Steps(-sales.price, sales.mw).dearest_clearing()).sum()
    return float(hourly_eur * horizon.period_hours * (1 + VAT))
