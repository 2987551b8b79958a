"""Solve a whole model: its parts side by side, with one gap for all of them."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from models.arrays import Floats
from models.bidding.earnings import tail_risk
from models.bidding.model import BiddingModel
from models.bidding.solver.parts import Part, parts_of
from models.bidding.solver.search import ExceedingColumns, Search
from models.errors import InfeasibleError
from models.planning.deadline import Deadline
from models.planning.labelled import terms_of, value_of
from models.planning.plan import allowed_gap_eur

_CVAR_TOLERANCE_EUR = 1e-3
# With no plan by this share of the time, the rest is left for a simpler model.
_SHARE_FOR_A_PLAN = 0.75
_PROOF_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Optimum:
    """`solution` is indexed by linopy's labels, and is None if time ran out with no plan."""

    solution: Floats | None
    value: float
    bound: float


def optimise(model: BiddingModel, gap: float, deadline: Deadline, outside_eur: float) -> Optimum:
    """`outside_eur` is earned beside the model, and counts only in the size of the gap."""
    searches = _searches(model)
    early = deadline.part(_SHARE_FOR_A_PLAN)
    with ThreadPoolExecutor(min(len(searches), os.cpu_count() or 1)) as pool:

        def on_each(step: Callable[[Search], None], some: Sequence[Search]) -> None:
            list(pool.map(step, some))
            if any(search.infeasible for search in some):
                raise InfeasibleError

        on_each(lambda search: search.relax(early), searches)
        if all(np.isfinite(search.bound) for search in searches):
            _share_gap(searches, searches, gap, outside_eur)
            on_each(lambda search: search.find_plan(early), searches)
            on_each(lambda search: search.prove(early), [s for s in searches if s.best is None])
        if any(search.best is None for search in searches):
            return Optimum(None, -np.inf, sum(search.bound for search in searches))
        for _ in range(_PROOF_ROUNDS):
            value, bound = sum(s.value for s in searches), sum(s.bound for s in searches)
            if bound - value <= allowed_gap_eur(gap, value + outside_eur):
                break
            _share_gap(searches, searches, gap, outside_eur)
            unproven = [search for search in searches if not search.proven]
            _share_gap(searches, unproven, gap, outside_eur)
            on_each(lambda search: search.prove(deadline), unproven)
    solution = np.zeros(max(search.part.labels.max() for search in searches) + 1)
    for search in searches:
        solution[search.part.labels] = search.best
    return Optimum(solution, sum(s.value for s in searches), sum(s.bound for s in searches))


def _share_gap(
    searches: Sequence[Search], sharing: Sequence[Search], gap: float, outside_eur: float
) -> None:
    """What the other parts leave of the gap goes to those that share it, by their size."""

    def estimate(search: Search) -> float:
        return search.bound if search.best is None else search.value

    def allowed_eur(others_eur: float, share: float, own_eur: float) -> float:
        return share * max(1e-6, allowed_gap_eur(gap, own_eur + others_eur) - used_eur)

    total_eur = outside_eur + sum(map(estimate, searches))
    used_eur = sum(max(0.0, s.bound - s.value) for s in searches if s not in sharing)
    columns = sum(len(search.part.labels) for search in sharing)
    for search in sharing:
        share = len(search.part.labels) / columns
        search.allowed_eur = partial(allowed_eur, total_eur - estimate(search), share)


def _searches(model: BiddingModel) -> list[Search]:
    """Risk and emission at risk are judged on the whole solution, so they keep it in one part."""
    problem, whole = model.problem, model.cvar is not None or bool(model.exceeding)
    parts = parts_of(model.model, model.ledger.convex_costs, split=not whole)
    # Without scenarios there is nothing for the presolve to remove.
    presolve = bool(model.outputs_mw())
    if not whole:
        return [Search(part, presolve) for part in parts]
    part, exceeding = parts[0], []
    for gas, each in model.exceeding.items():
        if gas not in problem.decided.exceeding:
            binaries, kg = (
                part.columns_of(terms_of(e)[0]) for e in (each.may_exceed, each.over_kg)
            )
            gamma = problem.emissions.exceed_probability
            exceeding.append(ExceedingColumns(binaries.indices, kg, problem.fan.probability, gamma))
    return [Search(part, presolve, partial(_true_risk_eur, model, part), exceeding)]


def _true_risk_eur(model: BiddingModel, part: Part, solution: Floats) -> float:
    """What CVaR at the true costs adds to the objective; -inf if it misses the floor."""
    if model.cvar is None:
        return 0.0
    by_label, risk = np.zeros(part.labels.max() + 1), model.problem.risk
    by_label[part.labels] = solution
    profit = value_of(model.scenario_profit, by_label).to_numpy()
    cvar = tail_risk(profit, model.problem.fan.probability, risk.confidence)[1]
    if (
        risk.min_cvar is not None
        and model.problem.after_tax(cvar) < risk.min_cvar - _CVAR_TOLERANCE_EUR
    ):
        return -np.inf
    return risk.weight * (cvar - float(value_of(model.cvar, by_label)))
