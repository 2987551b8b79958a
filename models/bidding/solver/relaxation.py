"""One part inside HiGHS: a linear program that gains tangents, and copies with integers."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from models.arrays import Floats, Ints
from models.bidding.solver.parts import Part
from models.errors import SolverError
from models.planning.deadline import Deadline

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)


@dataclass(frozen=True, eq=False)
class Answer:
    """`solution` is in the part's columns. `bound` is -inf if infeasible, and inf if unknown."""

    solution: Floats | None
    bound: float


def _quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


class Relaxation:
    def __init__(self, part: Part, presolve: bool) -> None:
        self.part, self.highs = part, _quiet_highs()
        count = len(part.labels)
        self.highs.setOptionValue("presolve", "on" if presolve else "off")
        self.highs.addVars(count, part.lower, part.upper)
        self.highs.changeColsCost(count, np.arange(count), part.gain)
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._add_rows(part.rows, part.row_lower, part.row_upper)

    def _add_rows(self, rows: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self.highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)

    def solve(self, deadline: Deadline) -> Answer:
        status = _run(self.highs, deadline)
        if status == _Status.kOptimal:
            return Answer(_solution(self.highs), self.highs.getObjectiveValue())
        return Answer(None, -np.inf if status in _INFEASIBLE else np.inf)

    def fix(self, columns: Ints, values: Floats) -> None:
        self.highs.changeColsBounds(len(columns), columns, values, values)

    def release(self) -> None:
        """Undo every `fix`."""
        part, free = self.part, self.part.integers
        self.highs.changeColsBounds(len(free), free, part.lower[free], part.upper[free])

    def priced(self, solution: Floats) -> Floats:
        """The same decisions at their true costs."""
        exact = solution.copy()
        for convex in self.part.convex:
            exact[convex.cost] = convex.at(solution)[1]
        return exact

    def add_tangents(self, solution: Floats, tolerance_eur: float) -> bool:
        """Cut where costs are understated, unless all of it comes to less than the tolerance."""
        costs = self.part.convex
        points = [convex.at(solution) for convex in costs]
        errors = [true - solution[c.cost] for c, (_, true) in zip(costs, points, strict=True)]
        # Below this the solver takes a cut as met, so adding it would change nothing.
        errors = [np.where(error > 1e-6, error, 0) for error in errors]
        weighted = [c.weight.clip(1e-9) * error for c, error in zip(costs, errors, strict=True)]
        ranked = np.sort(np.concatenate([np.zeros(1), *weighted]))
        if ranked.sum() <= tolerance_eur:
            return False
        ignored = ranked[ranked.cumsum() <= tolerance_eur / 4][-1]
        least = min(ignored, ranked[-1] / 2)
        for convex, (point, _), error in zip(costs, points, weighted, strict=True):
            if len(kept := np.flatnonzero(error > least)):
                self._add_rows(convex.tangents(point, kept), 0.0 * kept, np.full(len(kept), np.inf))
        return True

    def branch(
        self, deadline: Deadline, start: Floats | None, enough_bound: float, **options: float | bool
    ) -> Answer:
        """Branch and bound within the present bounds, until the bound is down to `enough_bound`."""
        highs, integers = _quiet_highs(), self.part.integers
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(bool(event.data_out.mip_dual_bound <= enough_bound))
        )
        highs.passModel(self.highs.getLp())
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start)), start)
        status = _run(highs, deadline)
        if status in _INFEASIBLE:
            return Answer(None, -np.inf)
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        began = status == _Status.kOptimal or info.simplex_iteration_count > 0
        return Answer(_solution(highs) if found else None, info.mip_dual_bound if began else np.inf)


def _solution(highs: highspy.Highs) -> Floats:
    return np.array(highs.getSolution().col_value)


def _run(highs: highspy.Highs, deadline: Deadline) -> highspy.HighsModelStatus:
    for _ in range(2):
        if deadline.passed:
            return _Status.kTimeLimit
        # HiGHS counts its limit over every run of one instance.
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, deadline.seconds_left))
        highs.run()
        status = highs.getModelStatus()
        if status in (_Status.kOptimal, *_INFEASIBLE, *_STOPPED):
            return status
        highs.clearSolver()
    raise SolverError(
        f"HiGHS stopped with '{highs.modelStatusToString(status)}'. Check the portfolio for "
        "costs or limits of very different sizes, and solve again."
    )
