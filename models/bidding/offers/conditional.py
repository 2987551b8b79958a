"""Orders that let the auction choose a plant's schedule: exclusive groups and complex orders."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.foresight import foresight_eur
from models.bidding.offers.curves import Offer
from models.bidding.offers.frames import unit_rows
from models.bidding.offers.groups import EXACT_SCENARIOS, Candidates, best_group
from models.bidding.offers.steps import marginal_steps, valid_steps
from models.bidding.offers.ticks import cent_up, nearest_tick, plant_on_ticks, tick_up
from models.bidding.problem import Problem, Shares
from models.bidding.profiles import Paths, States
from models.portfolio.plant import Plant

# Low enough that saving a tick of energy outweighs any cost.
LEAST_ENERGY_PRICE = -1e9
_QUANTILES = 12
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Conditional:
    """One plant's order. `modes` is what it does if the auction takes nothing.

    `modes_taken`, `output_mw` and `profit_eur` are by scenario. `objective_eur` adds the value of
    the final state, and `headroom_eur` bounds what a better order could add to that.
    """

    modes: Ints
    offers: list[Offer]
    blocks: list[dict[str, Any]]
    complex_orders: list[dict[str, Any]]
    modes_taken: Ints
    output_mw: Floats
    profit_eur: Floats
    objective_eur: float
    headroom_eur: float


def conditional_order(problem: Problem, plant: Plant, shares: Shares) -> Conditional | None:
    """None if the plant's obligations leave no room for its kind of order."""
    bilateral_mw = shares.bilateral[plant.id]
    if np.abs(bilateral_mw - nearest_tick(bilateral_mw)).max() > 1e-6:
        return None
    horizon, end_value = problem.company.horizon, problem.end_values.get(plant.id)
    plant, load_mw = plant_on_ticks(plant), tick_up(shares.load_of(plant.id))
    states = States(plant, horizon, load_mw, end_value)
    least = states.best_profiles(np.full((1, horizon.periods), LEAST_ENERGY_PRICE))
    if least is None or (plant.orders == "complex" and least.modes.any()):
        return None
    base = Candidates.of(states, least)
    bound_eur = foresight_eur(plant, horizon, problem.fan.day_ahead, end_value, base.mw[0])
    bound = float(problem.fan.probability @ bound_eur)
    if plant.orders == "complex":
        return _complex_order(problem, states, base, bound)
    states = States(plant, horizon, base.mw[0], end_value)
    return _exclusive_group(problem, states, base, bilateral_mw, bound)


def _exclusive_group(
    problem: Problem, states: States, base: Candidates, bilateral_mw: Floats, bound_eur: float
) -> Conditional:
    company, fan, unit = problem.company, problem.fan, states.plant.id
    hours, rules = problem.period_hours, company.horizon.rules
    group = best_group(states, base, fan)
    group = group[group.mw.sum(axis=1).argsort(kind="stable")]
    extra_mw = (group.mw - base.mw).round(1)
    price = cent_up((group.cost_eur - base.cost_eur) / (hours * extra_mw.sum(axis=1)))
    price = price.clip(rules.price_floor, rules.price_ceiling)
    blocks = [
        unit_rows(unit, block=n + 1, price=price[n], mw=extra_mw[n], mode=group.modes[n])
        for n in range(len(price))
    ]
    outcomes = base + group
    profit = outcomes.profit_eur(fan.day_ahead, hours)
    taken, value = outcomes[profit.argmax(axis=0)], profit.max(axis=0)
    forgone_eur = hours * fan.day_ahead @ bilateral_mw
    exact = fan.scenarios <= EXACT_SCENARIOS and not states.plant.ramps
    sure_mw = (base.mw[0] - bilateral_mw).round(1).tolist()
    return Conditional(
        modes=base.modes[0],
        offers=[
            (unit, t, "sell", [(company.must_run_price, mw)])
            for t, mw in enumerate(sure_mw)
            if mw > 0
        ],
        blocks=blocks,
        complex_orders=[],
        modes_taken=taken.modes,
        output_mw=taken.mw,
        profit_eur=value - forgone_eur - taken.end_eur,
        objective_eur=float(fan.probability @ (value - forgone_eur)),
        headroom_eur=0.0 if exact else max(0.0, bound_eur - float(fan.probability @ value)),
    )


