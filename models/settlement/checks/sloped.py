"""What a daily bid's offers come to in a fan whose prices they move."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.market.orders import Bid
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.accounts import no_emissions
from models.settlement.auction import PRICE_NOISE, Auction, Clearing
from models.settlement.book import Book
from models.settlement.checks.cleared_fan import ClearedFan
from models.settlement.checks.form import check_form
from models.settlement.units import farm_checkers, plant_checkers


def cleared_at_slope(company: Company, bid: Bid, fan: Fan) -> ClearedFan | None:
    """Each scenario is an auction of its own. None if no slope bears on the bid."""
    slope, horizon = company.portfolio.strategy.price_impact, company.horizon
    if not (slope and bid.is_daily and np.isfinite(fan.day_ahead).all()):
        return None
    auction = Auction(Book(bid, horizon.periods, horizon.period_hours), slope)
    results = [auction.clear(prices) for prices in fan.day_ahead]
    book = _ClearedBook(bid, horizon.periods, horizon.period_hours, results)
    moved = _moved_fan(fan, np.array([result.prices for result in results]))
    return ClearedFan(company, book, moved, plant_checkers(company), farm_checkers(company))


def change_by_slope(company: Company, bid: Bid, fan: Fan) -> tuple[Floats, dict[str, float]]:
    """What the slope adds to the offers' profit by scenario, and to their expected emissions.

    Nothing for offers whose form is wrong: the audit refuses those.
    """
    is_malformed = any(check_form(bid, company, fan.scenarios))
    if is_malformed or (moved := cleared_at_slope(company, bid, fan)) is None:
        return np.zeros(fan.scenarios), dict.fromkeys(no_emissions(1), 0.0)
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    unmoved = ClearedFan(company, book, fan, plant_checkers(company), farm_checkers(company))
    emitted = {gas: moved.emitted[gas] - was for gas, was in unmoved.emitted.items()}
    expected = {gas: float(fan.probability @ change) for gas, change in emitted.items()}
    return moved.profit_eur - unmoved.profit_eur, expected


def _moved_fan(fan: Fan, day_ahead: Floats) -> Fan:
    """Intraday and imbalance prices keep their spreads."""
    later = {name: getattr(fan, name) for name in ("intraday", "surplus_price", "deficit_price")}
    shift = day_ahead - fan.day_ahead
    moved = {name: prices + shift for name, prices in later.items() if prices is not None}
    return replace(fan, day_ahead=day_ahead, **moved)


class _ClearedBook(Book):
    """Its rows of prices are those of `results`, and it clears as they say."""

    def __init__(
        self, bid: Bid, periods: int, period_hours: float, results: Sequence[Clearing]
    ) -> None:
        super().__init__(bid, periods, period_hours)
        self.results = results

    def steps_mw(self, unit: str, prices: Floats) -> Floats:
        without_marginal_mw = super().steps_mw(unit, prices - 3 * PRICE_NOISE)
        marginal_mw = super().steps_mw(unit, prices) - without_marginal_mw
        return without_marginal_mw + marginal_mw * [each.marginal_share for each in self.results]

    def order_taken(self, unit: str, prices: Floats) -> Ints:
        return np.array([each.orders.get(unit, 0) for each in self.results])
