"""Whether the units' shares cover the contracts."""

from collections.abc import Iterator

import numpy as np

from models.portfolio.company import Company
from models.settlement.book import Book
from models.settlement.form import unit_ids
from models.settlement.result import Violation, first_of
from models.settlement.tolerance import MW_NOISE


def check_contracts(company: Company, book: Book) -> Iterator[Violation]:
    """The shares add up exactly, and each unit offers its futures at the must-run price."""
    units, duty = unit_ids(company), company.bilateral_mw
    covered = np.sum([book.scheduled(unit, "bilateral_mw") for unit in units], axis=0)
    detail = "bilateral shares come to {} MW of {}"
    yield from first_of(np.abs(covered - duty) > MW_NOISE, None, "bilateral", detail, covered, duty)
    owed = {unit: np.zeros(book.periods) for unit in units}
    for future in company.futures:
        shares = {unit: book.future_share_mw(unit, future.id) for unit in future.units}
        covered = np.sum(list(shares.values()), axis=0)
        for period in np.flatnonzero(np.abs(covered - future.mw) > MW_NOISE)[:1]:
            detail = f"the shares of {future.id!r} come to {covered[period]:g} MW of {future.mw:g}"
            yield Violation("future", detail, None, int(period) + 1)
        for unit, share in shares.items():
            owed[unit] += share
    for unit, mw in owed.items():
        stated = book.scheduled(unit, "futures_mw")
        detail = "the schedule has {} MW of futures and its shares {}"
        yield from first_of(np.abs(stated - mw) > MW_NOISE, unit, "future", detail, stated, mw)
        if mw.any():
            sure = book.sales(unit).at_or_below(np.full(book.periods, company.must_run_price))
            sure *= unit not in book.complex_orders
            detail = "{} MW of futures, but only {} at the must-run price"
            yield from first_of(sure < mw - MW_NOISE, unit, "must_run", detail, mw, sure)
