"""Why a day has no plan, in the user's terms."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.generic_unit import trade_limits_mw
from models.bidding.problem import Problem
from models.bidding.profiles import States
from models.bidding.solve import try_solve
from models.portfolio.company import Company
from models.portfolio.plant import Plant

_SECONDS = 30
_GAS_NAMES = {"so2": "SO2", "nox": "NOx"}


def why_infeasible(problem: Problem) -> str:
    problem = replace(problem, end_values={}, trade_friction=0.0)
    without_floor = problem.company.with_settings("risk", min_cvar=None, weight=0.0)
    physical = without_floor.with_settings("emissions", so2_limit_kg=None, nox_limit_kg=None)
    return (
        _stuck_plant(problem.company)
        or _short_of_capacity(problem)
        or _short_together(replace(problem, company=physical, flat=True, minimise="shortfall"))
        or _over_emission_limit(replace(problem, company=without_floor, flat=True))
        or _floor_out_of_reach(problem)
        or "The contracts and limits cannot all be met on this day. Relax one of them."
    )


def _most_mw(plant: Plant, company: Company) -> Floats | None:
    """In each period taken alone; None if the plant has no feasible day at all."""
    prices = 1e9 * np.eye(company.horizon.periods)
    profiles = States(plant, company.horizon).best_profiles(prices)
    return None if profiles is None else profiles.mw.diagonal()


def _stuck_plant(company: Company) -> str | None:
    for plant in company.plants:
        if _most_mw(plant, company) is None:
            return (
                f"Unit {plant.id!r} cannot follow its given commitment from its first state, "
                "with its minimum times, ramps and outages. Correct the commitment or the state."
            )
    return None


def _short_of_capacity(problem: Problem) -> str | None:
    company = problem.company
    most = {p.id: mw for p in company.plants if (mw := _most_mw(p, company)) is not None}
    nothing = np.zeros(company.horizon.periods)
    capacity = sum(most.values(), nothing)
    if unit := company.portfolio.generic_unit:
        bought = unit.vpp_mw + trade_limits_mw(unit, problem.fan)[1]
        capacity = capacity + np.minimum(bought, company.bilateral_mw)
    duties = [
        ("contracts need", company.bilateral_mw + sum(f.mw for f in company.futures), capacity)
    ]
    for future in company.futures:
        inside = [f for f in company.futures if set(f.units) <= set(future.units)]
        names, units = ", ".join(repr(f.id) for f in inside), ", ".join(future.units)
        need = nothing + sum(f.mw for f in inside)
        duties.append(
            (
                f"futures on {units} ({names}) need",
                need,
                sum((most[u] for u in future.units), nothing),
            )
        )
    for who, need, can in duties:
        for period in np.flatnonzero(need > can + 1e-6)[:1]:
            return (
                f"period {period + 1}: {who} {need[period]:,.6g} MW and at most {can[period]:,.6g} "
                "can run. Reduce the contracts, or check the units' states, minimum times "
                "and outages." + " Wind does not cover contracts." * bool(company.farms)
            )
    return None


def _short_together(elastic: Problem) -> str | None:
    solved, company = try_solve(elastic, 1e-6, _SECONDS), elastic.company
    if solved is None or solved.objective_eur > -1e-4:
        return None
    shares = solved.plan.shares
    need = company.bilateral_mw + sum(future.mw for future in company.futures)
    covered = shares.generic_bilateral + sum(shares.load_of(plant.id) for plant in company.plants)
    period = int((need - covered > 1e-6).argmax())
    return (
        f"period {period + 1}: contracts need {need[period]:,.6g} MW and at most "
        f"{covered[period]:,.6g} can be covered, given which units may cover each future and what "
        "the other periods need. Reduce the contracts, or let more units cover the futures."
    )


def _over_emission_limit(flat: Problem) -> str | None:
    limits = flat.emissions.limits_kg
    if not limits or try_solve(flat, 1.0, _SECONDS):
        return None
    for gas, limit_kg in limits.items():
        if (least_kg := _least_emission_kg(flat, gas)) > limit_kg:
            return (
                f"The contracts and the units that must run emit at least {least_kg:,.0f} kg of "
                f"{_GAS_NAMES[gas]}, and the limit is {limit_kg:,.6g}. Raise {gas}_limit_kg, or "
                "reduce the contracts."
            )
    return "The SO2 and NOx limits cannot both be met with these contracts. Raise one of them."


def _least_emission_kg(flat: Problem, gas: str) -> float:
    # A limit that never binds, and still gives every emitting plant its output variable.
    loose = flat.company.with_settings("emissions", so2_limit_kg=1e15, nox_limit_kg=1e15)
    solved = try_solve(replace(flat, company=loose, minimise=gas), 1e-4, _SECONDS)
    return -solved.objective_eur if solved else 0.0


def _floor_out_of_reach(problem: Problem) -> str | None:
    if problem.risk.min_cvar is None:
        return None
    safest = problem.company.with_settings("risk", min_cvar=None, weight=1.0)
    solved = try_solve(replace(problem, company=safest), 1e-4, 2 * _SECONDS)
    if solved is None:
        return None
    found = "reachable" if solved.proven else "found in the time allowed"
    return (
        f"min_cvar is {problem.risk.min_cvar:,.0f} EUR, and the best CVaR {found} at confidence "
        f"{problem.risk.confidence:g} is {np.floor(solved.objective_eur):,.0f} EUR. Lower min_cvar."
    )
