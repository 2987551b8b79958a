"""One measurement, in a process of its own so that its peak memory is its own."""

import os
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

from benchmarks.plain.model import solve_plain
from benchmarks.support.cases import Fleet, PaperCase, StoreCase, Stores
from models.desk import bid_for_day, solve_exact
from models.market.calendar import Horizon
from models.portfolio.company import company_on
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.settlement.audit import audit

Case = PaperCase | Fleet | StoreCase | Stores
# Quick cases are repeated, within this many seconds, and the median counts.
_REPEATS, _REPEAT_SECONDS = 5, 15


@dataclass(frozen=True)
class Timing:
    """`seconds` is build plus solve (the plain model's solve alone); `total` is data to answer."""

    seconds: float
    total_seconds: float
    profit_eur: float | None
    gap: float | None
    proven: bool
    peak_mb: float = 0


Contender = Callable[[Portfolio, Fan, float, float], Timing]


def ours(portfolio: Portfolio, fan: Fan, gap: float, seconds: float) -> Timing:
    """The answer includes the rounded offers and their audit."""
    began = time.perf_counter()
    result = solve_exact(company_on(portfolio, Horizon.undated(fan.periods)), fan, gap, seconds)
    solving, total = result.build_seconds + result.solve_seconds, time.perf_counter() - began
    proven = result.status == "optimal"
    return Timing(solving, total, result.expected_profit_eur, result.gap, proven)


def daily(portfolio: Portfolio, fan: Fan, gap: float, seconds: float) -> Timing:
    """The daily bid with its own gap and time limit, and the audit that follows it."""
    began, company = time.perf_counter(), company_on(portfolio, Horizon.undated(fan.periods))
    result = bid_for_day(company, fan)
    assert audit(company, result.bid, fan).passed
    took = time.perf_counter() - began
    return Timing(took, took, result.expected_profit_eur, result.gap, result.status == "optimal")


def plain(portfolio: Portfolio, fan: Fan, gap: float, seconds: float) -> Timing:
    result = solve_plain(portfolio, fan, gap, seconds)
    profit = result.profit_eur
    left = None if profit is None else (result.bound_eur - profit) / abs(profit)
    return Timing(result.seconds, result.seconds, profit, left, result.status == "optimal")


def with_pypsa(portfolio: Portfolio, fan: Fan, gap: float, seconds: float) -> Timing:
    from benchmarks.against_pypsa import pypsa_profit_eur

    began = time.perf_counter()
    profit = pypsa_profit_eur(portfolio, fan, gap)
    took = time.perf_counter() - began
    return Timing(took, took, profit, None, True)


def _repeat(contender: Contender, case: Case, seconds: float) -> Timing:
    # HiGHS prints its banner from C.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    (portfolio, fan), runs = case.load(), list[Timing]()
    while len(runs) < _REPEATS and sum(run.total_seconds for run in runs) < _REPEAT_SECONDS:
        runs.append(contender(portfolio, fan, case.gap, seconds))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Timing(
        statistics.median(run.seconds for run in runs),
        statistics.median(run.total_seconds for run in runs),
        runs[0].profit_eur,
        runs[0].gap,
        runs[0].proven,
        peak / (2**20 if sys.platform == "darwin" else 2**10),
    )


def measure(contender: Contender, case: Case, seconds: float) -> Timing:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_repeat, contender, case, seconds).result()
