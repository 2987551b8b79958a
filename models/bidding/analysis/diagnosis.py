"""Why a day has no plan, in the user's terms."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.solve import solve, try_solve
from models.errors import InfeasibleError, SolverError
from models.planning.deadline import Deadline
from models.planning.problem import Problem
from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.units.generic.trades import trade_limits_mw
from models.units.thermal.profiles import ProfileSearch

_SECONDS = 60
_GAS_NAMES = {"so2": "SO2", "nox": "NOx"}


def why_infeasible(problem: Problem, deadline: Deadline) -> str:
    """Names only a cause that it has proven. Without one in time, the answer is a general one."""
    deadline = Deadline(min(_SECONDS, deadline.last_resort().seconds_left))
    own = problem.with_policy(end_values={}, trade_friction=0.0, bands=True)
    problem = replace(own, extra=None)
    no_risk = problem.with_settings("risk", min_cvar=None, weight=0.0).with_policy(flat=True)
    physical = no_risk.with_settings("emissions", so2_limit_kg=None, nox_limit_kg=None)
    return (
        _extra_at_fault(own, deadline)
        or _stuck_plant(problem.company)
        or _short_of_capacity(problem)
        or _generic_unit_at_fault(physical, deadline)
        or _short_together(physical, deadline)
        or _over_emission_limit(no_risk, deadline)
        or _floor_out_of_reach(problem, deadline)
        or "The contracts and limits cannot all be met on this day. Relax one of them."
    )


def _extra_at_fault(problem: Problem, deadline: Deadline) -> str | None:
    if problem.extra and try_solve(replace(problem, extra=None), 1.0, deadline.part(0.5)):
        return "The day has a plan, but none that meets the constraints added by extra. Relax them."
    return None


def _most_mw(plant: Plant, company: Company) -> Floats | None:
    """In each period taken alone; None if the plant has no feasible day at all."""
    prices = 1e9 * np.eye(company.horizon.periods)
    profiles = ProfileSearch(plant, company.horizon).best_profiles(prices)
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
    buying = "raise purchase_limit_mw" if unit else 'buy a bilateral with cover = "market"'
    for who, need, can in duties:
        for period in np.flatnonzero(need > can + 1e-6)[:1]:
            return (
                f"period {period + 1}: {who} {need[period]:,.6g} MW and at most {can[period]:,.6g} "
                f"can run. Check the units' states, minimum times and outages; or {buying}, or "
                'give a future settlement = "financial".'
                + " Farms do not cover contracts."
                * bool(company.farms)
            )
    return None


def _generic_unit_at_fault(physical: Problem, deadline: Deadline) -> str | None:
    company = physical.company
    unbound = replace(physical, company=replace(company, nominated_mw=None))
    if company.nominated_mw is not None and try_solve(unbound, 1.0, deadline.part(0.5)):
        return (
            "The generic unit's share was nominated at 10:15 and no longer fits the contracts and "
            "the units. Undo what changed since in the portfolio, or agree the nomination with REE."
        )
    limit_eur = company.portfolio.strategy.max_collateral_eur
    unlimited = physical.with_settings("strategy", max_collateral_eur=None)
    if (
        limit_eur is not None
        and _is_infeasible(physical, deadline)
        and try_solve(unlimited, 1.0, deadline)
    ):
        return (
            f"The purchases that the contracts need take more collateral than {limit_eur:,.0f} "
            "EUR. Raise max_collateral_eur, or lower the generic unit's purchase_price."
        )
    return None


def _short_together(physical: Problem, deadline: Deadline) -> str | None:
    company = physical.company
    solved = (
        try_solve(physical, 1e-6, deadline, goal="shortfall") if company.has_contracts else None
    )
    if solved is None or solved.bound_eur > -1e-4:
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


def _over_emission_limit(flat: Problem, deadline: Deadline) -> str | None:
    limits = flat.emissions.limits_kg
    if not limits or not _is_infeasible(flat, deadline):
        return None
    # Limits that never bind, and still give every emitting plant its output variable.
    loose = flat.with_settings("emissions", so2_limit_kg=1e15, nox_limit_kg=1e15)
    for gas, limit_kg in limits.items():
        cleanest = try_solve(loose, 1e-4, deadline, goal="so2" if gas == "so2" else "nox")
        if cleanest and (least_kg := -cleanest.bound_eur) > limit_kg:
            return (
                f"The contracts and the units that must run emit at least {least_kg:,.0f} kg of "
                f"{_GAS_NAMES[gas]}, and the limit is {limit_kg:,.6g}. Raise {gas}_limit_kg, or "
                "reduce the contracts."
            )
    if len(limits) == 1:
        return None
    return "The SO2 and NOx limits cannot both be met with these contracts. Raise one of them."


def _is_infeasible(problem: Problem, deadline: Deadline) -> bool:
    try:
        solve(problem, 1.0, deadline)
    except (InfeasibleError, SolverError) as error:
        return isinstance(error, InfeasibleError)
    return False


def _floor_out_of_reach(problem: Problem, deadline: Deadline) -> str | None:
    if problem.risk.min_cvar is None:
        return None
    safest = problem.with_settings("risk", min_cvar=None, weight=1.0)
    if (solved := try_solve(safest, 1e-4, deadline)) is None:
        return None
    best_eur = problem.after_tax(solved.objective_eur)
    found = "reachable" if solved.proven else "found in the time allowed"
    return (
        f"min_cvar is {problem.risk.min_cvar:,.0f} EUR, and the best CVaR {found} at confidence "
        f"{problem.risk.confidence:g} is {np.floor(best_eur):,.0f} EUR. Lower min_cvar."
    )
