"""Upper bounds that need no solver: what the plants would earn if they knew the prices."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.earnings import fixed_earnings_eur
from models.bidding.kinds import kind_of
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.farm.forecast import available_mw
from models.units.farm.ppa import premium
from models.units.generic.trades import margins_per_mwh
from models.units.thermal.profiles import ProfileSearch


def foresight_eur(problem: Problem, plant: Plant) -> float:
    """Expected, with the final state's value. The plant is alone, and free of its ramps."""
    end_value = problem.policy.end_values.get(plant.id)
    free, floor_mw = replace(plant, ramps=None), _owed_anyway_mw(problem, plant)
    search = ProfileSearch(free, problem.company.horizon, floor_mw, end_value=end_value)
    return float(problem.fan.probability @ search.best_eur(problem.fan.day_ahead))


def upper_bound_eur(problem: Problem) -> float:
    """No bid earns more: every unit knows the prices, and no limit ties the units."""
    company, fan = problem.company, problem.fan
    price, hourly = fan.day_ahead, np.zeros(fan.day_ahead.shape)
    if (unit := company.portfolio.generic_unit) and not problem.decided.shares:
        vpp, sale, purchase = margins_per_mwh(problem, unit)
        hourly += unit.vpp_mw * (vpp + sale.clip(0)).clip(0) + company.bilateral_mw * purchase.clip(
            0
        )
    for farm in problem.farms:
        hourly += available_mw(problem, farm) * (price + premium(problem, farm, price)).clip(0)
    if problem.farms:
        gain = np.maximum(fan.series("surplus_price") - price, price - fan.series("deficit_price"))
        hourly += gain.clip(0) * sum(unit.rated_mw for unit in company.units)
    for plant in company.plants:
        if plant.intraday_limit_mw:
            hourly += plant.intraday_limit_mw * np.abs(fan.series("intraday") - price)
        if plant.reserve_mw:
            hourly += plant.reserve_mw * fan.series("reserve").clip(0)
    eur = fixed_earnings_eur(problem) + problem.period_hours * hourly.sum(axis=1)
    eur += sum(kind_of(each).foresight_eur(problem, each) for each in company.flexible)
    return float(fan.probability @ eur) + sum(foresight_eur(problem, p) for p in company.plants)


def _owed_anyway_mw(problem: Problem, plant: Plant) -> Floats:
    """The part of the contracts that the other units cannot take, however the shares fall."""
    company, owed = problem.company, np.zeros(problem.fan.periods)
    if plant.intraday_limit_mw or problem.balances(plant) or problem.decided.shares:
        return owed
    capacity = {other.id: other.capacity_mw for other in company.plants if other is not plant}
    own_mw = company.bilateral_mw * (not company.portfolio.generic_unit)
    duties = [(own_mw + sum(future.due_mw for future in company.futures), tuple(capacity))]
    duties += [(owed + f.due_mw, f.units) for f in company.futures if plant.id in f.units]
    return np.max([owed, *(mw - sum(capacity.get(u, 0) for u in units) for mw, units in duties)], 0)