def _best_commitment(
    states: States, margins: Floats, off_eur: float, probability: Floats
) -> tuple[Paths, int, Floats]:
    """The schedule worth most when it runs only in the scenarios where it pays; and its profit."""
    periods = np.arange(margins.shape[2])
    rank = margins.max(axis=0).sum(axis=1).argsort(kind="stable").argsort()
    members = rank >= np.arange(_QUANTILES)[:, None] * len(rank) // _QUANTILES
    for _ in range(_ROUNDS):
        weights = members * probability.clip(1e-12)
        found = states.best_paths(weights / weights.sum(axis=1, keepdims=True) @ margins)
        assert found is not None, "staying off is feasible"
        paths = found
        profit = margins[paths.points, :, periods].sum(axis=1) - paths.switching_eur[:, None]
        paying = np.where((profit > off_eur).any(axis=1, keepdims=True), profit > off_eur, members)
        if (paying == members).all():
            break
        members = paying
    best = int((profit.clip(off_eur) @ probability).argmax())
    return paths, best, profit[best]


def _complex_order(
    problem: Problem, states: States, off: Candidates, bound_eur: float
) -> Conditional:
    fan, plant, off_eur = problem.fan, states.plant, -float(off.cost_eur[0])
    margins = states.margins_eur(fan.day_ahead)
    paths, best, profit = _best_commitment(states, margins, off_eur, fan.probability)
    points, periods = paths.points[best], np.arange(fan.periods)
    modes, taken = states.point_mode[points], profit > off_eur
    offers, min_mw, unpriced_eur = _complex_steps(problem, states, points)
    fixed_term = max(0, int(np.ceil(unpriced_eur + paths.switching_eur[best] + off_eur - 1e-6)))
    end_eur = np.where(taken, paths.end_eur[best], off.end_eur[0])
    order = unit_rows(plant.id, fixed_term_eur=fixed_term, min_mw=min_mw, mode=modes)
    return Conditional(
        modes=off.modes[0],
        offers=offers,
        blocks=[],
        complex_orders=[order] if offers else [],
        modes_taken=modes * taken[:, None],
        output_mw=states.output_mw(fan.day_ahead)[points, :, periods].T * taken[:, None],
        profit_eur=profit.clip(off_eur) - end_eur,
        objective_eur=float(fan.probability @ profit.clip(off_eur)),
        headroom_eur=max(0.0, bound_eur - float(fan.probability @ profit.clip(off_eur))),
    )


def _complex_steps(
    problem: Problem, states: States, points: Ints
) -> tuple[list[Offer], Floats, float]:
    """The steps, the minimum volumes, and the running cost that the steps' prices leave out."""
    plant, rules = states.plant, problem.company.horizon.rules
    offers: list[Offer] = []
    min_mw, unpriced_eur = np.zeros(len(points)), 0.0
    for period in np.flatnonzero(points).tolist():
        mode = plant.modes[states.point_mode[points[period]] - 1]
        # A ramped plant offers one profile, since steps that clear apart might not be followed.
        low = states.point_mw[points[period]] if plant.ramps else mode.min_mw
        above = [] if plant.ramps else marginal_steps(mode, 0.0, low, mode.max_mw[period])
        cost = float(mode.cost(low))
        price = min([(cost - mode.cost.fixed) / max(low, 0.1), *(p - 0.01 for p, _ in above[:1])])
        price = round(float(np.clip(price, rules.price_floor, rules.price_ceiling)), 2)
        steps = valid_steps([(price, low), *above], rules.price_floor, rules.price_ceiling)
        offers.append((plant.id, period, "sell", steps))
        min_mw[period] = low
        unpriced_eur += problem.period_hours * (cost - price * low)
    return offers, min_mw, unpriced_eur
