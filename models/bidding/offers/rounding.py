"""Bids from a plan, each more careful than the last, until one keeps every limit once rounded."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.nodes import cents
from models.bidding.offers.frames import bid_of
from models.bidding.offers.shares import round_shares
from models.bidding.offers.ticks import on_ticks
from models.bidding.problem import Plan, Problem
from models.bidding.solve import try_solve
from models.market.orders import Bid
from models.market.rules import MAX_STEPS

# A must-run step and one beyond the fan come on top of the levels.
_MOST_LEVELS = MAX_STEPS - 2
_SECONDS = 20


def candidate_bids(problem: Problem, plan: Plan, gap: float) -> Iterator[Bid]:
    """First the plan as it is; then its commitment, with the rest solved with room to round."""
    foresight = problem.company.portfolio.strategy.foresight and plan.program_mw
    if not foresight:
        yield bid_of(problem, plan, round_shares(problem, plan))
    base = _offerable(problem, plan)
    unmarked = {gas: marks & False for gas, marks in plan.exceeding.items()}
    shares = round_shares(problem, plan)
    attempts = [
        replace(base, rounding_room=0.2, shares=shares),
        replace(base, rounding_room=0.4, shares=shares, exceeding={}),
        replace(base, rounding_room=1.0, exceeding={}),
        replace(base, rounding_room=1.0, exceeding=unmarked, holds={}),
        replace(base, whole_ticks=True, exceeding={}, holds={}),
    ]
    for attempt in attempts:
        solved = try_solve(attempt, gap / 2, _SECONDS)
        if solved and attempt.shares is None and problem.company.has_contracts:
            attempt = replace(attempt, shares=round_shares(attempt, solved.plan))
            solved = try_solve(attempt, gap / 2, _SECONDS)
        if solved:
            yield bid_of(attempt, solved.plan, attempt.shares or solved.plan.shares)


def _offerable(problem: Problem, plan: Plan) -> Problem:
    company = problem.company.with_settings("strategy", foresight=False)
    levels = {
        curve: _largest_jumps(problem, mw, plan.curve_levels[curve])
        for curve, mw in plan.program_mw.items()
    }
    return replace(
        problem,
        company=on_ticks(company),
        modes=plan.modes,
        holds=plan.holds,
        exceeding=plan.exceeding,
        curve_levels=levels,
    )


def _largest_jumps(problem: Problem, program_mw: Floats, planned_levels: Ints) -> Ints:
    """Price levels that fit in an offer, parted where the plan's MW rise most."""
    foresight = problem.company.portfolio.strategy.foresight
    levels = np.zeros(program_mw.shape, dtype=int)
    for period, prices in enumerate(cents(problem.fan.day_ahead).T):
        order = prices.argsort(kind="stable")
        can_part = np.diff(prices[order]) > 0
        can_part &= foresight or np.diff(planned_levels[order, period]) > 0
        jumps = np.where(can_part, np.diff(np.sort(program_mw[:, period])) + 1, 0)
        largest = np.argsort(-jumps, kind="stable")[: _MOST_LEVELS - 1]
        parts = np.isin(np.arange(len(jumps)), largest) & can_part
        levels[order, period] = np.append(0, parts.cumsum())
    return levels
