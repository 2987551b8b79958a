"""The five blocks of an exclusive group, chosen together.

A profile's profit is linear in the prices, so the best profile for a set of scenarios is the best
one at their mean prices. Choosing the group is then a matter of parting the fan into five sets.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.offers.ticks import nearest_tick
from models.bidding.profiles import Profiles, States
from models.market.rules import MAX_BLOCKS
from models.scenarios.fan import Fan

# Up to this many scenarios, every way of parting them is tried.
EXACT_SCENARIOS = 9
_FIRST_PROFILES = 200
_STARTS = 4
_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Candidates:
    """Whole-day profiles, each with its full cost net of the final state's value."""

    modes: Ints
    mw: Floats
    cost_eur: Floats
    end_eur: Floats

    @classmethod
    def of(cls, states: States, profiles: Profiles) -> "Candidates":
        mw = nearest_tick(profiles.mw)
        cost = states.running_eur(profiles.modes, mw).sum(axis=1) + profiles.switching_eur
        return cls(profiles.modes, mw, cost, profiles.end_eur)

    def __getitem__(self, kept: Ints) -> "Candidates":
        return Candidates(self.modes[kept], self.mw[kept], self.cost_eur[kept], self.end_eur[kept])

    def __add__(self, other: "Candidates") -> "Candidates":
        return Candidates(
            *(
                np.concatenate([a, b])
                for a, b in zip(vars(self).values(), vars(other).values(), strict=True)
            )
        )

    def profit_eur(self, prices: Floats, hours: float) -> Floats:
        """Shaped (candidate, scenario)."""
        return hours * self.mw @ prices.T - self.cost_eur[:, None]


def best_group(states: States, base: Candidates, fan: Fan) -> Candidates:
    """At most five profiles that each beat the base in some scenario."""
    hours, prices = states.horizon.period_hours, fan.day_ahead

    def best_for(members: Floats) -> Candidates:
        weights = members * fan.probability.clip(1e-12)
        profiles = states.best_profiles(weights @ prices / weights.sum(axis=1, keepdims=True))
        return Candidates.of(states, profiles) if profiles else base

    def gains(candidates: Candidates) -> Floats:
        more_energy = (candidates.mw > base.mw).any(axis=1, keepdims=True)
        gain = candidates.profit_eur(prices, hours) - base.profit_eur(prices, hours)
        return gain * fan.probability * more_energy

    if fan.scenarios <= EXACT_SCENARIOS:
        subsets = np.arange(1, 2**fan.scenarios)[:, None] >> np.arange(fan.scenarios) & 1
        pool = best_for(subsets)
        pool = pool[_best_parts((gains(pool) * subsets).sum(axis=1))] if len(pool.mw) > 1 else pool
        return pool[_used(gains(pool))]
    each = np.linspace(0, fan.scenarios - 1, min(fan.scenarios, _FIRST_PROFILES)).astype(int)
    pool = best_for(np.vstack([np.ones(fan.scenarios), each[:, None] == np.arange(fan.scenarios)]))
    rng = np.random.default_rng(0)
    groups = [
        np.zeros(MAX_BLOCKS, dtype=int),
        *rng.integers(len(pool.mw), size=(_STARTS - 1, MAX_BLOCKS)),
    ]
    gain, reached = gains(pool), -np.inf
    for _ in range(_ROUNDS):
        groups = [_swap_until_best(gain, group) for group in groups]
        totals = [gain[group].max(axis=0).clip(0).sum() for group in groups]
        if sum(totals) <= reached + 1e-6:
            break
        reached = sum(totals)
        members = np.unique(np.vstack([_winners(gain[group]) for group in groups]), axis=0)
        if members.any():
            pool += best_for(members[members.any(axis=1)])
            gain = gains(pool)
    group = groups[int(np.argmax(totals))]
    return pool[group[_used(gain[group])]]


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
