"""Where the auctions so far have left each unit: what it has sold, and what it will run."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats, Ints
from models.market.afternoon import Played, PlayedReserve, PlayedStep, Standing, UnitStanding
from models.market.orders import Bid
from models.portfolio.company import Company
from models.settlement.afrr.awards import awarded_bands, period_band
from models.settlement.book import Book, by_period, by_unit, net_sale_mw
from models.settlement.checks.form import unit_ids
from models.settlement.tolerance import MW_NOISE
from models.settlement.units import plant_checkers
from models.settlement.units.plant import PlantChecker


def standing_after(
    company: Company,
    bid: Bid,
    day_ahead: Floats,
    played: Sequence[PlayedStep] = (),
    rejected: Collection[str] = frozenset(),
) -> Standing:
    """`company` has the outages and states known by now, which earlier plans may have lacked."""
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    units = {u: after_day_ahead(book, u, day_ahead, u in rejected) for u in unit_ids(company)}
    for each in played:
        if isinstance(each, PlayedReserve):
            for unit, awarded in awarded_bands(each).items():
                band = period_band(awarded, book.periods)
                units[unit] = replace(units[unit], up_mw=band.up_mw, down_mw=band.down_mw)
            continue
        if (prices := clearing_prices(each, company)) is None:
            continue
        sold_mw = trades_mw(each, prices)
        for unit, plan in by_unit(each.offers.plan).items():
            units[unit] = _after_session(units[unit], plan, sold_mw.get(unit))
    for checker in plant_checkers(company):
        now = units[checker.id]
        modes = _runnable_modes(checker, now.modes)
        floor, capacity = checker.limits_mw(modes)
        output_mw = now.output_mw.clip(np.where(modes != now.modes, floor, 0), capacity)
        units[checker.id] = replace(now, modes=modes, output_mw=output_mw)
    return Standing(day_ahead, units)


def after_day_ahead(book: Book, unit: str, day_ahead: Floats, rejected: bool) -> UnitStanding:
    share_mw, none = book.scheduled(unit, "bilateral_mw"), np.zeros(book.periods)
    cleared = book.clear(unit, day_ahead[None, :], rejected)
    programme_mw = (share_mw + cleared.matched_mw[0]).round(6)
    output_mw = (programme_mw - book.unplanned_mw(unit, day_ahead, rejected)).round(6)
    return UnitStanding(programme_mw, none, cleared.modes[0], output_mw, none, none)


def clearing_prices(played: Played, company: Company) -> Floats | None:
    """By intraday period, the prices at which a session's offers clear. None if they do not."""
    if played.cancelled or (played.prices is None and not played.in_time):
        return None
    if played.prices is None:
        return expected_prices(played, company)
    return np.nan_to_num(played.prices)


def expected_prices(played: Played, company: Company) -> Floats:
    """By intraday period, those on which a session's offers were planned."""
    expected = played.offers.prices["price"].to_numpy()
    return expected.repeat(company.horizon.intraday.periods // len(expected))


def trades_mw(played: Played, prices: Floats) -> dict[str, Floats]:
    """Each unit's net sale, by intraday period."""
    offers = by_unit(played.offers.steps).items()
    return {unit: net_sale_mw(rows, prices).round(6) for unit, rows in offers}


def _after_session(was: UnitStanding, plan: pl.DataFrame, sold_mw: Floats | None) -> UnitStanding:
    periods = len(was.modes)
    sold = 0.0 if sold_mw is None else sold_mw.reshape(periods, -1).mean(axis=1)
    programme_mw = (was.programme_mw + sold).round(6)
    mode, least, most = (by_period(plan, name, periods) for name in ("mode", "least_mw", "most_mw"))
    is_open = by_period(plan, "period", periods) > 0
    return replace(
        was,
        programme_mw=programme_mw,
        traded_mw=(was.traded_mw + sold).round(6),
        modes=np.where(is_open, mode.astype(int), was.modes),
        output_mw=np.where(is_open, programme_mw.clip(least, most), was.output_mw),
    )


def _runnable_modes(checker: PlantChecker, planned: Ints) -> Ints:
    """Those modes, as far as the plant's outages and starting state allow.

    A plant that is put out stays so until the next start that was planned.
    """
    modes, highest = planned.copy(), len(checker.min_mw) - 1
    for period, mode in enumerate(planned.tolist()):
        highest = highest if mode else len(checker.min_mw) - 1
        while min(mode, highest) and checker.capacity_mw[min(mode, highest), period] <= 0:
            highest = min(mode, highest) - 1
        modes[period] = min(mode, highest)
    if not checker.state.mode:
        modes[: checker.periods_still_held()] = 0
    elif not (modes[0] or checker.can_stop_at_once()):
        periods = np.ceil(
            (checker.mw_before - checker.shutdown_mw) / checker.ramp_down_mw - MW_NOISE
        )
        available = np.logical_and.accumulate(checker.capacity_mw[1] > 0)
        modes[available & (np.arange(len(modes)) < max(1, periods))] = 1
    return modes
