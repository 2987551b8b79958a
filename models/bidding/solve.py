"""Build and solve one problem."""

import time
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.bidding.foresight import upper_bound_eur
from models.bidding.model import BiddingModel
from models.bidding.problem import Plan, Problem
from models.bidding.search import Search
from models.errors import InfeasibleError, SolverError

_FLAT_GAP = 0.01
# The flat plan is the last resort, so it gets its time even after the limit.
_FLAT_SECONDS = 15


@dataclass(frozen=True, eq=False)
class Solved:
    """`objective_eur` and `bound_eur` include the risk weight and the value of the final state."""

    plan: Plan
    scenario_profit_eur: Floats
    objective_eur: float
    bound_eur: float
    proven: bool
    build_seconds: float
    solve_seconds: float


def solve(problem: Problem, gap: float, seconds: float = np.inf) -> Solved:
    """Raises a bare InfeasibleError; `diagnosis` finds the reason."""
    began = time.perf_counter()
    model = BiddingModel(problem)
    search = Search(model, gap)
    built = time.perf_counter()
    search.run(began + seconds)
    if search.infeasible:
        raise InfeasibleError
    bound = search.bound + model.grid_loss_eur
    proven = search.proven or time.perf_counter() < began + seconds
    if search.best is None:
        model = BiddingModel(replace(problem, flat=True))
        search, proven = Search(model, max(gap, _FLAT_GAP)), False
        search.run(time.perf_counter() + _FLAT_SECONDS)
    if search.best is None:
        raise SolverError(
            f"The solver found no plan in {seconds:g} s. Raise the time limit, "
            "or use fewer scenarios."
        )
    plan, profit = model.plan(search.best)
    bound = max(search.value, bound if np.isfinite(bound) else upper_bound_eur(problem))
    proven = proven or bound - search.value <= gap * abs(search.value)
    return Solved(
        plan, profit, search.value, bound, proven, built - began, time.perf_counter() - built
    )


def try_solve(problem: Problem, gap: float, seconds: float) -> Solved | None:
    try:
        return solve(problem, gap, seconds)
    except (InfeasibleError, SolverError):
        return None
