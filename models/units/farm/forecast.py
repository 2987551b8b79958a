"""Farms that offer what they expect to produce, at the price below which they would stop.

That leaves nothing to decide, so they need no model.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.market.ticks import nearest_tick, tick_down
from models.planning.problem import Problem
from models.portfolio.plant import Farm


@dataclass(frozen=True, eq=False)
class FarmsAtForecast:
    """`output_mw` is by farm, scenario and period, and `profit_eur` by scenario."""

    output_mw: dict[str, Floats]
    profit_eur: Floats


def expected_mw(problem: Problem, farm: Farm) -> Floats:
    """By period, on a tick."""
    mean_mw = problem.fan.probability @ farm.blowing_mw(problem.fan.wind_share(farm.id))
    return np.minimum(nearest_tick(mean_mw), tick_down(farm.capacity_mw))


def offer_price(problem: Problem, farm: Farm) -> float:
    """Wind costs nothing, so a farm stops below zero, if it can stop."""
    lowest = problem.company.must_run_price
    return max(0.0, lowest) if farm.curtailable else lowest


def run_at_forecast(problem: Problem) -> FarmsAtForecast:
    """Their errors are netted. Wind that would add to a surplus at a negative price is let go."""
    fan, farms = problem.fan, problem.company.farms if problem.policy.farms_at_forecast else ()
    if not farms:
        return FarmsAtForecast({}, np.zeros(fan.scenarios))
    output = {farm.id: farm.blowing_mw(fan.wind_share(farm.id)) for farm in farms}
    sold_mw = np.zeros(fan.day_ahead.shape)
    for farm in farms:
        offered = output[farm.id] if problem.policy.knows_prices else expected_mw(problem, farm)
        sold_mw += offered * (fan.day_ahead >= offer_price(problem, farm))
    surplus_price, deficit_price = fan.series("surplus_price"), fan.series("deficit_price")
    net_mw = sum(output.values()) - sold_mw
    for farm in (farm for farm in farms if farm.curtailable):
        let_go_mw = np.minimum(net_mw.clip(0) * (surplus_price < 0), output[farm.id])
        output[farm.id], net_mw = output[farm.id] - let_go_mw, net_mw - let_go_mw
    hourly = fan.day_ahead * sold_mw + net_mw * np.where(net_mw > 0, surplus_price, deficit_price)
    return FarmsAtForecast(output, problem.period_hours * hourly.sum(axis=1))
