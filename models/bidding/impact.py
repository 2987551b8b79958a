"""The prices that each unit faces once the company's own net sale has moved them.

Orders are sized for the most welfare, as the auction judges them: each MWh counts at the price
that it meets, which takes half of slope × MW² from the income at the unmoved price. The company's
own profit would take all of it, and sizing for that would hold power back to raise the price.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.planning.problem import EndValue, Impact, Problem
from models.portfolio.plant import Plant, UnitState
from models.scenarios.fan import Fan
from models.units.farm.forecast import expected_mw, offer_price
from models.units.thermal.midnight import end_value, prices_tomorrow
from models.units.thermal.profiles import ProfileSearch

_MW_PER_GW = 1000
_ROUNDS = 2


def with_impact(problem: Problem) -> Problem:
    """The daily problem, with the portfolio's slope and what each unit will sell against it."""
    if not (slope := problem.company.portfolio.strategy.price_impact):
        return problem
    impact = _estimate(problem, slope, problem.company.plants)
    values = {**problem.policy.end_values, **_end_values(problem, slope, impact)}
    return problem.with_policy(impact=impact, end_values=values)


def fan_faced_by(problem: Problem, plant: Plant) -> Fan:
    """With the day-ahead prices that the other units leave it."""
    fan, impact = problem.fan, problem.policy.impact
    if impact is None:
        return fan
    return replace(fan, day_ahead=fan.day_ahead - impact.per_mw * impact.net_mw(without=plant.id))


def facing_own_slope(problem: Problem, plant: Plant) -> Plant:
    """With the fall of the price along its own output counted as a cost. It is never offered."""
    if (impact := problem.policy.impact) is None:
        return plant
    costs = (replace(m.cost, quadratic=m.cost.quadratic + impact.per_mw / 2) for m in plant.modes)
    modes = (replace(mode, cost=cost) for mode, cost in zip(plant.modes, costs, strict=True))
    return replace(plant, modes=tuple(modes))


def own_slope_eur(problem: Problem, mw: Floats) -> Floats:
    """That cost, in each period."""
    per_mw = problem.policy.impact.per_mw if problem.policy.impact else 0.0
    return problem.period_hours * per_mw / 2 * mw**2


def _estimate(problem: Problem, slope: float, plants: Sequence[Plant]) -> Impact:
    """From the cheapest up, each plant in turn answers the prices that the others leave."""
    impact = Impact(slope / _MW_PER_GW, _sold_by_the_rest_mw(problem), {})
    for plant in sorted(plants, key=lambda plant: plant.full_load_cost) * _ROUNDS:
        mw = _output_mw(problem.with_policy(impact=impact), plant)
        impact = replace(impact, plants_mw={**impact.plants_mw, plant.id: mw})
    return impact


def _end_values(problem: Problem, slope: float, today: Impact) -> dict[str, EndValue]:
    """For the plants whose orders are sized: the company moves tomorrow's prices too."""
    fan, horizon, plants = problem.fan, problem.company.horizon, problem.company.plants
    sized = [p for p in plants if p.id in problem.policy.end_values and p.orders != "curves"]
    if not sized:
        return {}
    runs_on = (fan.probability @ (today.plants_mw[p.id][:, -1] > 0) > 0.5 for p in plants)
    at_midnight = [
        replace(plant, state=UnitState(int(is_on), horizon.hours))
        for plant, is_on in zip(plants, runs_on, strict=True)
    ]
    prices = prices_tomorrow(horizon, fan)
    tomorrow = replace(problem, fan=replace(fan, day_ahead=prices, days_ahead=None))
    tomorrow = tomorrow.with_policy(impact=_estimate(tomorrow, slope, at_midnight))
    return {
        p.id: end_value(facing_own_slope(tomorrow, p), horizon, fan_faced_by(tomorrow, p))
        for p in sized
    }


def _output_mw(problem: Problem, plant: Plant) -> Floats:
    """By scenario and period, roughly: the plant knows the prices, and has no ramps or duties."""
    free = replace(facing_own_slope(problem, plant), ramps=None)
    final = problem.policy.end_values.get(plant.id)
    search = ProfileSearch(free, problem.company.horizon, end_value=final)
    profiles = search.best_profiles(fan_faced_by(problem, plant).day_ahead)
    return profiles.mw if profiles else np.zeros(problem.fan.day_ahead.shape)


def _sold_by_the_rest_mw(problem: Problem) -> Floats:
    """By scenario and period: the farms and the water, less what contracts take or buy."""
    company, prices = problem.company, problem.fan.day_ahead
    mw = np.zeros(prices.shape) - company.bilateral_mw - sum(each.mw for each in company.bought)
    for farm in company.farms:
        mw += expected_mw(problem, farm) * (prices >= offer_price(problem, farm))
    for store in company.stores:
        if store.water_value is not None:
            mw += store.discharge_mw * (prices >= store.sale_price(store.water_value))
            mw -= store.charge_mw * (prices < store.purchase_price(store.water_value))
    return mw
