"""Check a bid, knowing nothing of the model that made it."""

from collections.abc import Iterator

import numpy as np

from models.arrays import Floats
from models.market.orders import Bid, LaterOffers
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.book import Book
from models.settlement.checks.cleared_fan import ClearedFan
from models.settlement.checks.contracts import check_contracts
from models.settlement.checks.form import check_form, check_later_form, require_prices
from models.settlement.checks.later import LaterCheck
from models.settlement.checks.limits import check_cvar, check_emissions
from models.settlement.checks.outcomes import check_plant_offers
from models.settlement.checks.profit import compare_profit
from models.settlement.checks.sloped import cleared_at_slope
from models.settlement.daily.offers import check_daily_offers
from models.settlement.result import AuditReport, Violation
from models.settlement.units import farm_checkers, generic_checker, plant_checkers


def audit(
    company: Company, bid: Bid, fan: Fan, planned_profit_eur: float | None = None
) -> AuditReport:
    """Check the market's rules, then clear the offers in every scenario and check what follows.

    Given the expected profit of the plan behind the offers, it also checks that they earn it.
    The steps of a daily bid are cleared within their planned range. With a `price_impact`, its
    profits are those at the prices that it moves, and so is the plan's.
    """
    require_prices(fan.day_ahead, company.horizon, "The fan")
    if malformed := tuple(check_form(bid, company, fan.scenarios)):
        return AuditReport(malformed, np.nan, np.full(fan.scenarios, np.nan), np.nan)
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    plants, farms = plant_checkers(company), farm_checkers(company)
    violations = list(check_contracts(company, book))
    for farm in farms:
        violations += farm.check_offers(book)
    for plant in plants:
        violations += check_plant_offers(company, book, plant)
    if generic := generic_checker(company):
        violations += generic.check_offers(book)
    if bid.is_daily:
        violations += check_daily_offers(company, book, fan, plants, farms)
    cleared = ClearedFan(company, book, fan, plants, farms)
    violations += cleared.violations
    violations += check_emissions(company.portfolio.emissions, cleared.emitted, fan.probability)
    violations += check_cvar(company.portfolio.risk, cleared.profit_eur, fan.probability)
    sloped = cleared_at_slope(company, bid, fan)
    by_scenario_eur = (sloped or cleared).profit_eur
    profit_eur = float(fan.probability @ by_scenario_eur)
    remarks = list(_about_limits(company, sloped)) if sloped else []
    if not np.isfinite(profit_eur):
        violations.append(Violation("complete", "the fan has holes, so the profit is unknown"))
    elif planned_profit_eur is not None:
        # The model's own figure, which this checks, is the one at unmoved prices.
        lost_eur = float(fan.probability @ (cleared.profit_eur - by_scenario_eur))
        profits = profit_eur + lost_eur, planned_profit_eur + lost_eur
        short, doubts = compare_profit(company, book, fan, *profits)
        violations += short
        remarks += doubts
    return AuditReport(
        tuple(dict.fromkeys(violations)),
        profit_eur,
        by_scenario_eur,
        book.collateral_eur(),
        tuple(remarks),
    )


def _about_limits(company: Company, sloped: ClearedFan) -> Iterator[str]:
    """The plan keeps its limits at the fan's own prices, and may pass them at the moved ones."""
    portfolio, probability = company.portfolio, sloped.fan.probability
    for broken in (
        *check_emissions(portfolio.emissions, sloped.emitted, probability),
        *check_cvar(portfolio.risk, sloped.profit_eur, probability),
    ):
        yield f"At the prices that the offers move, {broken.detail}. Set the limit with a margin."


def audit_later(
    company: Company, bid: Bid, day_ahead: Floats, later: LaterOffers
) -> tuple[Violation, ...]:
    """Clear the reserve and intraday offers on the day-ahead result, and check what follows."""
    require_prices(day_ahead, company.horizon, "The day-ahead result")
    if malformed := tuple(check_later_form(later, company)):
        return malformed
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    checks = (
        LaterCheck(company, book, plant, day_ahead, later) for plant in plant_checkers(company)
    )
    return tuple(dict.fromkeys(found for check in checks for found in check.violations()))
