"""Farms that offer what they expect to produce, at the price below which they would stop.

That leaves nothing to decide, so they need no model.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.market.ticks import nearest_tick, tick_down
from models.planning.problem import Problem
from models.portfolio.plant import Farm
from models.units.farm.ppa import premium, stop_price


@dataclass(frozen=True, eq=False)
class FarmsAtForecast:
    """`output_mw` is by farm, scenario and period, and `profit_eur` by scenario."""

    output_mw: dict[str, Floats]
    profit_eur: Floats


def available_mw(problem: Problem, farm: Farm) -> Floats:
    """By scenario and period, what the weather and outages allow."""
    return farm.blowing_mw(problem.fan.farm_share(farm))


def expected_mw(problem: Problem, farm: Farm) -> Floats:
    """By period, on a tick."""
    mean_mw = problem.fan.probability @ available_mw(problem, farm)
    return np.minimum(nearest_tick(mean_mw), tick_down(farm.capacity_mw))


def offer_price(problem: Problem, farm: Farm) -> float:
    """The price below which it stops, if it can stop."""
    lowest = problem.company.must_run_price
    return max(stop_price(problem, farm), lowest) if farm.curtailable else lowest


def run_at_forecast(problem: Problem) -> FarmsAtForecast:
    """Their errors are netted. Output that would add to a surplus at a loss is let go."""
    fan, farms = problem.fan, problem.company.farms if problem.policy.farms_at_forecast else ()
    if not farms:
        return FarmsAtForecast({}, np.zeros(fan.scenarios))
    output = np.array([available_mw(problem, farm) for farm in farms])
    premiums = np.array([premium(problem, farm, fan.day_ahead) for farm in farms])
    sold_mw = np.zeros(fan.day_ahead.shape)
    for farm, mw in zip(farms, output, strict=True):
        offered = mw if problem.policy.knows_prices else expected_mw(problem, farm)
        clears = fan.day_ahead >= offer_price(problem, farm)
        sold_mw += np.where(clears, offered, np.minimum(offered, farm.must_run_mw))
    surplus_price, deficit_price = fan.series("surplus_price"), fan.series("deficit_price")
    can_stop = np.array([farm.curtailable for farm in farms])[:, None, None]
    free_mw = np.array([(mw - f.must_run_mw).clip(0) for f, mw in zip(farms, output, strict=True)])
    losing_mw = free_mw * can_stop * (surplus_price + premiums < 0)
    output -= _let_go_mw(losing_mw, premiums, output.sum(axis=0) - sold_mw)
    net_mw = output.sum(axis=0) - sold_mw
    hourly = fan.day_ahead * sold_mw + net_mw * np.where(net_mw > 0, surplus_price, deficit_price)
    hourly += (premiums * output).sum(axis=0)
    by_farm = {farm.id: mw for farm, mw in zip(farms, output, strict=True)}
    return FarmsAtForecast(by_farm, problem.period_hours * hourly.sum(axis=1))


def _let_go_mw(losing_mw: Floats, premiums: Floats, surplus_mw: Floats) -> Floats:
    """By farm: no more than the surplus in all, and first where the premium is lowest."""
    order = premiums.argsort(axis=0, kind="stable")
    in_order = np.take_along_axis(losing_mw, order, axis=0)
    let_go = (surplus_mw - in_order.cumsum(axis=0) + in_order).clip(0, in_order)
    return np.take_along_axis(let_go, order.argsort(axis=0), axis=0)
