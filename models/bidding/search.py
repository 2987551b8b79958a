"""From the relaxation to a proven plan.

Tangents understate costs, so the linear model bounds the true optimum from above. Pricing a plan
at the true costs bounds it from below. The search ends when the two meet within the gap.
"""

import time

import numpy as np

from models.arrays import Bools, Floats
from models.bidding.model import BiddingModel
from models.bidding.relaxation import Answer, Relaxation

_INTEGRAL = 1e-6
_DIVE_STEPS = 12
# The share of the allowed gap that understated costs may use up.
_COST_SHARE = 0.2
# Parts of HiGHS that cost more than they gave on every benchmark case.
_NEVER_PAY = (
    "mip_find_analytic_centre",
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
)
# Once a plan is this close to the bound, time is better spent on the proof.
_NEARLY_THERE = 0.002
_LOOK_FOR_PLANS = tuple(
    f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost")
)
# How much of the probability beyond gamma is still a candidate, stage by stage.
_MARK_STAGES = (0.5, 0.25, 0.1, 0.0)


def _fill(over_kg: Floats, probability: Floats, most_each: float, most: float) -> Bools:
    """The scenarios furthest over the limit, as many as fit in that probability."""
    kept = np.zeros(len(probability), dtype=bool)
    for scenario in np.argsort(-over_kg.round(3), kind="stable"):
        if probability[scenario] <= min(most, most_each) + 1e-9:
            kept[scenario], most = True, most - probability[scenario]
    return kept


class Search:
    def __init__(self, model: BiddingModel, gap: float) -> None:
        self.model, self.gap = model, gap
        # Without scenarios there is nothing for the presolve to remove.
        self.relaxation = Relaxation(model.program, model.objective, presolve=bool(model.output))
        self.best: Floats | None = None
        self.value, self.bound = -np.inf, np.inf
        self.deadline = np.inf

    @property
    def infeasible(self) -> bool:
        return self.best is None and self.bound == -np.inf

    @property
    def proven(self) -> bool:
        return self.best is not None and self.bound - self.value <= self._allowed_eur(self.value)

    def run(self, deadline: float) -> None:
        self.deadline = deadline
        relaxed = self._refine()
        self.bound = relaxed.bound
        if relaxed.solution is None:
            return
        narrowed = self._choose_marks(relaxed.solution)
        self._dive(narrowed)
        self._round(narrowed)
        while not self.proven and time.perf_counter() < deadline:
            before = self.relaxation.highs.getNumRow(), self.value, self.bound
            answer = self._branch(self.deadline, self.best)
            self.bound = min(self.bound, answer.bound)
            if answer.solution is None:
                return
            self.relaxation.add_tangents(answer.solution, 0.0)
            self._polish(answer.solution)
            if before == (self.relaxation.highs.getNumRow(), self.value, self.bound):
                return

    def _allowed_eur(self, around_eur: float) -> float:
        return max(self.gap * max(abs(around_eur), 1.0), 1e-4)

    def _refine(self) -> Answer:
        """Solve the linear program, adding tangents until its costs are nearly true."""
        last = Answer(None, np.inf)
        while True:
            answer = self.relaxation.solve(self.deadline)
            if answer.solution is None:
                return answer if answer.bound == -np.inf else last
            last, tolerance = answer, _COST_SHARE * self._allowed_eur(answer.bound)
            if self._is_integral(answer.solution) and not self._consider(answer.solution):
                tolerance = 0.0
            if not self.relaxation.add_tangents(answer.solution, tolerance):
                return answer

    def _is_integral(self, solution: Floats) -> bool:
        values = solution[self.relaxation.integers]
        return bool((np.abs(values - values.round()) <= _INTEGRAL).all())

    def _consider(self, solution: Floats) -> bool:
        """Keep a solution if it is the best so far; say whether it is feasible at true costs."""
        exact = self.relaxation.priced(solution)
        value = self.model.true_objective(exact)
        if value > self.value:
            self.best, self.value = exact, value
        return value > -np.inf

    def _polish(self, solution: Floats) -> None:
        """The best continuous decisions for this solution's integers."""
        self._consider(solution)
        if not self.proven:
            integers = self.relaxation.integers
            self.relaxation.fix(integers, solution[integers].round())
            self._refine()
            self.relaxation.release()

    def _choose_marks(self, relaxed: Floats) -> Floats:
        """Narrow the scenarios that may exceed, by stages, to those that exceed most.

        The relaxation lets all of them exceed a little, which plain rounding cannot mend.
        """
        problem, solution = self.model.problem, relaxed
        if self.proven or problem.exceeding or not self.model.exceeding:
            return relaxed
        gamma, probability = problem.emissions.exceed_probability, problem.fan.probability
        for surplus in _MARK_STAGES:
            for marks in self.model.exceeding.values():
                columns, over_kg = marks.marked.columns[:, 0], marks.over_kg.value(solution)
                kept = _fill(over_kg, probability, gamma, gamma + surplus * (1 - gamma))
                self.relaxation.fix(columns[~kept], np.zeros((~kept).sum()))
            if (narrowed := self.relaxation.solve(self.deadline).solution) is None:
                self.relaxation.release()
                return relaxed
            solution = narrowed
        return solution

    def _dive(self, solution: Floats) -> None:
        """Round up, a few values at a time, for as long as that could still meet the gap."""
        integers, least = self.relaxation.integers, self.bound - self._allowed_eur(self.bound)
        for _ in range(0 if self.proven else _DIVE_STEPS):
            values = solution[integers]
            parts = np.where(np.abs(values - values.round()) > _INTEGRAL, values % 1, 0)
            if not parts.any():
                self._polish(solution)
                break
            chosen = parts >= min(0.5, parts.max() - _INTEGRAL)
            self.relaxation.fix(integers[chosen], np.ceil(values[chosen]))
            answer = self.relaxation.solve(self.deadline)
            if answer.solution is None or answer.bound < least:
                break
            solution = answer.solution
        self.relaxation.release()

    def _round(self, relaxed: Floats) -> None:
        """Keep what the relaxation decided, and branch on the rest."""
        if self.proven:
            return
        integers = self.relaxation.integers
        values = relaxed[integers]
        decided = np.abs(values - values.round()) <= _INTEGRAL
        self.relaxation.fix(integers[decided], values[decided].round())
        now = time.perf_counter()
        answer = self._branch(now + (self.deadline - now) / 2, None, mip_max_nodes=200)
        self.relaxation.release()
        if answer.solution is not None:
            self._polish(answer.solution)

    def _branch(self, deadline: float, start: Floats | None, **options: float) -> Answer:
        gap = self.gap * (1 - 2 * _COST_SHARE * bool(self.model.program.convex_costs))
        enough = -np.inf if start is None else self.value + self._allowed_eur(self.value)
        options |= {"mip_rel_gap": gap, "mip_abs_gap": gap} | dict.fromkeys(_NEVER_PAY, False)
        if start is not None and self.bound - self.value < _NEARLY_THERE * abs(self.value):
            options |= dict.fromkeys(_LOOK_FOR_PLANS, False)
        return self.relaxation.branch(deadline, start, enough, **options)
