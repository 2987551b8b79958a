"""Whether the units' shares cover the contracts."""

from collections.abc import Iterator

import numpy as np

from models.portfolio.company import Company
from models.settlement.book import Book
from models.settlement.checks.form import unit_ids
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE
from models.units.generic.table import GENERIC_UNIT_ID


def check_contracts(company: Company, book: Book) -> Iterator[Violation]:
    """The shares add up exactly, and each unit offers its futures at the must-run price."""
    yield from _check_bilaterals(company, book)
    yield from _check_futures(company, book)


def _check_bilaterals(company: Company, book: Book) -> Iterator[Violation]:
    # Without its table, the generic unit's share is of bought contracts, which it checks itself.
    units = [unit.id for unit in company.units]
    units += [GENERIC_UNIT_ID] if company.portfolio.generic_unit else []
    duty = company.bilateral_mw
    covered = np.sum([book.scheduled(unit, "bilateral_mw") for unit in units], axis=0)
    detail = "bilateral shares come to {} MW of {}"
    yield from first_of(np.abs(covered - duty) > MW_NOISE, None, "bilateral", detail, covered, duty)
    if (nominated := company.nominated_mw) is not None:
        share = book.scheduled(GENERIC_UNIT_ID, "bilateral_mw") * company.portfolio.has_generic_unit
        changed, detail = (
            np.abs(share - nominated) > MW_NOISE,
            "its share is {} MW, but {} were nominated",
        )
        yield from first_of(changed, GENERIC_UNIT_ID, "nomination", detail, share, nominated)


def _check_futures(company: Company, book: Book) -> Iterator[Violation]:
    sure_price = company.must_run_price
    if book.is_daily and company.portfolio.strategy.max_collateral_eur is not None:
        sure_price = max(sure_price, 0.0)  # The bid may have raised it to need less collateral.
    owed = {unit: np.zeros(book.periods) for unit in unit_ids(company)}
    for future in company.futures:
        shares = {unit: book.future_share_mw(unit, future.id) for unit in future.units}
        covered = np.sum(list(shares.values()), axis=0)
        due = np.broadcast_to(future.due_mw, book.periods)
        for period in np.flatnonzero(np.abs(covered - due) > MW_NOISE)[:1]:
            detail = (
                f"the shares of {future.id!r} come to {covered[period]:g} MW of {due[period]:g}"
            )
            yield Violation("future", detail, None, int(period) + 1)
        for unit, share in shares.items():
            owed[unit] += share
    for unit, mw in owed.items():
        stated = book.scheduled(unit, "futures_mw")
        detail = "the schedule has {} MW of futures and its shares {}"
        yield from first_of(np.abs(stated - mw) > MW_NOISE, unit, "future", detail, stated, mw)
        if mw.any():
            sure = book.sales(unit).at_or_below(np.full(book.periods, sure_price))
            sure *= unit not in book.complex_orders
            detail = "{} MW of futures, but only {} at the must-run price"
            yield from first_of(sure < mw - MW_NOISE, unit, "must_run", detail, mw, sure)
