"""The orders that let the auction choose a plant's schedule: exclusive groups and complex orders.

A plant that no limit bears on gets its one best order. Under an emission limit, CVaR or a user's
constraints it gets several, from all that it could offer down to nothing, and the model chooses.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.orders.blocks import best_exclusive_group, exclusive_group
from models.bidding.orders.candidates import Candidates
from models.bidding.orders.complex import best_complex_order, complex_order_for
from models.bidding.orders.groups import best_among
from models.bidding.orders.sure_base import PlainGroup, best_with_sure_base, may_have_sure_base
from models.bidding.solve import Solved
from models.market.rules import MAX_BLOCKS
from models.market.ticks import nearest_tick, tick_down, tick_up
from models.planning.deadline import Deadline
from models.planning.plan import ConditionalOrder, Shares
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.thermal.midnight import profile_search
from models.units.thermal.profiles import Profiles, ProfileSearch
from models.units.thermal.ticks import plant_on_ticks

_SAMPLED_SCENARIOS = 12
_PRICE_CUTS = 12
_ENERGY_CAPS = 12
# How much of the weight goes to the scenarios in the tail, when blocks are chosen for CVaR.
_TAIL_WEIGHTS = (0.5, 0.95)


def conditional_orders(
    problem: Problem,
    plants: Sequence[Plant],
    shares: Shares,
    with_curves: Solved | None,
    deadline: Deadline,
) -> dict[str, list[ConditionalOrder]]:
    """By plant. Empty for one whose obligations leave no room for its kind of order.

    `with_curves` is the company's best plan with curves. A limited plant needs it.
    """
    found = {p.id: _orders_of(problem, p, shares, with_curves, deadline) for p in plants}
    # Sure bases add little, so they get only the time that is left once every plant has its order.
    return {
        unit: [best_with_sure_base(problem, plain, shares, deadline)] if plain else orders
        for unit, (orders, plain) in found.items()
    }


def _orders_of(
    problem: Problem, plant: Plant, shares: Shares, with_curves: Solved | None, deadline: Deadline
) -> tuple[list[ConditionalOrder], PlainGroup | None]:
    """Its orders, and its group if a sure base may improve on that."""
    bilateral_mw = shares.bilateral[plant.id]
    if np.abs(bilateral_mw - nearest_tick(bilateral_mw)).max() > 1e-6:
        return [], None
    is_limited, plant = problem.is_limited(plant), plant_on_ticks(plant)
    load_mw = np.minimum(tick_up(shares.load_of(plant.id)), plant.capacity_mw)
    search = profile_search(problem, plant, shares, load_mw)
    least = search.least_energy(problem.fan.probability @ problem.fan.day_ahead)
    if least is None or (plant.orders == "complex" and least.modes.any()):
        return [], None
    base = Candidates.of(search, least)
    if plant.orders == "complex":
        order, tried = best_complex_order(problem, search, base), base
    else:
        order, base, group = best_exclusive_group(problem, search, base, shares, deadline)
        tried = group.tried
        if may_have_sure_base(problem, plant):
            return [order], PlainGroup(search, order, base + group.blocks)
    if not (is_limited and with_curves):
        return [order], None
    planned = _planned_profiles(problem, plant, shares, load_mw, with_curves)
    bases = [base]
    if planned and plant.orders == "blocks":
        # Under the plan's lowest profile, a base keeps whatever limits the plan keeps.
        under = profile_search(problem, plant, shares, load_mw, planned.mw[0]).least_energy()
        bases += [planned[np.zeros(1, int)], *([Candidates.of(search, under)] if under else [])]
    tried += _modest_profiles(problem, search)
    tried = (tried + planned if planned else tried).distinct()
    more = (o for b in bases for o in _choices(problem, plant, shares, b, tried, with_curves))
    return list({_key(each): each for each in [order, *more]}.values()), None


def _choices(
    problem: Problem,
    plant: Plant,
    shares: Shares,
    base: Candidates,
    tried: Candidates,
    with_curves: Solved,
) -> Iterator[ConditionalOrder]:
    """The best order under each of several caps on energy, for the mean and for the tail."""
    energy = tried.mw.sum(axis=1)
    caps = np.linspace(base.mw.sum(), energy.max(), _ENERGY_CAPS + 1)
    planned = with_curves.plan.output_mw[plant.id].sum(axis=1)
    caps = np.unique([*caps, planned.min(), planned.max(), problem.fan.probability @ planned])
    gain = tried.gain_eur(base, problem.fan.day_ahead, problem.period_hours)
    for weights in _scenario_weights(problem, with_curves.scenario_profit_eur):
        for cap in caps:
            allowed = gain * weights * (energy <= cap + 1e-6)[:, None]
            if plant.orders == "complex":
                yield complex_order_for(problem, plant, base, tried[best_among(allowed, 1)])
            else:
                blocks = tried[best_among(allowed, MAX_BLOCKS)]
                yield exclusive_group(problem, plant.id, base, blocks, shares)


def _scenario_weights(problem: Problem, profit_eur: Floats) -> list[Floats]:
    probability, order = problem.fan.probability, profit_eur.argsort(kind="stable")
    if not problem.risk.shapes_plan:
        return [probability]
    tail, in_tail = 1 - problem.risk.confidence, np.zeros(len(order))
    in_tail[order] = np.diff(probability[order].cumsum().clip(max=tail), prepend=0) / tail
    return [probability, *((1 - w) * probability + w * in_tail for w in _TAIL_WEIGHTS)]


def _sample(values: Floats) -> Floats:
    """A few rows, from the one with the lowest sum to the one with the highest."""
    ranked = values[values.sum(axis=1).argsort(kind="stable")]
    return ranked[np.unique(np.linspace(0, len(ranked) - 1, _SAMPLED_SCENARIOS).astype(int))]


def _modest_profiles(problem: Problem, search: ProfileSearch) -> Candidates:
    """The best profiles if each MWh cost more, as it does when it uses up a limit."""
    prices = _sample(problem.fan.day_ahead)
    largest_cut = max(0.0, np.quantile(prices, 0.98) - search.plant.full_load_cost)
    cuts = np.linspace(0, largest_cut, _PRICE_CUTS)[:, None, None]
    profiles = search.best_profiles((prices - cuts).reshape(-1, prices.shape[1]))
    assert profiles is not None, "the least profile is feasible"
    return Candidates.of(search, profiles)


def _planned_profiles(
    problem: Problem, plant: Plant, shares: Shares, load_mw: Floats, with_curves: Solved
) -> Candidates | None:
    """The plan's least output in each period, and then its output in a few scenarios."""
    modes, output_mw = with_curves.plan.modes[plant.id][0], with_curves.plan.output_mw[plant.id]
    search = profile_search(problem, replace(plant, given_modes=modes), shares, load_mw)
    if (least := search.least_energy()) is None:
        return None
    mw = np.maximum(tick_down(np.vstack([output_mw.min(axis=0), _sample(output_mw)])), least.mw)
    parts = (least.modes, least.switching_eur, least.final_value_eur)
    modes, *eur = (values.repeat(len(mw), axis=0) for values in parts)
    return Candidates.of(search, Profiles(modes, mw, *eur))


def _key(order: ConditionalOrder) -> tuple[float, bytes, bytes]:
    return order.most_mwh, order.modes.tobytes(), order.output_mw.tobytes()
