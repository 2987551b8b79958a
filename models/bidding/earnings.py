"""The figures of a plan that need no model: what is earned anyway, its tail, and its emissions."""

from collections.abc import Mapping

import numpy as np

from models.arrays import Floats, Ints
from models.planning.problem import Problem
from models.portfolio.company import Company
from models.units.farm.forecast import run_at_forecast
from models.units.generic import trades


def fixed_earnings_eur(problem: Problem) -> Floats:
    """By scenario, what no open decision changes.

    Units value all their output at the day-ahead price. So each contract adds its own price less
    that one, whichever unit delivers it.
    """
    company, price, hours = problem.company, problem.fan.day_ahead, problem.period_hours
    eur = company.bilateral_income_eur.sum() - hours * price @ company.bilateral_mw
    eur += problem.untaxed(company.co2_price * problem.emissions.co2_allowance_t)
    payments = [(f.price, f.due_mw) for f in company.futures] + [
        (h.price, h.mw) for h in company.hedges
    ]
    for own_price, mw in payments:
        eur += problem.untaxed(hours * ((own_price - price) * mw).sum(axis=1))
    if (generic := company.portfolio.generic_unit) and problem.decided.shares:
        eur += trades.profit_eur(problem, generic, problem.decided.shares)
    return eur + trades.bought_contracts_eur(problem) + run_at_forecast(problem).profit_eur


def tail_risk(profit_eur: Floats, probability: Floats, confidence: float) -> tuple[float, float]:
    """Value at risk and CVaR, both as profits."""
    order, tail = profit_eur.argsort(), 1 - confidence
    reached = probability[order].cumsum()
    value_at_risk = profit_eur[order[reached[:-1].searchsorted(tail - 1e-12)]]
    below = probability @ (value_at_risk - profit_eur).clip(0)
    return float(value_at_risk), float(value_at_risk - below / tail)


def expected_emissions(
    company: Company,
    modes: Mapping[str, Ints],
    output_mw: Mapping[str, Floats],
    probability: Floats,
) -> dict[str, float]:
    totals = {"so2_kg": 0.0, "nox_kg": 0.0, "co2_t": 0.0}
    for plant in company.plants:
        hours = company.horizon.period_hours
        mw = np.broadcast_to(output_mw[plant.id], (len(probability), company.horizon.periods))
        energy_mwh = hours * float(probability @ mw.sum(axis=1))
        for gas, rate in plant.kg_per_mwh.items():
            totals[f"{gas}_kg"] += rate * energy_mwh
        totals["co2_t"] += plant.co2_t_per_mwh * energy_mwh
        for number, mode in enumerate(plant.modes if plant.co2_t_per_eur else (), 1):
            cost_eur = hours * (mode.fuel_cost(mw) * (modes[plant.id] == number)).sum(axis=1)
            totals["co2_t"] += plant.co2_t_per_eur * float(probability @ cost_eur)
    return totals
