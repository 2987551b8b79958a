"""Which of its formulations a plant gets. Each fast one says by its code when it is exact."""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Ints
from models.errors import InfeasibleError
from models.planning.plan import Shares
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.thermal.costs import follow_prices, is_convex
from models.units.thermal.midnight import profile_search
from models.units.thermal.states import ramps_bind


def needs_scenarios(problem: Problem, plant: Plant) -> bool:
    """False if the plant's output can just follow the price between two limits."""
    later_markets = plant.reserve_mw or plant.intraday_limit_mw or problem.after_auction
    if later_markets or problem.is_limited(plant) or problem.balances(plant):
        return True
    if problem.late_commitment:
        return True
    if ramps_bind(plant) and not problem.policy.bands:
        return True
    return bool(plant.ramps or problem.has_duties) and not all(map(is_convex, plant.modes))


def stands_alone(problem: Problem, plant: Plant) -> bool:
    """Whether the plant's best commitment depends on no other decision, nor on its own ramps."""
    shares_known = problem.decided.shares is not None or not problem.has_duties
    return shares_known and plant.ramps is None and not needs_scenarios(problem, plant)


@dataclass(frozen=True, eq=False)
class Alone:
    """`modes` is by period, `output_mw` by scenario and period, and `profit_eur` by scenario."""

    modes: Ints
    output_mw: Floats
    profit_eur: Floats
    final_value_eur: float


def plan_alone(problem: Problem, plant: Plant, shares: Shares) -> Alone:
    """The exact optimum of a plant that `stands_alone`, by dynamic programming on mean margins."""
    fan, load_mw = problem.fan, shares.load_of(plant.id)
    if plant.id in problem.decided.modes:
        plant = replace(plant, given_modes=problem.decided.modes[plant.id][0])
    search = profile_search(problem, plant, shares, load_mw)
    paths = search.best_paths(fan.probability[None, :] @ search.margins_eur(fan.day_ahead))
    if paths is None:
        raise InfeasibleError
    modes = search.point_mode[paths.points[0]]
    output_mw, margin = follow_prices(plant, modes, load_mw, np.inf, fan.day_ahead)
    profit_eur = problem.period_hours * margin - paths.switching_eur[0]
    return Alone(modes, output_mw, profit_eur, float(paths.final_value_eur[0]))


def widest_band(
    plant: Plant, modes: Ints, low_mw: Floats, high_mw: Floats, floor_mw: Floats
) -> tuple[Floats, Floats]:
    """Move a band's edges apart as far as the ramps allow, where the model was indifferent.

    No price in the fan tells such bands apart, but the real price may lie outside the fan.
    """
    ramps, mode, on = plant.ramps, plant.modes[0], modes > 0
    assert ramps is not None
    was_on, stays_on = np.append(plant.state.mode > 0, on[:-1]), np.append(on[1:], True)
    up = ramps.up_by_period_mw
    before = np.nan if plant.state.mw is None else plant.state.mw
    for_fall = np.append(before, high_mw[:-1]) - ramps.down_mw
    for_rise = np.append(high_mw[1:] - up[1:], 0)
    low = np.fmax(np.fmax(for_fall, for_rise), np.maximum(floor_mw, mode.min_mw)) * on
    low = np.minimum(low, low_mw)
    after_rise = np.where(was_on, np.append(before, low[:-1]) + up, ramps.startup_mw)
    next_fall, next_stop = (np.append(mw[1:], np.inf) for mw in (ramps.down_mw, ramps.shutdown_mw))
    before_fall = np.where(stays_on, np.append(low[1:], 0) + next_fall, next_stop)
    high = np.fmin(np.fmin(after_rise, before_fall), mode.max_mw) * on
    return low, np.maximum(high, high_mw)
