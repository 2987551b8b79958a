"""Realized profit of a day with auctions after the day-ahead one.

The units run their final programmes, as `settle` would run a day-ahead result. Then each intraday
trade is moved from the day-ahead price to that of its own auction.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.afternoon import Played, PlayedReserve, PlayedStep, UnitStanding
from models.market.orders import COMPLEX_ORDERS, PLANNED, Bid
from models.market.outcome import Outcome
from models.market.rules import MW_TICK
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.afrr.lines import with_afrr
from models.settlement.afternoon.standing import (
    after_day_ahead,
    standing_after,
)
from models.settlement.afternoon.trades import (
    cleared_trades,
    dispatch_with_trades,
    lines_with_trades,
)
from models.settlement.book import Book
from models.settlement.result import TRADES, Settlement
from models.settlement.settle import accepted_orders, settle
from models.settlement.sure_orders import BEYOND_ANY_PRICE, sure_steps, swapped


def settle_afternoon(
    company: Company,
    bid: Bid,
    outcome: Outcome,
    fan: Fan,
    played: Sequence[PlayedStep],
    rejected: Collection[str] = frozenset(),
) -> Settlement:
    """`played` has the steps in order. `company` has the outages and states known at the last."""
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    standing = standing_after(company, bid, outcome.day_ahead, played, rejected)
    final, plants = bid, {plant.id for plant in company.plants}
    still_rejected = set(rejected)
    for unit, now in standing.units.items():
        if _differ(now, after_day_ahead(book, unit, outcome.day_ahead, unit in rejected)):
            final = _as_if_matched(final, book, unit, now, unit in plants)
            still_rejected.discard(unit)
    settled = settle(company, final, outcome, fan, None, still_rejected)
    for reserve in (each for each in played if isinstance(each, PlayedReserve)):
        settled = with_afrr(company, settled, reserve, _inflows_mw(outcome, fan))
    sessions = [each for each in played if isinstance(each, Played)]
    trades = pl.concat([pl.DataFrame(schema=TRADES), *cleared_trades(company, standing, sessions)])
    flags = [flag for each in sessions if (flag := _about_result(each))]
    return replace(
        settled,
        lines=lines_with_trades(company, standing, settled.lines, trades),
        dispatch=dispatch_with_trades(settled.dispatch, standing),
        accepted=accepted_orders(company, book, outcome.day_ahead, rejected),
        trades=trades,
        provisional=settled.provisional or any(_is_awaited(each) for each in sessions),
        flags=(*flags, *settled.flags),
    )


def _inflows_mw(outcome: Outcome, fan: Fan) -> dict[str, Floats]:
    """By period. What the bid expected stands in for what is not known."""
    inflows_mw = dict(fan.inflow_mw)
    for store in inflows_mw.keys() & outcome.inflow_mw.keys():
        real_mw = outcome.inflow_mw[store].reshape(fan.periods, -1)
        known_mw = np.where(np.isnan(real_mw), inflows_mw[store][:, None], real_mw)
        inflows_mw[store] = known_mw.mean(axis=1)
    return inflows_mw


def _differ(now: UnitStanding, was: UnitStanding) -> bool:
    names = ("programme_mw", "modes", "output_mw", "up_mw", "down_mw")
    return any(not np.array_equal(getattr(now, name), getattr(was, name)) for name in names)


def _as_if_matched(bid: Bid, book: Book, unit: str, now: UnitStanding, is_plant: bool) -> Bid:
    """The bid, had the day-ahead auction given that unit its final programme and plan."""
    share_mw, periods = book.scheduled(unit, "bilateral_mw"), np.arange(1, book.periods + 1)
    sold_mw = now.programme_mw - share_mw
    steps = swapped(bid.steps, unit, sure_steps(unit, sold_mw))
    bid = replace(bid, steps=steps, blocks=bid.blocks.filter(pl.col("unit") != unit))
    if not is_plant:
        return bid

    def rows(schema: dict, *columns: object) -> pl.DataFrame:
        values = [[unit] * len(periods), periods, *(np.full(len(periods), c) for c in columns)]
        return pl.DataFrame(values, schema, orient="col")

    # Less than a tick could not be traded, and is no departure from the plan.
    is_near = np.abs(now.output_mw - now.programme_mw) < MW_TICK - 1e-6
    planned_mw = np.where(is_near & (now.modes > 0), now.programme_mw, now.output_mw) - share_mw
    schedule = (
        book.schedule[unit]
        .sort("period")
        .with_columns(
            on=now.modes > 0,
            mode=now.modes,
            futures_mw=np.minimum(book.scheduled(unit, "futures_mw"), sold_mw),
        )
    )
    # A complex order that cannot fail keeps a plant with blocks or reserve from answering the wind.
    stays = book.is_conditional(unit) or (now.up_mw + now.down_mw).any()
    order = rows(COMPLEX_ORDERS, -(BEYOND_ANY_PRICE**2), -float(BEYOND_ANY_PRICE), now.modes)
    return replace(
        bid,
        schedule=swapped(bid.schedule, unit, schedule),
        planned=swapped(bid.planned, unit, rows(PLANNED, planned_mw, planned_mw)),
        complex_orders=swapped(bid.complex_orders, unit, order if stays else order.clear()),
    )


def _is_awaited(played: Played) -> bool:
    return played.prices is None and not played.cancelled


def _about_result(played: Played) -> str | None:
    title = played.step.title
    if played.cancelled:
        return f"The {title} did not take place, so the earlier programme and plan stand."
    if not _is_awaited(played):
        return None
    if played.in_time:
        return f"The {title} has no prices yet; those that its offers expected stand in."
    return f"The {title} has no prices, so none of its offers cleared."
