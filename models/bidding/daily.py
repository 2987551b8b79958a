"""The exact problem, and that of the daily bid, which looks beyond one fan and beyond midnight."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from models.arrays import Floats
from models.planning.problem import Extra, NextDay, Policy, Problem
from models.portfolio.company import Company, DaysAhead, days_ahead
from models.portfolio.plant import Plant
from models.scenarios.fan import Fan
from models.units.thermal.forms import needs_scenarios
from models.units.thermal.midnight import before_outages, ceiling_mw, end_value
from models.units.thermal.profiles import ProfileSearch
from models.units.thermal.states import least_periods, ramps_bind
from models.units.thermal.tax import grossed_up
from models.units.thermal.ticks import on_ticks, plant_on_ticks

EXACT_GAP = 1e-4
PRICE_LEVELS = 12
_GAP_WITH_SCENARIOS = 5e-3
_GAP_WITH_FLEXIBLE_UNITS = 1e-3
_PRICE_LEVELS_WITH_WIND = 5
_TRADE_FRICTION_EUR_PER_MWH = 0.5
# Beyond this many periods of ramped plants with curves, planning by scenario is too slow.
_MOST_RAMPED_PERIODS = 400
_MOST_HOURS_AHEAD = 168
_MOST_UNIT_SETS_COMBINED = 4


def exact_problem(company: Company, fan: Fan, extra: Extra | None = None) -> Problem:
    fan = (
        fan.with_imbalance_prices(company.portfolio.strategy.imbalance_penalty)
        if company.farms
        else fan
    )
    company = replace(company, flexible=tuple(unit.expecting(fan) for unit in company.flexible))
    return Problem(grossed_up(company), fan, extra=extra, tax_rate=company.tax_rate)


def daily_problem(company: Company, fan: Fan, extra: Extra | None = None) -> Problem:
    """Limits on ticks, shared price levels, and a value on the state at midnight."""
    exact = exact_problem(company, fan, extra)
    company, strategy, horizon = exact.company, company.portfolio.strategy, company.horizon
    # Plants that start after the auction do so for the wind, and `extra` may name the farms.
    plans_wind = bool(company.farms) and (
        strategy.commitment == "per_scenario" or extra is not None
    )
    ramped = sum(plant.orders == "curves" and ramps_bind(plant) for plant in company.plants)
    is_large = ramped * horizon.periods > _MOST_RAMPED_PERIODS
    valued = company.plants if strategy.look_ahead else ()
    policy = Policy(
        price_levels=strategy.price_levels
        or (_PRICE_LEVELS_WITH_WIND if plans_wind else PRICE_LEVELS),
        bands=is_large if strategy.ramps is None else strategy.ramps == "band",
        end_values={plant.id: end_value(plant, horizon, fan) for plant in valued},
        trade_friction=_TRADE_FRICTION_EUR_PER_MWH,
        is_daily=True,
        available_mw={plant.id: plant.capacity_mw for plant in company.plants},
        farms_at_forecast=not plans_wind,
    )
    return replace(exact, company=on_ticks(company), policy=policy)


def daily_gap(problem: Problem) -> float:
    if gap := problem.company.portfolio.strategy.gap:
        return gap
    if any(p.ramps or needs_scenarios(problem, p) for p in problem.company.plants):
        return _GAP_WITH_SCENARIOS
    return _GAP_WITH_FLEXIBLE_UNITS if problem.company.flexible else EXACT_GAP


def ready_for_tomorrow(problem: Problem) -> Problem:
    """The day must end so that the next days' known outages and contracts can be met.

    Returns the same problem if every end allows that.
    """
    company, horizon = problem.company, problem.company.horizon
    if horizon.day is None or not company.plants:
        return problem
    periods = max(_periods_of_memory(plant, company) for plant in company.plants)
    ahead = days_ahead(company, min(periods, horizon.periods_in(_MOST_HOURS_AHEAD)))
    plants, values, ceilings = list(company.plants), dict(problem.policy.end_values), {}
    for number, plant in enumerate(company.plants):
        ceiling = ceilings[plant.id] = ceiling_mw(plant, horizon, ahead.capacity_mw[plant.id])
        if ahead.capacity_mw[plant.id].min() < plant.rated_mw:
            value = values.get(plant.id) or tuple(map(np.zeros, least_periods(plant, horizon)))
            careful, value = before_outages(plant, horizon, ceiling, value)
            careful = plant_on_ticks(careful)
            # A plant that must trip tomorrow whatever it does today is left as it is.
            if ProfileSearch(careful, horizon, end_value=value).least_energy():
                plants[number], values[plant.id] = careful, value
    next_day = _next_day(company, ahead, ceilings)
    if next_day is None and tuple(plants) == company.plants:
        return problem
    ready = problem.with_policy(end_values=values, next_day=next_day)
    return replace(ready, company=replace(company, plants=tuple(plants)))


def _periods_of_memory(plant: Plant, company: Company) -> int:
    """For how long the state at midnight can limit what the plant does."""
    slowest_mw = min(plant.ramps.up_mw, plant.ramps.down_mw.min()) if plant.ramps else np.inf
    ramping = int(np.ceil(plant.rated_mw / max(slowest_mw, 0.1)))
    return sum(least_periods(plant, company.horizon)) + ramping + 1


def _next_day(company: Company, ahead: DaysAhead, ceilings: dict[str, Floats]) -> NextDay | None:
    """Only the periods in which a set of plants owes more than before, or can do less."""
    everyone, generic = tuple(ceilings), company.portfolio.generic_unit
    bought_mw = generic.vpp_mw + generic.purchase_limit_mw if generic else 0.0
    bilateral_mw = (ahead.bilateral_mw - bought_mw).clip(0)
    needs, kept = [], np.zeros(len(bilateral_mw), dtype=bool)
    for units in _unit_sets(everyone, [units for mw, units in ahead.futures_mw if mw.any()]):
        need_mw = bilateral_mw * (units == everyone)
        need_mw = need_mw + sum(mw for mw, of in ahead.futures_mw if set(of) <= set(units))
        covered_mw = sum(
            np.atleast_1d(f.due_mw)[-1] for f in company.futures if set(f.units) <= set(units)
        )
        covered_mw += company.bilateral_mw[-1] * (units == everyone and not generic)
        most_mw = np.array([ceilings[unit].max(axis=0) for unit in units])
        today_mw = [[plant.capacity_mw[-1]] for plant in company.plants if plant.id in units]
        has_fallen = np.diff(most_mw, prepend=today_mw).min(axis=0) < 0
        need_mw = np.minimum(need_mw, most_mw.sum(axis=0))
        for period, mw in enumerate(need_mw):
            covered_mw *= not has_fallen[period]
            kept[period] |= mw > covered_mw + 1e-6
            covered_mw = max(covered_mw, mw)
        needs.append((units, need_mw))
    if not kept.any():
        return None
    return NextDay(
        np.flatnonzero(kept),
        tuple((units, mw[kept]) for units, mw in needs),
        {unit: mw[:, kept] for unit, mw in ceilings.items()},
    )


def _unit_sets(
    everyone: tuple[str, ...], of_futures: list[tuple[str, ...]]
) -> list[tuple[str, ...]]:
    """All the plants, those of each future, and those of a few futures together."""
    sets = list(dict.fromkeys(of_futures))
    sizes = range(2, len(sets) + 1) if len(sets) <= _MOST_UNIT_SETS_COMBINED else ()
    unions = [set().union(*some) for size in sizes for some in combinations(sets, size)]
    in_order = [tuple(unit for unit in everyone if unit in union) for union in unions]
    return list(dict.fromkeys([everyone, *sets, *in_order]))
