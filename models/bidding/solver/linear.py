"""Solve a small linear model that has integers, and no convex costs."""

import numpy as np
from linopy import Model

from models.arrays import Floats
from models.bidding.solver.parts import parts_of
from models.bidding.solver.search import Search
from models.errors import InfeasibleError, SolverError
from models.planning.deadline import Deadline


def maximise(model: Model, gap_eur: float, deadline: Deadline) -> tuple[Floats, bool]:
    """The solution by linopy's labels, and whether it is proven within that gap of the optimum."""
    (part,) = parts_of(model, (), split=False)
    search = Search(part, presolve=True)
    search.allowed_eur = lambda _: gap_eur
    search.relax(deadline)
    if np.isfinite(search.bound):
        search.find_plan(deadline)
        search.prove(deadline)
    if search.infeasible:
        raise InfeasibleError("No plan keeps within the units' limits.")
    if search.best is None:
        raise SolverError("The time ran out with no plan. Raise [strategy] time_limit_seconds.")
    solution = np.zeros(part.labels.max() + 1)
    solution[part.labels] = search.best
    return solution, search.proven
