"""A daily bid offers all available capacity, and puts at the floor only what must run.

Power beyond the plan, either way, is offered at its cost plus or minus the cost of undoing it. That
is `imbalance_penalty`: what it costs not to deliver a sale, or to deliver what was not sold.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.orders.steps import step_cost, valid_steps
from models.market.rules import MAX_STEPS, PRICE_TICK
from models.market.ticks import cent_up, cents, tick_down, tick_up
from models.planning.plan import Offer, Plan, Shares, Step
from models.planning.problem import Problem
from models.portfolio.plant import Farm, Mode, Plant
from models.units.farm.forecast import expected_mw, offer_price
from models.units.thermal.costs import cost_segments


@dataclass(frozen=True, eq=False)
class InFull:
    """A unit's sale steps by period, and the range of them that its plan counts on."""

    steps: list[list[Step]]
    least_mw: Floats
    most_mw: Floats


def offer_in_full(
    problem: Problem, plan: Plan, shares: Shares, modes: dict[str, Ints], offers: list[Offer]
) -> tuple[list[Offer], dict[str, InFull]]:
    """`modes` is each plant's schedule if no conditional order clears."""
    company = problem.company
    steps: dict[str, list[list[Step]]] = {
        unit.id: [[] for _ in range(company.horizon.periods)] for unit in company.units
    }
    for unit, period, _, planned in offers:
        if unit in steps:
            steps[unit][period] = planned
    full = {
        p.id: _plant(problem, p, plan, shares, modes[p.id], steps[p.id]) for p in company.plants
    }
    full |= {farm.id: _farm(problem, farm, steps[farm.id]) for farm in company.farms}
    sales = [(u, t, "sell", each) for u, of in full.items() for t, each in enumerate(of.steps)]
    return [*sales, *(offer for offer in offers if offer[0] not in full)], full


def top_marginal_cost(mode: Mode) -> float:
    """EUR/MWh of its dearest MW."""
    return max(s.slope + 2 * mode.cost.quadratic * s.high_mw for s in cost_segments(mode))


def standby_cost(plant: Plant, above_mode: int) -> float:
    """EUR/MWh of running in a higher mode than planned.

    One hour at full load pays for the cold starts, and for the rest of the minimum up time at the
    minimum load.
    """
    largest = max(plant.modes, key=lambda mode: mode.rated_mw)
    eur = float(largest.cost(largest.rated_mw)) + plant.shutdown_cost_eur * (above_mode == 0)
    for mode in plant.modes[above_mode:]:
        eur += mode.startup_costs_eur[-1]
        eur += max(0.0, mode.min_up_hours - 1) * float(mode.cost(mode.min_mw))
    return max(eur / largest.rated_mw, *map(top_marginal_cost, plant.modes))


def _plant(
    problem: Problem, plant: Plant, plan: Plan, shares: Shares, modes: Ints, steps: list[list[Step]]
) -> InFull:
    company, rules, prices = problem.company, problem.company.horizon.rules, problem.fan.day_ahead
    undo, share = company.portfolio.strategy.imbalance_penalty, shares.bilateral[plant.id]
    most_mw = np.array([sum(mw for _, mw in each) for each in steps]).round(1)
    least_mw = np.array([sum(mw for p, mw in of if p <= company.must_run_price) for of in steps])
    order = plan.orders.get(plant.id)
    if order and order.complex_orders:
        modes, least_mw = order.complex_orders[0]["mode"], 0 * least_mw
    blocks: list[dict[str, Any]] = order.blocks if order else []
    block_mw = np.max([0 * share, *(block["mw"] for block in blocks)], axis=0)
    rest_mw = (tick_down(plant.capacity_mw - share) - most_mw - block_mw).round(1)
    minimum_mw = np.choose(modes, [0, *(mode.min_mw for mode in plant.modes)])
    must_run_mw = tick_up(np.maximum(minimum_mw - share, shares.futures_of(plant.id)))
    in_mode_mw = np.choose(modes, [0, *(mode.max_mw for mode in plant.modes)])
    running_cost = np.choose(modes, [0, *map(top_marginal_cost, plant.modes)])
    standby = np.choose(modes, [standby_cost(plant, n) for n in range(len(plant.modes) + 1)])
    above = np.where(in_mode_mw < plant.capacity_mw, standby, running_cost) + undo
    below_most = np.full(len(share), np.inf)
    if problem.is_limited(plant):
        # A limit makes power dearer or cheaper than its cost: by as much as the fan cannot reach.
        above, below_most = np.maximum(above, prices.max() + undo), cents(prices.min(axis=0)) / 100
    above, full = cent_up(above).clip(rules.price_floor, rules.price_ceiling), []
    for period, planned in enumerate(steps):
        if (optional_mw := least_mw[period] - must_run_mw[period]) > 0.05 and modes[period]:
            mw = (share[period] + must_run_mw[period], share[period] + least_mw[period])
            price = float(cent_up(step_cost(plant.modes[modes[period] - 1], *mw) - undo))
            price = min(price, below_most[period], *(p for p, _ in planned[1:2]))
            sure = [(planned[0][0], must_run_mw[period]), (price, optional_mw)]
            planned = valid_steps(
                [*sure, *planned[1:]], company.must_run_price, rules.price_ceiling
            )
        if rest_mw[period] > 0:
            price = max([above[period], *(p + PRICE_TICK for p, _ in planned[-1:])])
            rest = (min(price, rules.price_ceiling), rest_mw[period])
            planned = valid_steps([*planned, rest], rules.price_floor, rules.price_ceiling)
        full.append(_at_most_25(planned))
    return InFull(full, least_mw.round(1), most_mw)


def _at_most_25(steps: list[Step]) -> list[Step]:
    """The narrowest steps of the marginal cost curve join the next dearer ones."""
    while len(steps) > MAX_STEPS:
        at = min(range(2, len(steps) - 2), key=lambda n: steps[n][1] + steps[n + 1][1])
        steps[at : at + 2] = [(steps[at + 1][0], round(steps[at][1] + steps[at + 1][1], 1))]
    return steps


def _farm(problem: Problem, farm: Farm, steps: list[list[Step]]) -> InFull:
    """One step: at least what it expects to produce, at the price below which it stops."""
    planned_mw = [sum(mw for _, mw in each) for each in steps]
    offered_mw = np.maximum(planned_mw, expected_mw(problem, farm)).round(1)
    price = offer_price(problem, farm)
    return InFull(
        [[(price, mw)] * (mw > 0) for mw in offered_mw.tolist()], 0 * offered_mw, offered_mw
    )
