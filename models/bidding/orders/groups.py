"""The blocks of an exclusive group, chosen together.

A profile's profit is linear in the prices, so the best profile for a set of scenarios is the best
one at their mean prices. Choosing the group is then a matter of dividing the fan into five sets.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.orders.candidates import Candidates
from models.market.rules import MAX_BLOCKS
from models.planning.deadline import Deadline
from models.scenarios.fan import Fan
from models.units.thermal.profiles import ProfileSearch

# Up to this many scenarios, every division of the fan is tried.
EXACT_SCENARIOS = 9
_FIRST_PROFILES = 200
_STARTS = 4
_ROUNDS = 12
# A round that adds less than this share is the last.
_WORTH_A_ROUND = 1e-4
_BOUND_STEPS = 40


@dataclass(frozen=True, eq=False)
class Group:
    """`blocks` come from `tried`, and no other five of those add more than `slack_eur`."""

    blocks: Candidates
    tried: Candidates
    slack_eur: float = 0.0
    is_exhaustive: bool = False


def best_group(search: ProfileSearch, base: Candidates, fan: Fan, deadline: Deadline) -> Group:
    """At most five profiles that each beat the base in some scenario.

    Once the deadline has passed, the only one is the best at the mean prices.
    """
    everyone, hours = np.ones((1, fan.scenarios)), search.horizon.period_hours

    def best_for(members: Floats) -> Candidates:
        weights = members * fan.probability.clip(1e-12)
        profiles = search.best_profiles(
            weights @ fan.day_ahead / weights.sum(axis=1, keepdims=True)
        )
        return Candidates.of(search, profiles) if profiles else base

    def gains(candidates: Candidates) -> Floats:
        return candidates.gain_eur(base, fan.day_ahead, hours) * fan.probability

    if deadline.passed and fan.scenarios > 1:
        pool = best_for(everyone)
        return Group(pool[_used(gains(pool))], pool)
    if fan.scenarios <= EXACT_SCENARIOS:
        subsets = np.arange(1, 2**fan.scenarios)[:, None] >> np.arange(fan.scenarios) & 1
        pool = best_for(subsets)
        kept = pool[_best_parts((gains(pool) * subsets).sum(axis=1))] if len(pool) > 1 else pool
        return Group(kept[_used(gains(kept))], pool, is_exhaustive=True)
    # The mean of a few dozen scenarios keeps some of their wiggles, and a block would follow them.
    fan = fan.without_noise(hours)
    each = np.linspace(0, fan.scenarios - 1, min(fan.scenarios, _FIRST_PROFILES)).astype(int)
    pool = best_for(np.vstack([everyone, each[:, None] == np.arange(fan.scenarios)]))
    groups = list(np.random.default_rng(0).integers(len(pool), size=(_STARTS, MAX_BLOCKS)))
    groups[0][:] = 0
    gain, reached, seen = gains(pool), -np.inf, set[bytes]()
    for _ in range(_ROUNDS):
        groups = [_swap_until_best(gain, group) for group in groups]
        totals = [gain[group].max(axis=0).clip(0).sum() for group in groups]
        members = {row.tobytes(): row for group in groups for row in _winners(gain[group])}
        new = [row for key, row in members.items() if key not in seen and row.any()]
        if sum(totals) <= reached * (1 + _WORTH_A_ROUND) or not new or deadline.passed:
            break
        reached, seen = sum(totals), seen | set(members)
        pool += best_for(np.array(new))
        gain = gains(pool)
    group = groups[int(np.argmax(totals))]
    return Group(pool[group[_used(gain[group])]], pool, _slack_eur(gain, group))


def best_among(gain: Floats, size: int) -> Ints:
    """The rows of at most that many profiles, given their gains by profile and scenario."""
    group = _swap_until_best(gain, np.zeros(size, dtype=int))
    return group[_used(gain[group])]


def _slack_eur(gain: Floats, group: Ints) -> float:
    """The most that another group of these profiles adds.

    For any u ≥ 0 by scenario, no group earns more than Σ u plus the five largest sums of
    max(gain - u, 0). Subgradient steps lower that bound.
    """
    toll = gain[group].max(axis=0).clip(0)
    reached, bound = toll.sum(), np.inf
    for _ in range(_BOUND_STEPS):
        excess = np.maximum(gain - toll, 0)
        top = excess[excess.sum(axis=1).argsort()[-len(group) :]]
        here, slope = toll.sum() + top.sum(), 1.0 - (top > 0).sum(axis=0)
        slope *= (toll > 0) | (slope < 0)
        bound = min(bound, here)
        if bound - reached <= _WORTH_A_ROUND * reached or not slope.any():
            break
        toll = (toll - slope * (here - reached) / (slope @ slope)).clip(0)
    return max(0.0, float(bound - reached))


def _winners(gain: Floats) -> Floats:
    """For each block, the scenarios in which the auction takes it."""
    rows = np.arange(len(gain))[:, None]
    return (np.vstack([np.full(gain.shape[1], 1e-9), gain]).argmax(axis=0) - 1 == rows) * 1.0


def _used(gain: Floats) -> Ints:
    return np.flatnonzero(_winners(gain).any(axis=1))


def _swap_until_best(gain: Floats, group: Ints) -> Ints:
    group, settled, place = group.copy(), 0, 0
    while settled < len(group):
        others = gain[np.delete(group, place)].max(axis=0, initial=0)
        totals = np.maximum(gain, others).sum(axis=1)
        if totals.max() > totals[group[place]] + 1e-6:
            group[place], settled = totals.argmax(), 0
        settled, place = settled + 1, (place + 1) % len(group)
    return group


def _best_parts(value: Floats) -> Ints:
    """Disjoint subsets with the largest total; subset n (as bits) has `value[n - 1]`."""
    sets = np.arange(len(value) + 1)
    value, inside = np.append(0, value), sets[:, None] & sets == sets
    total, choices = np.zeros(len(sets)), []
    for _ in range(MAX_BLOCKS):
        options = np.where(inside, value + total[sets[:, None] ^ sets], -np.inf)
        total = options.max(axis=1)
        choices.append(options.argmax(axis=1))
    left, parts = len(sets) - 1, []
    for choice in reversed(choices):
        parts.append(choice[left])
        left ^= choice[left]
    return np.array([part - 1 for part in parts if part], dtype=int)
