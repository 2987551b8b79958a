"""From one part's relaxation to a proven plan.

Tangents understate costs, so the linear model bounds the true optimum from above. Pricing a plan
at the true costs bounds it from below. The search ends when the two meet within what is allowed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from models.arrays import Bools, Floats, Ints
from models.bidding.solver.parts import Part
from models.bidding.solver.relaxation import Answer, Relaxation
from models.planning.deadline import Deadline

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
_EXCEEDING_STAGES = (0.5, 0.25, 0.1, 0.0)


@dataclass(frozen=True, eq=False)
class ExceedingColumns:
    """One gas's binaries by scenario, of which a probability of `gamma` may be 1."""

    columns: Ints
    emitted_kg: sparse.csr_array
    probability: Floats
    gamma: float

    def worst(self, solution: Floats, most: float) -> Bools:
        """The scenarios that emit most, as many as fit in that probability."""
        kept = np.zeros(len(self.probability), dtype=bool)
        for scenario in np.argsort(-(self.emitted_kg @ solution).round(3), kind="stable"):
            if self.probability[scenario] <= min(most, self.gamma) + 1e-9:
                kept[scenario], most = True, most - self.probability[scenario]
        return kept


class Search:
    """`value` and `bound` are this part's own.

    `allowed_eur` gives the gap that the part may keep if its optimum is near some value.
    `correction_eur` is added to a solution's objective, and is -inf if it breaks a limit.
    """

    def __init__(
        self,
        part: Part,
        presolve: bool,
        correction_eur: Callable[[Floats], float] = lambda _: 0.0,
        exceeding: Sequence[ExceedingColumns] = (),
    ) -> None:
        self.part, self.relaxation = part, Relaxation(part, presolve)
        self.correction_eur, self.exceeding = correction_eur, exceeding
        self.allowed_eur: Callable[[float], float] = lambda _: np.inf
        self.best: Floats | None = None
        self.value, self.bound = -np.inf, np.inf

    @property
    def infeasible(self) -> bool:
        return self.best is None and self.bound == -np.inf

    @property
    def proven(self) -> bool:
        return self.best is not None and self.bound - self.value <= self.allowed_eur(self.value)

    def relax(self, deadline: Deadline) -> None:
        """A first bound, before anything is known of the gap in euros."""
        self.bound = self.relaxation.solve(deadline).bound

    def find_plan(self, deadline: Deadline) -> None:
        """From the relaxation, by rounding and a short search."""
        relaxed = self._refine(deadline)
        self.bound = min(self.bound, relaxed.bound)
        if relaxed.solution is None or self.proven:
            return
        narrowed = self._choose_exceeding(relaxed.solution, deadline)
        self._dive(narrowed, deadline)
        if not self.proven:
            self._round(narrowed, deadline)

    def prove(self, deadline: Deadline) -> None:
        """Branch and bound, with more tangents after each round, while that still helps."""
        while not (self.proven or self.infeasible or deadline.passed):
            before = self.relaxation.highs.getNumRow(), self.value, self.bound
            answer = (
                self._branch(deadline, self.best)
                if len(self.part.integers)
                else self._refine(deadline)
            )
            if answer.solution is not None or self.best is None or answer.bound > -np.inf:
                self.bound = min(self.bound, answer.bound)
            if answer.solution is None:
                return
            self.relaxation.add_tangents(answer.solution, 0.0)
            self._polish(answer.solution, deadline)
            if before == (self.relaxation.highs.getNumRow(), self.value, self.bound):
                return

    def _refine(self, deadline: Deadline) -> Answer:
        """Solve the linear program, adding tangents until its costs are nearly true."""
        last = Answer(None, np.inf)
        while True:
            answer = self.relaxation.solve(deadline)
            if answer.solution is None:
                return answer if answer.bound == -np.inf else last
            last, tolerance = answer, _COST_SHARE * self.allowed_eur(answer.bound)
            if not self._fractions(answer.solution).any() and not self._consider(answer.solution):
                tolerance = 0.0
            if not self.relaxation.add_tangents(answer.solution, tolerance):
                return answer

    def _fractions(self, solution: Floats) -> Floats:
        """Of the integer columns; 0 where they are whole."""
        values = solution[self.part.integers]
        return np.where(np.abs(values - values.round()) > _INTEGRAL, values % 1, 0)

    def _consider(self, solution: Floats) -> bool:
        """Keep a solution if it is the best so far; say whether it is feasible at true costs."""
        exact = self.relaxation.priced(solution)
        value = float(self.part.gain @ exact) + self.correction_eur(exact)
        if value > self.value:
            self.best, self.value = exact, value
        return value > -np.inf

    def _polish(self, solution: Floats, deadline: Deadline) -> None:
        """The best continuous decisions for this solution's integers."""
        self._consider(solution)
        if not self.proven:
            self.relaxation.fix(self.part.integers, solution[self.part.integers].round())
            self._refine(deadline)
            self.relaxation.release()

    def _choose_exceeding(self, relaxed: Floats, deadline: Deadline) -> Floats:
        """Narrow the scenarios that may exceed an emission limit, by stages, to the worst.

        The relaxation lets all of them exceed a little, which plain rounding cannot mend.
        """
        solution = relaxed
        for surplus in _EXCEEDING_STAGES if self.exceeding else ():
            for gas in self.exceeding:
                barred = ~gas.worst(solution, gas.gamma + surplus * (1 - gas.gamma))
                self.relaxation.fix(gas.columns[barred], np.zeros(barred.sum()))
            if (narrowed := self.relaxation.solve(deadline).solution) is None:
                self.relaxation.release()
                return relaxed
            solution = narrowed
        return solution

    def _dive(self, solution: Floats, deadline: Deadline) -> None:
        """Round up, a few values at a time, for as long as that could still meet the gap."""
        integers, least = self.part.integers, self.bound - self.allowed_eur(self.bound)
        for _ in range(_DIVE_STEPS):
            if not (fractions := self._fractions(solution)).any():
                self._polish(solution, deadline)
                break
            chosen = integers[fractions >= min(0.5, fractions.max() - _INTEGRAL)]
            self.relaxation.fix(chosen, np.ceil(solution[chosen]))
            answer = self.relaxation.solve(deadline)
            if answer.solution is None or answer.bound < least:
                break
            solution = answer.solution
        self.relaxation.release()

    def _round(self, relaxed: Floats, deadline: Deadline) -> None:
        """Keep what the relaxation decided, and branch on the rest."""
        if not len(self.part.integers):
            return
        decided = self.part.integers[self._fractions(relaxed) == 0]
        self.relaxation.fix(decided, relaxed[decided].round())
        answer = self._branch(deadline.part(0.5), None, mip_max_nodes=200)
        self.relaxation.release()
        if answer.solution is not None:
            self._polish(answer.solution, deadline)

    def _branch(self, deadline: Deadline, start: Floats | None, **options: float) -> Answer:
        around = self.bound if start is None else self.value
        gap_eur = self.allowed_eur(around) * (1 - 2 * _COST_SHARE * bool(self.part.convex))
        enough = -np.inf if start is None else self.value + self.allowed_eur(self.value)
        options |= {"mip_rel_gap": 0.0, "mip_abs_gap": gap_eur} | dict.fromkeys(_NEVER_PAY, False)
        if start is not None and self.bound - self.value < _NEARLY_THERE * abs(self.value):
            options |= dict.fromkeys(_LOOK_FOR_PLANS, False)
        return self.relaxation.branch(deadline, start, enough, **options)
