"""Whether the offers earn what the plan behind them promised."""

import numpy as np

from models.market.rules import MW_TICK, PRICE_TICK
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.book import Book
from models.settlement.checks.cleared_fan import imbalance_prices
from models.settlement.result import Violation

# Of the planned profit: ten times the most that real cases lose to rounding under emission limits.
_LARGE_SHARE = 0.05


def compare_profit(
    company: Company, book: Book, fan: Fan, offer_profit_eur: float, planned_profit_eur: float
) -> tuple[list[Violation], list[str]]:
    """Violations and remarks: one of either, or nothing if rounding explains the difference."""
    shortfall = planned_profit_eur - offer_profit_eur
    rounding, must_run = _rounding_eur(company, book, fan), _must_run_eur(company, book, fan)
    large = 2 * rounding + _LARGE_SHARE * abs(planned_profit_eur)
    found = (
        f"offers earn {offer_profit_eur:,.0f} EUR on the fan, {abs(shortfall):,.0f} "
        f"{'more' if shortfall < 0 else 'less'} than the plan's {planned_profit_eur:,.0f}"
    )
    if -large <= shortfall <= rounding:
        return [], []
    if shortfall < 0:
        cause = "The plan's figures understate these offers."
    elif company.portfolio.strategy.foresight:
        cause = "The plan was made with foresight, which no offer has."
    elif not shortfall <= large + must_run:
        return [Violation("profit", f"the {found}")], []
    elif must_run > 0:
        cause = (
            f"Some of the fan's prices are below the must-run price of {company.must_run_price:g} "
            f"EUR/MWh, which costs up to {must_run:,.0f} EUR in imbalance."
        )
    else:
        cause = "Offers that keep a limit once they are rounded can cost that much."
    return [], [f"The {found}. {cause}"]


def _rounding_eur(company: Company, book: Book, fan: Fan) -> float:
    """A tick of MW and a tick of price, for each unit in each period in which it offers."""
    dearest = np.max(np.abs([fan.day_ahead, *imbalance_prices(company, fan)]), axis=0)
    tick_eur, total = MW_TICK * fan.probability @ dearest, 0.0
    for unit in book.schedule:
        mw = book.within_plan(unit, book.sales(unit).mw.sum(axis=0))
        mw = mw + book.scheduled(unit, "bilateral_mw") + book.largest_block_mw(unit)
        total += tick_eur @ (mw > 0) + PRICE_TICK * mw.sum()
    return max(1.0, book.period_hours * total)


def _must_run_eur(company: Company, book: Book, fan: Fan) -> float:
    """The most that rejected must-run steps, which a plan counts as sold, can cost in imbalance."""
    prices = fan.day_ahead
    spread = np.max([np.abs(price - prices) for price in imbalance_prices(company, fan)], axis=0)
    rejected = sum(book.rejected_must_run_mw(u, prices, company.must_run_price) for u in book.steps)
    return float(book.period_hours * fan.probability @ (spread * rejected).sum(axis=1))
