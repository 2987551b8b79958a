"""Which scenarios must share a decision, as numbers shaped (scenario, period).

An offer knows only its own period's price. So scenarios at one price level get the same MW, and
a higher level never gets less.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.market.ticks import cents
from models.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Levels:
    """Scenarios with the same `number` in a period share a decision.

    If `ordered`, the numbers rise with the price, and a decision on them is an offer curve.
    """

    number: Ints
    ordered: bool


def day_ahead_levels(problem: Problem, curve: str) -> Levels:
    """For the day-ahead offer of a plant or a balance group."""
    fan, policy = problem.fan, problem.policy
    if policy.flat:
        return Levels(np.zeros(fan.day_ahead.shape, dtype=int), ordered=True)
    if policy.knows_prices:
        return scenario_levels(problem)
    if curve in problem.decided.curve_levels:
        return Levels(problem.decided.curve_levels[curve], ordered=True)
    if problem.company.portfolio.strategy.foresight:
        return branch_levels(problem)
    if policy.price_levels:
        return Levels(_shared(fan.day_ahead, fan.probability, policy.price_levels), ordered=True)
    rank = np.unique(fan.day_ahead, return_inverse=True)[1].reshape(fan.day_ahead.shape)
    return Levels(rank, ordered=True)


def branch_levels(problem: Problem) -> Levels:
    """For a decision that knows all of the day-ahead prices."""
    return _all_day(problem, problem.fan.branch_index)


def scenario_levels(problem: Problem) -> Levels:
    """For a decision that knows its scenario."""
    return _all_day(problem, np.arange(problem.fan.scenarios) * (not problem.policy.flat))


def intraday_levels(problem: Problem) -> Levels:
    """Before the auction a trade may know its scenario; afterwards it must come from an offer."""
    if not problem.after_auction or problem.policy.flat:
        return scenario_levels(problem)
    fan, most = problem.fan, problem.policy.price_levels or 1
    return Levels(_shared(fan.series("intraday"), fan.probability, most), ordered=True)


def _all_day(problem: Problem, by_scenario: Ints) -> Levels:
    return Levels(np.repeat(by_scenario[:, None], problem.fan.periods, axis=1), ordered=False)


def _shared(prices: Floats, probability: Floats, most: int) -> Ints:
    """At most `most` levels of about equal probability in each period.

    Negative prices never share a level with the others, since curtailment turns there.
    """
    levels = np.zeros(prices.shape, dtype=int)
    for period in range(prices.shape[1]):
        values, which = np.unique(cents(prices[:, period]), return_inverse=True)
        mass = np.bincount(which, probability)
        straddles = bool(values[0] < 0 <= values[-1]) and most > 1
        level = np.arange(len(values))
        if len(values) > most:
            bins = most - straddles
            level = ((mass.cumsum() - mass / 2) * bins).astype(int).clip(max=bins - 1)
            level += straddles * (values >= 0)
        levels[:, period] = level[which]
    return levels
