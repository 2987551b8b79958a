"""An exclusive group: a base that the plant runs anyway, and up to five blocks on top of it."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.impact import facing_own_slope, fan_faced_by, own_slope_eur
from models.bidding.orders.candidates import Candidates
from models.bidding.orders.frames import unit_rows
from models.bidding.orders.groups import Group, best_group
from models.market.ticks import cent_up
from models.planning.deadline import Deadline
from models.planning.plan import ConditionalOrder, Shares
from models.planning.problem import Problem
from models.units.thermal.midnight import profile_search
from models.units.thermal.profiles import ProfileSearch

_SAMPLED_SCENARIOS = 8
_OTHER_BASES = 3


def best_exclusive_group(
    problem: Problem, search: ProfileSearch, least: Candidates, shares: Shares, deadline: Deadline
) -> tuple[ConditionalOrder, Candidates, Group]:
    """The order, its base and its group. `least` is the plant's profile with the least energy."""
    plant, found = search.plant, []
    # Without a duty, the least profile only comes down from the starting state, under all others.
    has_duty = search.floor_mw.any() or plant.given_modes is not None or problem.policy.next_day
    for base in [
        least,
        *(_other_bases(problem, search, least, shares, deadline) if has_duty else ()),
    ]:
        above = profile_search(problem, plant, shares, base.mw[0]) if has_duty else search
        group = sized_group(problem, above, base, shares, deadline)
        order = exclusive_group(problem, plant.id, base, group.blocks, shares)
        is_best = group.is_exhaustive and not plant.ramps and not base.mw.any()
        order = replace(order, search_slack_eur=group.slack_eur, is_best_possible=is_best)
        found.append((order, base, group))
    return max(found, key=lambda each: round(each[0].objective_eur(problem.fan.probability), 4))


def sized_group(
    problem: Problem, above: ProfileSearch, base: Candidates, shares: Shares, deadline: Deadline
) -> Group:
    """With a slope, the profiles are those with the most welfare, and keep their true costs."""
    if problem.policy.impact is None:
        return best_group(above, base, problem.fan, deadline)

    def with_slope(profiles: Candidates, times: int) -> Candidates:
        added_eur = own_slope_eur(problem, profiles.mw).sum(axis=1)
        return replace(profiles, cost_eur=profiles.cost_eur + times * added_eur)

    plant = facing_own_slope(problem, above.plant)
    search = profile_search(problem, plant, shares, above.floor_mw, above.ceiling_mw)
    group = best_group(search, with_slope(base, 1), fan_faced_by(problem, plant), deadline)
    return replace(group, blocks=with_slope(group.blocks, -1), tried=with_slope(group.tried, -1))


def _other_bases(
    problem: Problem, search: ProfileSearch, least: Candidates, shares: Shares, deadline: Deadline
) -> list[Candidates]:
    """Blocks only add to the base, so a base rules out every profile that is below it somewhere.

    That matters where the plant can meet a duty in several ways, as by starting earlier or by
    stopping later. Each other base is the least that lies under one good profile.
    """
    fan, floor_mw = problem.fan, search.floor_mw
    lowest_mw = np.maximum(floor_mw, min(mode.min_mw for mode in search.plant.modes)) * (
        floor_mw > 0
    )
    if (least.mw <= lowest_mw + 1e-6).all() or (deadline.passed and fan.scenarios > 1):
        return []
    mean = fan.probability @ fan.day_ahead
    by_price = fan.day_ahead[fan.day_ahead.mean(axis=1).argsort(kind="stable")]
    sample = by_price[:: max(1, fan.scenarios // _SAMPLED_SCENARIOS)]
    good = search.best_profiles(np.vstack([mean, sample]))
    assert good is not None, "the least profile is feasible"
    bases, good_mw = list[Candidates](), Candidates.of(search, good).mw
    for mw, exact_mw in zip(good_mw, good.mw, strict=True):
        is_ruled_out = all((mw < base.mw - 1e-6).any() for base in [least, *bases])
        if is_ruled_out and len(bases) < _OTHER_BASES:
            under = profile_search(
                problem, search.plant, shares, floor_mw, np.maximum(mw, exact_mw)
            )
            if profile := under.least_energy(mean):
                bases.append(Candidates.of(under, profile))
    return bases


def exclusive_group(
    problem: Problem, unit: str, base: Candidates, blocks: Candidates, shares: Shares
) -> ConditionalOrder:
    """Each block's price is its cost over the base, divided by its energy over the base."""
    company, hours, rules = problem.company, problem.period_hours, problem.company.horizon.rules
    blocks = blocks[blocks.mw.sum(axis=1).argsort(kind="stable")]
    extra_mw = (blocks.mw - base.mw).round(1)
    price = cent_up((blocks.cost_eur - base.cost_eur) / (hours * extra_mw.sum(axis=1)))
    price = price.clip(rules.price_floor, rules.price_ceiling)
    sure_mw: Floats = (base.mw[0] - shares.bilateral[unit]).round(1)
    return replace(
        outcomes_of(problem, base + blocks),
        offers=[
            (unit, period, "sell", [(company.must_run_price, mw)])
            for period, mw in enumerate(sure_mw.tolist())
            if mw > 0
        ],
        blocks=[
            unit_rows(unit, block=n + 1, price=price[n], mw=extra_mw[n], mode=blocks.modes[n])
            for n in range(len(blocks))
        ],
    )


def outcomes_of(problem: Problem, profiles: Candidates) -> ConditionalOrder:
    """An order, as yet without rows, of which the auction takes the profile that is worth most.

    The first profile is what the plant runs if nothing clears.
    """
    hours = problem.period_hours
    worth = profiles.worth_eur(problem.fan.day_ahead, hours)
    taken = profiles[worth.argmax(axis=0)]
    return ConditionalOrder(
        modes=profiles.modes[0],
        offers=[],
        blocks=[],
        complex_orders=[],
        most_mwh=float(hours * profiles.mw.sum(axis=1).max()),
        modes_taken=taken.modes,
        output_mw=taken.mw,
        profit_eur=worth.max(axis=0) - taken.final_value_eur,
        final_value_eur=taken.final_value_eur,
    )
