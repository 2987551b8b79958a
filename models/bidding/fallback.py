"""Simple plans that need no solver, for when it fails."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from models.arrays import Floats, Ints
from models.bidding.kinds import kind_of
from models.bidding.markets.balance_groups import balance_groups
from models.market.ticks import nearest_tick, tick_down, tick_up
from models.planning.plan import Plan, Shares
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.farm.connected import behind_connections
from models.units.farm.forecast import available_mw, run_at_forecast
from models.units.generic.trades import trade_limits_mw
from models.units.thermal.forms import needs_scenarios
from models.units.thermal.midnight import profile_search
from models.units.thermal.profiles import LEAST_ENERGY_PRICE, ProfileSearch


def fallback_plans(problem: Problem) -> Iterator[Plan]:
    """For a problem whose limits are on ticks. Contracts go to the plants in merit order.

    Each plant then runs on the mean price, or, in the second plan, only as far as it must.
    """
    mean_price = problem.fan.probability[None, :] @ problem.fan.day_ahead
    for use_vpp_first in (False, True) if problem.company.portfolio.generic_unit else (False,):
        if shares := _share_out(problem, use_vpp_first):
            for prices in (mean_price, np.full(mean_price.shape, LEAST_ENERGY_PRICE)):
                if plan := _flat_plan(problem, shares, prices):
                    yield plan


def _merit(problem: Problem, plant: Plant) -> tuple[float, bool, float]:
    rate = sum(plant.kg_per_mwh[gas] for gas in problem.emissions.limits_kg)
    return rate * plant.modes[0].min_mw, plant.state.mode == 0, plant.full_load_cost


def _share_out(problem: Problem, use_vpp_first: bool) -> Shares | None:
    company, horizon = problem.company, problem.company.horizon
    plants = sorted(company.plants, key=lambda plant: _merit(problem, plant))
    dear = np.full((1, horizon.periods), -LEAST_ENERGY_PRICE)
    fullest = [ProfileSearch(plant, horizon).best_profiles(dear) for plant in plants]
    capacity = np.array([f.mw[0] if f else 0 * dear[0] for f in fullest]).reshape(
        -1, horizon.periods
    )
    eligible = np.array(
        [[True] * len(plants), *([p.id in f.units for p in plants] for f in company.futures)]
    )
    generic: Floats = np.zeros(horizon.periods)
    vpp: Floats = np.zeros(horizon.periods)
    if use_vpp_first and (unit := company.portfolio.generic_unit):
        most_sale, most_purchase = trade_limits_mw(unit, problem.fan)
        vpp = unit.vpp_mw * (unit.vpp_mw - company.bilateral_mw <= most_sale)
        generic = np.minimum(company.bilateral_mw, vpp + tick_down(most_purchase.clip(max=1e9)))
    if company.nominated_mw is not None:
        generic = company.nominated_mw
    shares = np.zeros((*eligible.shape, horizon.periods))
    for period in range(horizon.periods):
        duties = np.array(
            [
                company.bilateral_mw[period] - generic[period],
                *(np.full(horizon.periods, f.due_mw)[period] for f in company.futures),
            ]
        )
        split = _cover(duties, eligible, capacity[:, period])
        if split is None:
            return None
        shares[..., period] = split
    return Shares(
        {plant.id: shares[0, n] for n, plant in enumerate(plants)},
        {
            future.id: {p.id: shares[row, n] for n, p in enumerate(plants) if eligible[row, n]}
            for row, future in enumerate(company.futures, 1)
        },
        generic,
        vpp * 1.0,
        _next_day_mw(problem, plants),
    )


def _next_day_mw(problem: Problem, plants: list[Plant]) -> dict[str, Floats]:
    """What tomorrow's contracts need, from the plants in that order, smaller sets first."""
    if (next_day := problem.policy.next_day) is None:
        return {}
    parts = {plant.id: np.zeros(len(next_day.periods)) for plant in plants}
    for units, need_mw in sorted(next_day.needs, key=lambda need: len(need[0])):
        for unit in (plant.id for plant in plants if plant.id in units):
            missing_mw = (need_mw - sum(parts[each] for each in units)).clip(0)
            parts[unit] = np.minimum(
                parts[unit] + missing_mw, next_day.ceiling_mw[unit].max(axis=0)
            )
    return parts


def _cover(duties_mw: Floats, eligible: Ints, capacity_mw: Floats) -> Floats | None:
    """By contract and plant. Each plant in turn takes all it can; earlier shares may move."""
    from scipy.sparse.csgraph import maximum_flow  # slow to load, and seldom needed

    contracts, plants = eligible.shape
    if not duties_mw.any():
        return np.zeros(eligible.shape)
    graph = np.zeros((contracts + plants + 2,) * 2, dtype=np.int32)
    due = graph[-2, :contracts] = (10 * tick_up(duties_mw)).round()
    graph[:contracts, contracts:-2] = eligible * due.sum()
    carried = 0
    for plant in range(plants):
        graph[contracts + plant, -1] = round(10 * float(tick_down(capacity_mw[plant])))
        flow = maximum_flow(sparse.csr_array(graph), len(graph) - 2, len(graph) - 1)
        graph[contracts + plant, -1], carried = flow.flow_value - carried, flow.flow_value
        if carried == due.sum():
            split = flow.flow.toarray()[:contracts, contracts:-2] / 10
            split[np.arange(contracts), split.argmax(axis=1)] -= due / 10 - duties_mw
            return split.round(9).clip(0)
    return None


def _flat_plan(problem: Problem, shares: Shares, prices: Floats) -> Plan | None:
    company, fan = problem.company, problem.fan
    every = np.ones(fan.day_ahead.shape)
    modes, output = {}, {}
    curves = {unit.id: kind_of(unit).fallback(problem, unit) for unit in company.flexible}
    for plant in company.plants:
        load_mw = shares.bilateral[plant.id] + tick_up(shares.futures_of(plant.id))
        search = profile_search(problem, plant, shares, tick_up(load_mw))
        if (profile := search.best_profiles(prices)) is None:
            return None
        modes[plant.id], output[plant.id] = profile.modes, nearest_tick(profile.mw) * every
    output |= {farm.id: available_mw(problem, farm) for farm in problem.farms}
    output |= run_at_forecast(behind_connections(problem, curves)).output_mw
    program = {
        p.id: output[p.id]
        for p in company.plants
        if (p.ramps or needs_scenarios(problem, p)) and not problem.balances(p)
    }
    for group in balance_groups(problem):
        mean_mw = [fan.probability @ output[unit.id] for unit in group.units]
        program[group.curve] = every * np.sum(mean_mw, axis=0)
    levels = {curve: 0 * every.astype(int) for curve in program}
    return Plan(modes, shares, output, program, levels, flexible=curves)
