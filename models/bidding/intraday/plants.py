"""The plants' part of an intraday auction: a run for each, and curves of cost around it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from models.arrays import Floats
from models.bidding.daily import daily_problem, ready_for_tomorrow
from models.bidding.intraday.curves import Curve, SessionInputs, UnitPlan
from models.bidding.intraday.replan import Replan, Run, state_after
from models.bidding.limits.next_day import parts_of_need
from models.bidding.orders.steps import marginal_steps
from models.market.ticks import tick_down, tick_up
from models.planning.problem import Problem
from models.portfolio.plant import Mode, Plant
from models.scenarios.fan import Fan
from models.units.thermal.midnight import reach_mw, ready_end
from models.units.thermal.profiles import MayEnd

_MOST_COST_STEPS = 8
_HIGHEST_SURCHARGE_EUR_PER_MWH = 2048.0
_HALVINGS = 12

Runs = Mapping[str, Run]


def plan_plants(session: SessionInputs, fan: Fan) -> tuple[list[UnitPlan], list[str]]:
    """The plans, and a note on each plant that has none."""
    expected = replace(Fan.certain(session.prices), days_ahead=fan.days_ahead)
    problem = daily_problem(session.company, expected)
    ready, replans, runs, notes = ready_for_tomorrow(problem), {}, {}, []
    may_end = _ready_ends(session, ready)
    for careful, plant in zip(ready.company.plants, problem.company.plants, strict=True):
        # Today comes first: if no run is ready for tomorrow, one that is not will do.
        replan = Replan(
            session, careful, ready.policy.end_values.get(plant.id), may_end.get(plant.id)
        )
        if (run := replan.best()) is None:
            replan = Replan(session, plant, problem.policy.end_values.get(plant.id))
            run = replan.best()
        if run is None:
            notes.append(
                f"{plant.id} has no run within its limits from the state that it is in, so it has "
                "no offers. Check its [[state]] and [[outage]] tables, or trade by hand."
            )
        else:
            replans[plant.id], runs[plant.id] = replan, run
    emitters = {unit: replan for unit, replan in replans.items() if problem.emits(replan.plant)}
    if emitters:
        runs |= _within_emission_limits(session, emitters, runs)
    return [_plan(replans[unit], run, unit in emitters) for unit, run in runs.items()], notes


def _ready_ends(session: SessionInputs, problem: Problem) -> dict[str, MayEnd]:
    """Each plant keeps the part of tomorrow's contracts that its standing run could deliver."""
    if (next_day := problem.policy.next_day) is None:
        return {}
    horizon, reach = session.horizon, {}
    for plant in problem.company.plants:
        now = session.standing.units[plant.id]
        end = state_after(plant.state, now.modes, now.output_mw, horizon.period_hours)
        state = (np.array([value]) for value in (end.mode, horizon.periods_in(end.hours), end.mw))
        reach[plant.id] = reach_mw(plant, horizon, next_day, *state)[0]
    due_mw = parts_of_need(problem.company, next_day, reach)
    return {p.id: ready_end(p, horizon, next_day, due_mw[p.id]) for p in problem.company.plants}


