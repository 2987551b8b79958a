"""Solve one problem: the units that stand alone one by one, and the rest in the model."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from models.arrays import Floats
from models.bidding.analysis.bounds import upper_bound_eur
from models.bidding.earnings import fixed_earnings_eur
from models.bidding.kinds import kind_of
from models.bidding.orders.flexible import added_by_blocks_eur
from models.errors import InfeasibleError, SolverError
from models.planning.deadline import Deadline
from models.planning.plan import NetCurve, Plan, Shares, allowed_gap_eur
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.units.farm.connected import behind_connections
from models.units.farm.forecast import run_at_forecast
from models.units.thermal.forms import plan_alone, stands_alone

if TYPE_CHECKING:
    from models.bidding.model import Goal

_FLAT_GAP = 0.01


@dataclass(frozen=True, eq=False)
class Solved:
    """`objective_eur` and `bound_eur` include the risk weight and the value of the final state."""

    plan: Plan
    scenario_profit_eur: Floats
    objective_eur: float
    bound_eur: float
    proven: bool
    build_seconds: float = 0.0
    solve_seconds: float = 0.0


def solve(
    problem: Problem, gap: float, deadline: Deadline | None = None, goal: "Goal" = "profit"
) -> Solved:
    """Raises a bare InfeasibleError; `diagnosis` finds the reason."""
    began, company = time.perf_counter(), problem.company
    # What is earned outside the model would spoil a goal that counts MW or kg.
    for_profit = goal == "profit"
    alone = [plant for plant in company.plants if for_profit and _is_apart(problem, plant)]
    apart = _solve_apart(problem, alone)
    if for_profit:
        apart = _with_flexible_apart(problem, apart)
    tied = tuple(plant for plant in company.plants if plant not in alone)
    flexible = tuple(unit for unit in company.flexible if unit.id not in apart.plan.flexible)
    rest = replace(problem, company=replace(company, plants=tied, flexible=flexible))
    generic, shares = company.portfolio.generic_unit, problem.decided.shares
    has_open_shares = not shares and (generic or company.has_contracts)
    if tied or problem.farms or flexible or has_open_shares or problem.risk.shapes_plan:
        solved = _solve_model(rest, gap, deadline or Deadline(), goal, apart.objective_eur)
    else:
        profit = fixed_earnings_eur(problem)
        eur = float(problem.fan.probability @ profit)
        solved = Solved(Plan({}, apart.plan.shares, {}), profit, eur, eur, proven=True)
    if for_profit:
        solved = _with_flexible_blocks(problem, solved, apart.plan.flexible)
    plan, own = solved.plan, apart.plan
    # The model booked the farms at their forecast as if they had the grid to themselves.
    farms = run_at_forecast(connected := behind_connections(problem, plan.flexible))
    booked = farms if connected is problem else run_at_forecast(problem)
    curtailed_eur = booked.profit_eur - farms.profit_eur
    bilateral = {**own.shares.bilateral, **plan.shares.bilateral}
    modes = {**plan.modes, **own.modes}
    orders = {**plan.orders, **own.orders}
    modes |= {unit: order.modes_taken for unit, order in orders.items()}
    return replace(
        solved,
        plan=replace(
            plan,
            modes={plant.id: modes[plant.id] for plant in company.plants},
            shares=replace(plan.shares, bilateral=bilateral),
            output_mw={**plan.output_mw, **own.output_mw, **farms.output_mw},
            orders=orders,
        ),
        scenario_profit_eur=solved.scenario_profit_eur + apart.scenario_profit_eur - curtailed_eur,
        objective_eur=solved.objective_eur + apart.objective_eur,
        bound_eur=solved.bound_eur + apart.bound_eur,
        solve_seconds=time.perf_counter() - began - solved.build_seconds,
    )


def try_solve(
    problem: Problem, gap: float, deadline: Deadline, goal: "Goal" = "profit"
) -> Solved | None:
    """None if there is no plan, whether none exists or none was found in time."""
    try:
        return None if deadline.passed else solve(problem, gap, deadline, goal)
    except (InfeasibleError, SolverError):
        return None


def _with_flexible_blocks(
    problem: Problem, solved: Solved, others: Mapping[str, NetCurve]
) -> Solved:
    """Blocks earn no less in any scenario, so every limit of the plan still holds."""
    plan, units = solved.plan, problem.company.flexible
    planned = {**plan.flexible, **others}
    curves = {u.id: kind_of(u).with_blocks(problem, u, planned[u.id]) for u in units}
    added_eur = sum(
        (added_by_blocks_eur(problem, unit, curves[unit.id]) for unit in units),
        0 * solved.scenario_profit_eur,
    )
    mean_eur = float(problem.fan.probability @ added_eur)
    output_mw = {**plan.output_mw, **{unit: curve.output_mw for unit, curve in curves.items()}}
    return replace(
        solved,
        plan=replace(plan, flexible=curves, output_mw=output_mw),
        scenario_profit_eur=solved.scenario_profit_eur + added_eur,
        objective_eur=solved.objective_eur + mean_eur,
        bound_eur=solved.bound_eur + mean_eur,
    )


def _with_flexible_apart(problem: Problem, apart: Solved) -> Solved:
    """Adds the flexible units that need no model either."""
    curves, profit, eur = {}, apart.scenario_profit_eur, apart.objective_eur
    for unit in problem.company.flexible:
        if alone := kind_of(unit).plan_alone(problem, unit):
            curves[unit.id], profit = alone.curve, profit + alone.profit_eur
            eur = eur + float(problem.fan.probability @ alone.profit_eur) + alone.final_value_eur
    return Solved(replace(apart.plan, flexible=curves), profit, eur, eur, proven=True)


def _is_apart(problem: Problem, plant: Plant) -> bool:
    if plant.id in problem.decided.orders:
        return not problem.is_limited(plant)
    return stands_alone(problem, plant)


def _solve_apart(problem: Problem, plants: list[Plant]) -> Solved:
    """Exact, and without the model."""
    fan, everyone = problem.fan, [plant.id for plant in problem.company.plants]
    shares = problem.decided.shares or Shares.none(everyone, fan.periods)
    modes, output, orders = {}, {}, {}
    profit, final_eur = np.zeros(fan.scenarios), 0.0
    for plant in plants:
        if plant.id in problem.decided.orders:
            order = orders[plant.id] = problem.decided.orders[plant.id][0]
            output[plant.id], profit = order.output_mw, profit + order.profit_eur
            final_eur += float(fan.probability @ order.final_value_eur)
        else:
            alone = plan_alone(problem, plant, shares)
            modes[plant.id], output[plant.id] = alone.modes[None, :], alone.output_mw
            profit, final_eur = profit + alone.profit_eur, final_eur + alone.final_value_eur
    eur = float(fan.probability @ profit) + final_eur
    return Solved(Plan(modes, shares, output, orders=orders), profit, eur, eur, proven=True)


def _solve_model(
    problem: Problem, gap: float, deadline: Deadline, goal: "Goal", outside_eur: float
) -> Solved:
    # linopy takes a second to load, and many companies never need it.
    from models.bidding.model import BiddingModel
    from models.bidding.reading import read_plan
    from models.bidding.solver.optimise import optimise

    began = time.perf_counter()
    model = BiddingModel(problem, goal)
    build_seconds = time.perf_counter() - began
    optimum = optimise(model, gap, deadline, outside_eur)
    runs = model.plants.run_values.values() if model.plants else ()
    grid_loss_eur = sum(each.grid_loss_eur for each in runs)
    bound = optimum.bound + grid_loss_eur
    if optimum.solution is None:
        model = BiddingModel(problem.with_policy(flat=True, bands=True), goal)
        # A limit across the fan may need more than one decision for all scenarios.
        with suppress(InfeasibleError):
            optimum = optimise(model, max(gap, _FLAT_GAP), deadline.last_resort(), outside_eur)
    if optimum.solution is None:
        raise SolverError(
            f"The solver found no plan in {deadline.elapsed_seconds:.0f} s. Raise the time limit, "
            "or use fewer scenarios."
        )
    if not np.isfinite(bound):
        bound = upper_bound_eur(problem) if goal == "profit" else 0.0
    allowed_eur = allowed_gap_eur(gap, optimum.value + outside_eur) + grid_loss_eur
    proven = bound - optimum.value <= allowed_eur * (1 + 1e-9)
    plan, profit = read_plan(model, optimum.solution)
    return Solved(plan, profit, optimum.value, max(optimum.value, bound), proven, build_seconds)
