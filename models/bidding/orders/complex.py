"""A scalable complex order: one schedule, which the auction takes if it pays, or not at all."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.impact import fan_faced_by, own_slope_eur
from models.bidding.orders.blocks import outcomes_of
from models.bidding.orders.candidates import Candidates
from models.bidding.orders.frames import unit_rows
from models.bidding.orders.steps import marginal_steps, valid_steps
from models.market.ticks import nearest_tick, tick_down
from models.planning.plan import ConditionalOrder, Offer
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.thermal.costs import running_cost_eur
from models.units.thermal.profiles import PointPaths, ProfileSearch

_QUANTILES = 12
_ROUNDS = 8


def best_complex_order(
    problem: Problem, search: ProfileSearch, off: Candidates
) -> ConditionalOrder:
    """The steps follow marginal cost, except that a ramped plant offers one profile.

    Steps that clear apart from each other might break its ramps.
    """
    fan, plant, off_eur = problem.fan, search.plant, -float(off.cost_eur[0])
    margins = welfare = search.margins_eur(fan.day_ahead)
    if problem.policy.impact:
        prices = fan_faced_by(problem, plant).day_ahead
        welfare = search.margins_eur(prices) - own_slope_eur(problem, search.output_mw(prices))
    paths, best = _best_schedule(search, welfare, off_eur, fan.probability)
    worth = _worth_eur(paths, margins)[best]
    points, taken = paths.points[best], worth > off_eur
    modes = search.point_mode[points]
    least_mw = most_mw = search.point_mw[points]
    if not plant.ramps:
        least_mw = np.choose(modes, [0, *(mode.min_mw for mode in plant.modes)])
        most_mw = np.choose(modes, [0, *(mode.max_mw for mode in plant.modes)])
    final_value = np.where(taken, paths.final_value_eur[best], off.final_value_eur[0])
    order = replace(
        outcomes_of(problem, off),
        most_mwh=float(problem.period_hours * most_mw.sum()),
        modes_taken=modes * taken[:, None],
        output_mw=search.output_mw(fan.day_ahead)[points, :, np.arange(fan.periods)].T
        * taken[:, None],
        profit_eur=worth.clip(off_eur) - final_value,
        final_value_eur=final_value,
    )
    other_eur = paths.switching_eur[best] - paths.final_value_eur[best] + off_eur
    return _with_rows(problem, plant, order, modes, least_mw, most_mw, other_eur)


def complex_order_for(
    problem: Problem, plant: Plant, off: Candidates, profile: Candidates
) -> ConditionalOrder:
    """For one profile that clears as it is, or for none."""
    order = outcomes_of(problem, off + profile)
    if not len(profile):
        return order
    modes, mw = profile.modes[0], profile.mw[0]
    running_eur = running_cost_eur(plant, modes, mw, problem.period_hours).sum()
    other_eur = profile.cost_eur[0] - running_eur - off.cost_eur[0]
    return _with_rows(problem, plant, order, modes, mw, mw, other_eur)


def _best_schedule(
    search: ProfileSearch, margins: Floats, off_eur: float, probability: Floats
) -> tuple[PointPaths, int]:
    """The schedule worth most when it runs only in the scenarios where it pays."""
    rank = margins.max(axis=0).sum(axis=1).argsort(kind="stable").argsort()
    members = rank >= np.unique(np.arange(_QUANTILES) * len(rank) // _QUANTILES)[:, None]
    for _ in range(_ROUNDS):
        weights = members * probability.clip(1e-12)
        found = search.best_paths(weights / weights.sum(axis=1, keepdims=True) @ margins)
        assert found is not None, "staying off is feasible"
        paths = found
        worth = _worth_eur(paths, margins)
        paying = np.where((worth > off_eur).any(axis=1, keepdims=True), worth > off_eur, members)
        if (paying == members).all():
            break
        members = paying
    return paths, int((worth.clip(off_eur) @ probability).argmax())


def _worth_eur(paths: PointPaths, margins: Floats) -> Floats:
    """By path and scenario."""
    worth = margins[paths.points, :, np.arange(margins.shape[2])].sum(axis=1)
    return worth + (paths.final_value_eur - paths.switching_eur)[:, None]


def _with_rows(
    problem: Problem,
    plant: Plant,
    order: ConditionalOrder,
    modes: Ints,
    least_mw: Floats,
    most_mw: Floats,
    other_eur: float,
) -> ConditionalOrder:
    """The fixed term is `other_eur` plus the running cost that the steps' prices leave out."""
    rules, offers = problem.company.horizon.rules, list[Offer]()
    most_mw = np.minimum(nearest_tick(most_mw), tick_down(plant.capacity_mw))
    least_mw, unpriced_eur = np.minimum(nearest_tick(least_mw), most_mw), other_eur
    for period in np.flatnonzero(modes).tolist():
        mode, low, high = plant.modes[modes[period] - 1], least_mw[period], most_mw[period]
        above = marginal_steps(mode, 0.0, low, high) if high > low else []
        cost = float(mode.cost(low))
        price = min([(cost - mode.cost.fixed) / max(low, 0.1), *(p - 0.01 for p, _ in above[:1])])
        price = round(float(np.clip(price, rules.price_floor, rules.price_ceiling)), 2)
        steps = valid_steps([(price, low), *above], rules.price_floor, rules.price_ceiling)
        offers.append((plant.id, period, "sell", steps))
        unpriced_eur += problem.period_hours * (cost - price * low)
    fixed_term = max(0, int(np.ceil(unpriced_eur - 1e-6)))
    rows = unit_rows(plant.id, fixed_term_eur=fixed_term, min_mw=least_mw, mode=modes)
    return replace(order, offers=offers, complex_orders=[rows] if offers else [])
