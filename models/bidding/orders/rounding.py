"""Bids from a plan, each more careful than the last, until one keeps every limit once rounded."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.orders.frames import bid_of
from models.bidding.orders.shares import round_shares
from models.bidding.solve import Solved, try_solve
from models.market.orders import Bid
from models.market.rules import MAX_STEPS
from models.market.ticks import cents
from models.planning.deadline import Deadline
from models.planning.plan import Plan
from models.planning.problem import Problem, Rounding
from models.units.thermal.ticks import on_ticks

# A must-run step and one beyond the fan come on top of the levels.
_MOST_LEVELS = MAX_STEPS - 2


def candidate_bids(
    problem: Problem, solved: Solved, gap: float, deadline: Deadline
) -> Iterator[tuple[Bid, Solved]]:
    """Each bid, and the plan whose figures describe it.

    First comes the plan as it is. Then its commitment, with the rest solved again with more and
    more room under the limits. Last, other commitments, which are other plans.
    """
    plan, shares = solved.plan, round_shares(problem, solved.plan)
    if not (problem.company.portfolio.strategy.foresight and (plan.program_mw or plan.flexible)):
        yield bid_of(problem, plan, shares), solved
    free = _offerable(problem, plan)
    # A conditional order fixes its plant's modes, which differ between scenarios.
    modes = {unit: modes for unit, modes in plan.modes.items() if unit not in plan.orders}
    same = free.with_decided(modes=modes, orders={u: [o] for u, o in plan.orders.items()})
    held = same.with_decided(holds_reserve=plan.holds_reserve)
    none_exceed = {gas: marks & False for gas, marks in plan.exceeding.items()}
    for attempt, rounding in (
        (held.with_decided(shares=shares, exceeding=plan.exceeding), Rounding(0.2)),
        (held.with_decided(shares=shares), Rounding(0.4)),
        (held, Rounding(1.0)),
        (same.with_decided(exceeding=none_exceed), Rounding(1.0)),
        (same, Rounding(whole_ticks=True)),
    ):
        if found := _solved_bid(replace(attempt, rounding=rounding), gap, deadline):
            yield found[0], solved
    for room in (0.2, 1.0, 5.0):
        if found := _solved_bid(replace(free, rounding=Rounding(room)), gap, deadline):
            yield found[0], replace(found[1], bound_eur=solved.bound_eur)


def _solved_bid(problem: Problem, gap: float, deadline: Deadline) -> tuple[Bid, Solved] | None:
    """Open shares are rounded, and the rest is solved once more around them."""
    solved = try_solve(problem, gap / 2, deadline.part(0.5))
    if solved and problem.decided.shares is None and problem.company.has_contracts:
        problem = problem.with_decided(shares=round_shares(problem, solved.plan))
        solved = try_solve(problem, gap / 2, deadline.part(0.5))
    return (bid_of(problem, solved.plan, solved.plan.shares), solved) if solved else None


def _offerable(problem: Problem, plan: Plan) -> Problem:
    """The problem with its limits on ticks, and no more price levels than an offer has steps."""
    company = on_ticks(problem.company.with_settings("strategy", foresight=False))
    levels = {
        curve: _largest_jumps(problem, mw, plan.curve_levels[curve])
        for curve, mw in plan.program_mw.items()
    }
    return replace(problem, company=company).with_decided(curve_levels=levels)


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
