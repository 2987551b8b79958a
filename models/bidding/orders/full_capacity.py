"""A daily bid offers all available capacity, and puts at the floor only what must run.

Power beyond the plan, either way, is offered at its cost plus or minus the cost of undoing it. That
is `imbalance_penalty`: what it costs not to deliver a sale, or to deliver what was not sold.
Power that no schedule could deliver would always be undone at a loss, so it goes at the ceiling.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.orders.steps import step_cost, valid_steps
from models.market.rules import MAX_STEPS, PRICE_TICK
from models.market.ticks import cent_up, cents, nearest_tick, tick_down, tick_up
from models.planning.plan import Offer, OfferStep, Plan, Shares
from models.planning.problem import Problem
from models.portfolio.plant import Farm, Mode, Plant
from models.units.farm.forecast import expected_mw, offer_price
from models.units.flexible.curves import sure_sale_price
from models.units.thermal.costs import cost_segments
from models.units.thermal.states import most_output_mw

_LOWEST_PRICE_OFF_THE_FLOOR = -100.0


@dataclass(frozen=True, eq=False)
class InFull:
    """A unit's sale steps by period, and the range of them that its plan counts on."""

    steps: list[list[OfferStep]]
    least_mw: Floats
    most_mw: Floats


def offer_in_full(
    problem: Problem, plan: Plan, shares: Shares, modes: dict[str, Ints], offers: list[Offer]
) -> tuple[list[Offer], dict[str, InFull]]:
    """`modes` is each plant's schedule if no conditional order clears."""
    company = problem.company
    steps: dict[str, list[list[OfferStep]]] = {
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
    problem: Problem,
    plant: Plant,
    plan: Plan,
    shares: Shares,
    modes: Ints,
    steps: list[list[OfferStep]],
) -> InFull:
    company, rules = problem.company, problem.company.horizon.rules
    share, order = shares.bilateral[plant.id], plan.orders.get(plant.id)
    most_mw = np.array([sum(mw for _, mw in each) for each in steps]).round(1)
    least_mw = np.array([sum(mw for p, mw in of if p <= company.must_run_price) for of in steps])
    least_mw = np.maximum(least_mw, order.sure_mw if order else 0.0)
    if order and order.complex_orders:
        modes, least_mw = order.complex_orders[0]["mode"], 0 * least_mw
    blocks: list[dict[str, Any]] = order.blocks if order else []
    offered_mw = most_mw + np.max([0 * share, *(block["mw"] for block in blocks)], axis=0)
    rest_mw = (tick_down(problem.policy.available_mw[plant.id] - share) - offered_mw).round(1)
    possible_mw = tick_down(most_output_mw(plant, company.horizon) - share) - offered_mw
    possible_mw = np.minimum(possible_mw.clip(0), rest_mw).round(1)
    minimum_mw = np.choose(modes, [0, *(mode.min_mw for mode in plant.modes)])
    must_run_mw = tick_up(np.maximum(minimum_mw - share, shares.futures_of(plant.id)))
    above, at_most, full = (
        _above_plan(problem, plant, modes),
        _needed_below(problem, plant, shares),
        [],
    )
    for period, planned in enumerate(steps):
        if (optional_mw := least_mw[period] - must_run_mw[period]) > 0.05 and modes[period]:
            mw = (share[period] + must_run_mw[period], share[period] + least_mw[period])
            cost = step_cost(plant.modes[modes[period] - 1], *mw)
            price = max(float(cent_up(cost - _undo(problem))), _LOWEST_PRICE_OFF_THE_FLOOR)
            price = min(price, at_most[period], *(p for p, _ in planned[1:2]))
            planned = [(planned[0][0], must_run_mw[period]), (price, optional_mw), *planned[1:]]
            planned = valid_steps(planned, company.must_run_price, rules.price_ceiling)
        if rest_mw[period] > 0:
            price = max([above[period], *(p + PRICE_TICK for p, _ in planned[-1:])])
            rest = [(min(price, rules.price_ceiling), possible_mw[period])]
            rest += [(rules.price_ceiling, rest_mw[period] - possible_mw[period])]
            planned = valid_steps([*planned, *rest], rules.price_floor, rules.price_ceiling)
        full.append(_at_most_25(planned))
    return InFull(full, least_mw.round(1), most_mw)


def _undo(problem: Problem) -> float:
    return problem.company.portfolio.strategy.imbalance_penalty


def _above_plan(problem: Problem, plant: Plant, modes: Ints) -> list[float]:
    """By period, the price of power that the plant could produce beyond its plan."""
    in_mode_mw = np.choose(modes, [0, *(mode.max_mw for mode in plant.modes)])
    running = np.choose(modes, [0, *map(top_marginal_cost, plant.modes)])
    standby = np.choose(modes, [standby_cost(plant, n) for n in range(len(plant.modes) + 1)])
    cost = np.where(in_mode_mw < plant.capacity_mw, standby, running)
    if problem.is_limited(plant):
        # The plan kept the limit rather than sell at the fan's highest price.
        cost = np.maximum(cost, problem.fan.day_ahead.max())
    return cent_up(cost + _undo(problem)).tolist()


def _needed_below(problem: Problem, plant: Plant, shares: Shares) -> Floats:
    """By period, the most that planned power may ask: no price of the fan, if a duty needs it.

    A limit needs all of it. Tomorrow's contracts need the last ramp of the day.
    """
    periods = problem.fan.periods
    needed = np.full(periods, problem.is_limited(plant))
    if plant.ramps and np.any(shares.next_day_mw.get(plant.id, 0)):
        ramping = (plant.rated_mw - plant.modes[0].min_mw) / max(plant.ramps.up_mw, 0.1)
        needed |= np.arange(periods) >= periods - ramping
    return np.where(needed, cents(problem.fan.day_ahead.min(axis=0)) / 100, np.inf)


def _at_most_25(steps: list[OfferStep]) -> list[OfferStep]:
    """The narrowest steps of the marginal cost curve join the next dearer ones."""
    while len(steps) > MAX_STEPS:
        at = min(range(2, len(steps) - 3), key=lambda n: steps[n][1] + steps[n + 1][1])
        steps[at : at + 2] = [(steps[at + 1][0], round(steps[at][1] + steps[at + 1][1], 1))]
    return steps


def _farm(problem: Problem, farm: Farm, steps: list[list[OfferStep]]) -> InFull:
    """At least what it expects to produce, at the price below which it stops.

    What charges a store behind its connection goes at a price that is sure to clear.
    """
    planned_mw = [sum(mw for _, mw in each) for each in steps]
    offered_mw = np.maximum(planned_mw, expected_mw(problem, farm)).round(1)
    price = offer_price(problem, farm)
    sure_mw = np.minimum(nearest_tick(farm.must_run_mw), offered_mw)
    sure_price, rules = (
        sure_sale_price(problem, problem.fan.day_ahead).clip(max=price),
        problem.company.horizon.rules,
    )
    by_period = zip(sure_price.tolist(), sure_mw.tolist(), offered_mw.tolist(), strict=True)
    full = [
        valid_steps([(low, sure), (price, mw - sure)], rules.price_floor, rules.price_ceiling)
        for low, sure, mw in by_period
    ]
    return InFull(full, 0 * offered_mw, offered_mw)
