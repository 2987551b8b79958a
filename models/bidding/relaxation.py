"""The model inside HiGHS: a linear program that gains tangents, and copies with integers."""

import time
from dataclasses import dataclass

import highspy
import numpy as np

from models.arrays import Floats, Ints
from models.bidding.linear import Linear
from models.bidding.program import Program, as_matrix
from models.errors import SolverError

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)


@dataclass(frozen=True, eq=False)
class Answer:
    """`solution` is in the program's columns. `bound` is -inf if infeasible, inf if unknown."""

    solution: Floats | None
    bound: float


def _quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


class Relaxation:
    def __init__(self, program: Program, objective: Linear, presolve: bool) -> None:
        self.program = program
        model, self.labels = program.to_linopy(objective)
        matrices, order = model.matrices, self.labels
        self.lower, self.upper = matrices.lb[order], matrices.ub[order]
        self.integers = np.flatnonzero(matrices.vtypes[order] != "C")
        # linopy's own hand-over prints a banner before it can be told not to.
        self.highs = highs = _quiet_highs()
        highs.setOptionValue("presolve", "on" if presolve else "off")
        highs.addVars(len(order), matrices.lb, matrices.ub)
        highs.changeColsCost(len(order), order, matrices.c[order])
        if (rows := matrices.A) is not None:
            low = np.where(matrices.sense == "<", -np.inf, matrices.b)
            high = np.where(matrices.sense == ">", np.inf, matrices.b)
            highs.addRows(len(low), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        highs.changeObjectiveOffset(float(objective.constant))

    def solve(self, deadline: float) -> Answer:
        status = _run(self.highs, deadline)
        if status == _Status.kOptimal:
            return Answer(self._solution(self.highs), self.highs.getObjectiveValue())
        return Answer(None, -np.inf if status in _INFEASIBLE else np.inf)

    def fix(self, columns: Ints, values: Floats) -> None:
        self.highs.changeColsBounds(len(columns), self.labels[columns], values, values)

    def release(self) -> None:
        free = self.integers
        self.highs.changeColsBounds(
            len(free), self.labels[free], self.lower[free], self.upper[free]
        )

    def priced(self, solution: Floats) -> Floats:
        """The same decisions at their true costs."""
        exact = solution.copy()
        for convex in self.program.convex_costs:
            exact[convex.cost.columns[..., 0]] = convex.at(solution)[1]
        return exact

    def add_tangents(self, solution: Floats, tolerance_eur: float) -> bool:
        """Cut where costs are understated, unless all of it comes to less than the tolerance."""
        costs = self.program.convex_costs
        points = [convex.at(solution) for convex in costs]
        errors = [true - c.cost.value(solution) for c, (_, true) in zip(costs, points, strict=True)]
        # Below this the solver takes a cut as met, so adding it would change nothing.
        errors = [np.where(error > 1e-6, error, 0) for error in errors]
        weighted = [c.weight.clip(1e-9) * error for c, error in zip(costs, errors, strict=True)]
        ranked = np.sort(np.concatenate([np.zeros(1), *weighted]))
        if ranked.sum() <= tolerance_eur:
            return False
        ignored = ranked[ranked.cumsum() <= tolerance_eur / 4][-1]
        least = min(ignored, ranked[-1] / 2)
        cuts = [
            convex.tangents(point)[error > least].expression
            for convex, (point, _), error in zip(costs, points, weighted, strict=True)
        ]
        rows, low = as_matrix(cuts, self.labels)
        high = np.full(len(low), np.inf)
        self.highs.addRows(len(low), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)
        return True

    def branch(
        self, deadline: float, start: Floats | None, enough_bound: float, **options: float | bool
    ) -> Answer:
        """Branch and bound within the present bounds, until the bound is down to `enough_bound`."""
        highs = _quiet_highs()
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(bool(event.data_out.mip_dual_bound <= enough_bound))
        )
        highs.passModel(self.highs.getLp())
        kinds = np.ones(len(self.integers), dtype=np.uint8)
        highs.changeColsIntegrality(len(kinds), self.labels[self.integers], kinds)
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if start is not None:
            highs.setSolution(len(start), self.labels, start)
        status = _run(highs, deadline)
        if status in _INFEASIBLE:
            return Answer(None, -np.inf)
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        began = status == _Status.kOptimal or info.simplex_iteration_count > 0
        return Answer(
            self._solution(highs) if found else None, info.mip_dual_bound if began else np.inf
        )

    def _solution(self, highs: highspy.Highs) -> Floats:
        return np.array(highs.getSolution().col_value)[self.labels]


def _run(highs: highspy.Highs, deadline: float) -> highspy.HighsModelStatus:
    for _ in range(2):
        if (seconds_left := deadline - time.perf_counter()) <= 0:
            return _Status.kTimeLimit
        # HiGHS counts its limit over every run of one instance.
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left)
        highs.run()
        status = highs.getModelStatus()
        if status in (_Status.kOptimal, *_INFEASIBLE, *_STOPPED):
            return status
        highs.clearSolver()
    raise SolverError(
        f"HiGHS stopped with '{highs.modelStatusToString(status)}'. Check the portfolio for "
        "costs or limits of very different sizes, and solve again."
    )