def _within_emission_limits(
    session: SessionInputs, replans: Mapping[str, Replan], runs: Runs
) -> Runs:
    """Charge for emitting, as little as keeps each gas within its limit.

    If the auctions so far have sold more than a limit allows, that amount stands for the limit.
    """
    company, first = session.company, session.first

    def emitted_kg(gas: str, new: Runs) -> float:
        kg = 0.0
        for plant in company.plants:
            mw = session.standing.units[plant.id].output_mw
            rest_mw = new[plant.id].mw if plant.id in new else mw[first:]
            kg += plant.kg_per_mwh[gas] * (mw[:first].sum() + rest_mw.sum())
        return kg * session.horizon.period_hours

    limits = company.portfolio.emissions.limits_kg
    caps_kg = {gas: max(limit, emitted_kg(gas, {})) for gas, limit in limits.items()}

    def fits(new: Runs) -> bool:
        return all(emitted_kg(gas, new) <= cap + 1e-6 for gas, cap in caps_kg.items())

    if fits(runs):
        return {}
    dirt = {
        unit: sum(replan.plant.kg_per_mwh[gas] / max(cap, 1.0) for gas, cap in caps_kg.items())
        for unit, replan in replans.items()
    }

    def charged(surcharge: float) -> Runs:
        per_dirt = surcharge / max(dirt.values())
        return {unit: r.best(per_dirt * dirt[unit]) or runs[unit] for unit, r in replans.items()}

    low, high = 0.0, _HIGHEST_SURCHARGE_EUR_PER_MWH
    best = charged(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if fits(tried := charged(middle)):
            high, best = middle, tried
        else:
            low = middle
    return _best_of(replans, best)


def _best_of(replans: Mapping[str, Replan], charged: Runs) -> Runs:
    """A charge may stop a whole plant to save a little. Then the standing runs earn more."""
    standing = {unit: replan.as_it_stands() for unit, replan in replans.items()}
    kept = {unit: run for unit, run in standing.items() if run}
    if len(kept) < len(replans):
        return charged
    return max(kept, charged, key=lambda runs: sum(run.worth_eur for run in runs.values()))


def _plan(replan: Replan, run: Run, emits: bool) -> UnitPlan:
    """A plant under an emission limit may produce less than its run, but no more."""
    plant, (lowest_mw, highest_mw) = replan.plant, replan.trade_range_mw
    least_mw, most_mw = _free_range_mw(replan, run)
    curves = [
        _curve(plant.modes[mode - 1], low, high, programme) if mode else Curve(0.0)
        for mode, low, high, programme in zip(
            run.modes.tolist(),
            least_mw.tolist(),
            (run.mw if emits else most_mw).tolist(),
            replan.programme_mw.tolist(),
            strict=True,
        )
    ]
    highest_mw = np.minimum(highest_mw, plant.capacity_mw)
    return UnitPlan(plant.id, run.modes, curves, lowest_mw.clip(0), highest_mw)


def _free_range_mw(replan: Replan, run: Run) -> tuple[Floats, Floats]:
    """Around the run, the outputs that the plant can follow whichever of them the prices choose."""
    plant, mw = replan.plant, run.mw
    low = np.array([0.0, *(mode.min_mw for mode in plant.modes)])[run.modes]
    high = np.choose(run.modes, [0 * low, *(mode.max_mw for mode in plant.modes)])
    low, high = np.maximum(low, replan.floor_mw), np.minimum(high, replan.ceiling_mw)
    if plant.ramps:
        below_mw, above_mw = _ramp_room_mw(plant, run)
        low, high = np.maximum(low, mw - below_mw), np.minimum(high, mw + above_mw)
    low, high = tick_up(low), tick_down(high)
    for number, mode in enumerate(plant.modes, 1):
        for begins, ends in mode.forbidden_mw:
            low = np.where((run.modes == number) & (begins < low) & (low < ends), ends, low)
            high = np.where((run.modes == number) & (begins < high) & (high < ends), begins, high)
    return np.minimum(low, mw), np.maximum(high, mw)


def _ramp_room_mw(plant: Plant, run: Run) -> tuple[Floats, Floats]:
    """Below and above the run. Two neighbouring periods share what their ramp has to spare.

    The last period has none, since the next day starts from it.
    """
    ramps, on, mw = plant.ramps, run.modes > 0, run.mw
    assert ramps is not None
    was_on = np.append(plant.state.mode > 0, on[:-1])
    rise = mw - np.append(np.nan if plant.state.mw is None else plant.state.mw, mw[:-1])
    tied = on & was_on & ~np.isnan(rise)
    spare_up = np.where(tied, (ramps.up_by_period_mw - rise) / 2, np.inf)
    spare_down = np.where(tied, (ramps.down_mw + rise) / 2, np.inf)
    below = np.minimum(spare_down, np.append(spare_up[1:], 0))
    above = np.minimum(spare_up, np.append(spare_down[1:], 0))
    above = np.minimum(above, np.where(was_on, np.inf, ramps.startup_mw - mw))
    above[:-1] = np.minimum(above[:-1], np.where(on[1:], np.inf, ramps.shutdown_mw[1:] - mw[:-1]))
    return below.clip(0), above.clip(0)


def _curve(mode: Mode, least_mw: float, most_mw: float, programme_mw: float) -> Curve:
    steps = _cost_steps(mode, round(least_mw, 6), round(most_mw, 6))
    if any(begins < programme_mw < ends for begins, ends in mode.forbidden_mw):
        # It must leave the zone, one way or the other.
        return Curve(least_mw, steps, friction=0.0)
    return Curve(least_mw, steps)


@lru_cache(maxsize=4096)
def _cost_steps(mode: Mode, least_mw: float, most_mw: float) -> list[tuple[float, float]]:
    """Marginal cost, with neighbouring steps joined at their mean."""
    steps = marginal_steps(mode, 0.0, least_mw, most_mw) if most_mw > least_mw else []
    size = -(-len(steps) // _MOST_COST_STEPS) or 1
    joined = []
    for group in (steps[first : first + size] for first in range(0, len(steps), size)):
        width = sum(mw for _, mw in group)
        joined.append((sum(price * mw for price, mw in group) / width, width))
    return joined
