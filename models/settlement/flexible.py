"""The flexible units' day: what their offers cleared, and how much of that they can run."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Floats
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.accounts import Operation
from models.settlement.book import Book
from models.settlement.connections import check_connection, stores_within
from models.settlement.result import Violation
from models.settlement.units import farm_checkers, flexible_checkers
from models.settlement.units.flexible import FlexibleChecker, Followed


@dataclass(frozen=True, eq=False)
class FlexibleRun:
    """`programme_mw` is what cleared, as far as the unit's connection allows it."""

    checker: FlexibleChecker[Any]
    operation: Operation
    programme_mw: Floats
    followed: Followed


def run_flexible(
    company: Company,
    book: Book,
    prices: Floats,
    available_mw: Mapping[str, Floats],
    inflow_mw: Mapping[str, Floats],
    metered_mw: Mapping[str, Floats],
    rejected: Collection[str] = (),
) -> dict[str, FlexibleRun]:
    """For each row of prices. `available_mw` is by farm; the other two are by unit and period."""
    checkers = flexible_checkers(company)
    matched_mw = {c.id: book.clear(c.id, prices, c.id in rejected).matched_mw for c in checkers}
    programmes, runs = stores_within(company.portfolio.connection, matched_mw, available_mw), {}
    for checker in checkers:
        unit = checker.id
        followed = checker.follow(programmes[unit], inflow_mw.get(unit), metered_mw.get(unit))
        modes = (np.abs(followed.output_mw) > 0).astype(int)
        operation = Operation(modes, np.zeros(book.periods), matched_mw[unit], followed.output_mw)
        runs[unit] = FlexibleRun(checker, operation, programmes[unit], followed)
    return runs


def check_flexible(
    company: Company, book: Book, fan: Fan
) -> tuple[dict[str, FlexibleRun], list[Violation]]:
    """Their runs in the fan's scenarios, and the limits that their offers break."""
    available_mw = {f.id: f.available_mw(fan.farm_share(f)) for f in farm_checkers(company)}
    runs = run_flexible(company, book, fan.day_ahead, available_mw, fan.inflow_mw, {})

    def violations() -> Iterator[Violation]:
        for run in runs.values():
            yield from run.checker.check_offers(book)
            yield from run.checker.check_programme(run.programme_mw, run.followed)
        matched_mw = {unit: run.operation.matched for unit, run in runs.items()}
        for link in company.portfolio.connection:
            yield from check_connection(link, matched_mw, available_mw)

    return runs, list(violations())


def outputs_mw(runs: Mapping[str, FlexibleRun]) -> dict[str, Floats]:
    return {unit: run.operation.output for unit, run in runs.items()}
