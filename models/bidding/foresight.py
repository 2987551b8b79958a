"""What each plant would earn if it knew the prices: a bound, and the value of the final state."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.problem import EndValue, Problem
from models.bidding.profiles import States, counted_periods
from models.market.calendar import Horizon
from models.portfolio.plant import Plant, UnitState
from models.scenarios.fan import Fan

_END_VALUE_SCENARIOS = 50


def foresight_eur(
    plant: Plant,
    horizon: Horizon,
    prices: Floats,
    end_value: EndValue | None,
    floor_mw: Floats | None = None,
) -> Floats:
    """By scenario, with the plant alone and free of ramps."""
    states = States(replace(plant, ramps=None), horizon, floor_mw, end_value)
    return states.best_eur(prices)


def upper_bound_eur(problem: Problem) -> float:
    """A bound that needs no solver: every plant knows the prices, and no limit ties them."""
    company, fan, hours = problem.company, problem.fan, problem.period_hours
    price = fan.day_ahead
    hourly = sum(f.mw * (f.price - price) for f in company.futures) - company.bilateral_mw * price
    if unit := company.portfolio.generic_unit:
        hourly += unit.vpp_mw * (np.maximum(price, unit.sale_price) - unit.vpp_price).clip(0)
        hourly += company.bilateral_mw * (price - unit.purchase_price).clip(0)
    for farm in company.farms:
        hourly += farm.blowing_mw(fan.wind_share(farm.id)) * price.clip(0)
    if company.farms:
        spread = np.maximum(
            fan.series("surplus_price") - price, price - fan.series("deficit_price")
        )
        hourly += spread.clip(0) * sum(unit.rated_mw for unit in company.units)
    total = (
        company.bilateral_income_eur.sum() + company.co2_price * problem.emissions.co2_allowance_t
    )
    for plant in company.plants:
        if plant.intraday_limit_mw:
            hourly += plant.intraday_limit_mw * np.abs(fan.series("intraday") - price)
        if plant.reserve_mw:
            hourly += plant.reserve_mw * fan.series("reserve").clip(0)
        total = total + foresight_eur(plant, company.horizon, price, None)
        total = total + max(
            (by_age.max() for by_age in problem.end_values.get(plant.id, ())), default=0
        )
    return float(fan.probability @ (total + hours * hourly.sum(axis=1)))


def end_value(plant: Plant, horizon: Horizon, fan: Fan) -> EndValue:
    """What each final state is worth over being off and rested, if tomorrow is like today's fan."""
    whole = tuple(
        replace(
            m, max_mw=np.full(horizon.periods, m.rated_mw), available=np.ones(horizon.periods, bool)
        )
        for m in plant.modes
    )
    rested = UnitState(0, plant.min_down_hours + 1)
    states = States(
        replace(plant, modes=whole, ramps=None, given_modes=None, state=rested), horizon
    )
    count = min(fan.scenarios, _END_VALUE_SCENARIOS)
    order = fan.day_ahead.mean(axis=1).argsort(kind="stable")
    sample = order[
        fan.probability[order].cumsum()[:-1].searchsorted((np.arange(count) + 0.5) / count)
    ]
    value = states.values(states.margins_eur(fan.day_ahead[sample]))[0].mean(axis=1)
    by_mode = [
        value[states.mode == k][:least] for k, least in enumerate(counted_periods(plant, horizon))
    ]
    return tuple(by_age - by_mode[0][-1] for by_age in by_mode)
