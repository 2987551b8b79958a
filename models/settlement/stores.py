"""The stores' day: what their offers cleared, and how much of that they can run."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.accounts import Operation
from models.settlement.book import Book
from models.settlement.connections import check_connection, stores_within
from models.settlement.result import Violation
from models.settlement.units import farm_checkers, store_checkers
from models.settlement.units.store import Followed, StoreChecker


@dataclass(frozen=True, eq=False)
class StoreRun:
    """`programme_mw` is what cleared, as far as the store's connection allows it."""

    checker: StoreChecker
    operation: Operation
    programme_mw: Floats
    followed: Followed


def run_stores(
    company: Company,
    book: Book,
    prices: Floats,
    available_mw: Mapping[str, Floats],
    inflow_mw: Mapping[str, Floats],
    metered_mw: Mapping[str, Floats],
    rejected: Collection[str] = (),
) -> dict[str, StoreRun]:
    """For each row of prices. `available_mw` is by farm; the other two are by store and period."""
    checkers = store_checkers(company)
    matched_mw = {s.id: book.clear(s.id, prices, s.id in rejected).matched_mw for s in checkers}
    programmes, runs = stores_within(company.portfolio.connection, matched_mw, available_mw), {}
    for store in checkers:
        unit = store.id
        followed = store.follow(programmes[unit], inflow_mw.get(unit), metered_mw.get(unit))
        modes = (np.abs(followed.output_mw) > 0).astype(int)
        operation = Operation(modes, np.zeros(book.periods), matched_mw[unit], followed.output_mw)
        runs[unit] = StoreRun(store, operation, programmes[unit], followed)
    return runs


def check_stores(
    company: Company, book: Book, fan: Fan
) -> tuple[dict[str, StoreRun], list[Violation]]:
    """The stores' runs in the fan's scenarios, and the limits that their offers break."""
    available_mw = {f.id: f.available_mw(fan.farm_share(f)) for f in farm_checkers(company)}
    runs = run_stores(company, book, fan.day_ahead, available_mw, fan.inflow_mw, {})

    def violations() -> Iterator[Violation]:
        for run in runs.values():
            yield from run.checker.check_offers(book)
            yield from run.checker.check_programme(run.programme_mw, run.followed)
        matched_mw = {unit: run.operation.matched for unit, run in runs.items()}
        for link in company.portfolio.connection:
            yield from check_connection(link, matched_mw, available_mw)

    return runs, list(violations())


def outputs_mw(runs: Mapping[str, StoreRun]) -> dict[str, Floats]:
    return {unit: run.operation.output for unit, run in runs.items()}
