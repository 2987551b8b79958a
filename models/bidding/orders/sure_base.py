"""Blocks on a sure base: in the hours that a plant all but surely runs, steps follow the price.

A block fixes its MW before the price is known. Where the plant runs whichever block clears, its
minimum can be a simple offer instead, and the rest of its range steps at marginal cost.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.bidding.impact import facing_own_slope, fan_faced_by, own_slope_eur
from models.bidding.orders.blocks import exclusive_group, sized_group
from models.bidding.orders.candidates import Candidates
from models.bidding.orders.steps import marginal_steps, valid_steps
from models.market.ticks import cents, tick_down
from models.planning.deadline import Deadline
from models.planning.plan import ConditionalOrder, Offer, Shares
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.flexible.curves import sure_sale_price
from models.units.thermal.costs import follow_prices, running_cost_eur
from models.units.thermal.midnight import profile_search
from models.units.thermal.profiles import ProfileSearch

# A base is tried for the periods in which the plain group runs with at least these probabilities.
_CERTAINTIES = (0.97, 0.8)


@dataclass(frozen=True, eq=False)
class PlainGroup:
    """A plant's best order without steps. `profiles` are its base, and then its blocks."""

    search: ProfileSearch
    order: ConditionalOrder
    profiles: Candidates


def may_have_sure_base(problem: Problem, plant: Plant) -> bool:
    """Steps that clear apart from each other could break a ramp, a mode's range or a limit."""
    is_free = not plant.ramps and len(plant.modes) == 1 and not problem.is_limited(plant)
    is_wanted = problem.company.portfolio.strategy.sure_base and problem.policy.is_daily
    return is_wanted and is_free and problem.company.must_run_price <= 0


def best_with_sure_base(
    problem: Problem, plain: PlainGroup, shares: Shares, deadline: Deadline
) -> ConditionalOrder:
    """The best of the plain group and a few with steps."""
    plant, best = plain.search.plant, replace(plain.order, is_best_possible=False)
    most_eur, base_price = _welfare_eur(problem, plant, plain.profiles), _base_price(problem, plain)
    for base in _bases(problem, plain, shares, deadline):
        if np.isnan(base_price[base.modes[0] > 0]).any():
            continue
        ceiling_mw = np.where(base.modes[0] > 0, base.mw[0], np.inf)
        beside = profile_search(problem, plant, shares, base.mw[0], ceiling_mw)
        group = sized_group(problem, beside, base, shares, deadline)
        eur = _welfare_eur(problem, plant, base + group.blocks)
        eur += _welfare_of_steps_eur(problem, plant, base)
        if eur > most_eur + 0.01:
            order = exclusive_group(problem, plant.id, base, group.blocks, shares)
            order = _with_steps(problem, plant, order, base, base_price, shares.bilateral[plant.id])
            best, most_eur = replace(order, search_slack_eur=group.slack_eur), eur
    return best


def _base_price(problem: Problem, plain: PlainGroup) -> Floats:
    """By period, a price that clears in every scenario, or NaN if the portfolio allows none.

    It is below 0, where it needs collateral, only if the fan is, or if the plant must run anyway.
    """
    company, prices = problem.company, problem.fan.day_ahead
    has_limit = company.portfolio.strategy.max_collateral_eur is not None
    lowest = 0.0 if has_limit else company.must_run_price
    price = np.maximum(sure_sale_price(problem, prices).clip(max=0), lowest)
    price = np.where(price <= prices.min(axis=0), price, np.nan)
    return np.where(plain.profiles.modes[0] > 0, company.must_run_price, price)


def _bases(
    problem: Problem, plain: PlainGroup, shares: Shares, deadline: Deadline
) -> Iterator[Candidates]:
    """Each is the least profile that runs in the sure periods."""
    fan, plant = problem.fan, plain.search.plant
    runs = fan.probability @ (plain.order.modes_taken > 0)
    least_mw = max(plant.modes[0].min_mw, 0.1)
    for is_sure in np.unique([runs >= certainty for certainty in _CERTAINTIES], axis=0):
        if is_sure.any() and not deadline.passed:
            floor_mw = np.maximum(plain.search.floor_mw, least_mw * is_sure)
            under = profile_search(problem, plant, shares, floor_mw)
            if profile := under.least_energy(fan.probability @ fan.day_ahead):
                yield Candidates.of(under, profile)


def _welfare_eur(problem: Problem, plant: Plant, profiles: Candidates) -> float:
    """Expected, if the auction takes the best one. Without a slope, welfare is profit."""
    fan = fan_faced_by(problem, plant)
    worth = profiles.worth_eur(fan.day_ahead, problem.period_hours)
    worth -= own_slope_eur(problem, profiles.mw).sum(axis=1)[:, None]
    return float(worth.max(axis=0) @ fan.probability)


def _welfare_of_steps_eur(problem: Problem, plant: Plant, base: Candidates) -> float:
    fan, sloped, mw = fan_faced_by(problem, plant), facing_own_slope(problem, plant), base.mw[0]
    free, held = (
        follow_prices(sloped, base.modes[0], mw, ceiling_mw, fan.day_ahead)[1]
        for ceiling_mw in (np.inf, mw)
    )
    return float(problem.period_hours * fan.probability @ (free - held))


def _with_steps(
    problem: Problem,
    plant: Plant,
    order: ConditionalOrder,
    base: Candidates,
    base_price: Floats,
    bilateral_mw: Floats,
) -> ConditionalOrder:
    """The order with steps from its base to its capacity, and what they sell in each scenario."""
    company, prices, hours = problem.company, problem.fan.day_ahead, problem.period_hours
    limits = company.must_run_price, company.horizon.rules.price_ceiling
    sure_mw, most_mw = (
        (base.mw[0] - bilateral_mw).round(1),
        tick_down(plant.capacity_mw - bilateral_mw),
    )
    offers, added_mw = list[Offer](), np.zeros(prices.shape)
    for period in np.flatnonzero(base.modes[0]).tolist():
        range_mw = float(bilateral_mw[period]), float(sure_mw[period]), float(most_mw[period])
        above = valid_steps(marginal_steps(plant.modes[0], *range_mw), *limits)
        for price, mw in above:
            added_mw[:, period] += mw * (cents(prices[:, period]) >= round(100 * price))
        if steps := valid_steps([(float(base_price[period]), sure_mw[period]), *above], *limits):
            offers.append((plant.id, period, "sell", steps))
    before_eur, after_eur = (
        running_cost_eur(plant, base.modes, base.mw + mw, hours) for mw in (0, added_mw)
    )
    return replace(
        order,
        offers=offers,
        sure_mw=sure_mw,
        most_mwh=order.most_mwh + hours * float((most_mw - sure_mw) @ (base.modes[0] > 0)),
        output_mw=order.output_mw + added_mw,
        profit_eur=order.profit_eur
        + (hours * prices * added_mw - after_eur + before_eur).sum(axis=1),
    )
