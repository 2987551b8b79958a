"""Plan a day on which some plants offer blocks or complex orders."""

import time
from dataclasses import dataclass, replace

from models.bidding.analysis.bounds import foresight_eur, upper_bound_eur
from models.bidding.orders.conditional import conditional_orders
from models.bidding.orders.shares import round_shares
from models.bidding.solve import Solved, solve
from models.errors import InfeasibleError, SolverError
from models.planning.deadline import Deadline
from models.planning.plan import Shares
from models.planning.problem import Problem
from models.units.thermal.states import ramps_bind


@dataclass(frozen=True, eq=False)
class Planned:
    """A plan and the problem that it answers, with its orders and shares decided.

    `solved.bound_eur` holds for those decisions, and `foresight_bound_eur` for any. `finished`
    says that no search was cut short.
    """

    problem: Problem
    solved: Solved
    finished: bool
    foresight_bound_eur: float | None = None


def plan_day(problem: Problem, gap: float, deadline: Deadline) -> list[Planned]:
    """The plans to offer, best first. Raises a bare InfeasibleError.

    Where contracts or limits tie the plants, a plan with curves comes first and fixes the shares.
    It is kept as the last plan, so that no later step can leave the day without offers.
    """
    company, began = problem.company, time.perf_counter()
    wanted = [plant for plant in company.plants if plant.orders != "curves"]
    if not wanted:
        solved = solve(problem, gap, deadline)
        return [
            Planned(problem, solved, solved.proven, _foresight_bound_eur(problem, solved, None))
        ]
    plans, with_curves, shares = list[Planned](), None, None
    if problem.has_duties or any(map(problem.is_limited, wanted)):
        in_bands = all(plant in wanted for plant in filter(ramps_bind, company.plants))
        as_curves = problem.with_policy(bands=problem.policy.bands or in_bands)
        with_curves = solve(as_curves, gap, deadline.part(0.7))
        plans.append(Planned(as_curves, with_curves, with_curves.proven))
        shares = round_shares(problem, with_curves.plan) if problem.has_duties else None
    own = shares or Shares.none([plant.id for plant in company.plants], problem.fan.periods)
    for_orders = deadline.part(0.7)
    options = conditional_orders(problem, wanted, own, with_curves, for_orders)
    in_time = not for_orders.passed or problem.fan.scenarios == 1
    chosen = problem.with_decided(shares=shares, orders={u: of for u, of in options.items() if of})
    if plans and not chosen.decided.orders:
        return plans
    try:
        solved = solve(chosen, gap, deadline)
    except (InfeasibleError, SolverError) as error:
        if not plans:
            raise
        return [
            replace(plans[0], finished=plans[0].finished and isinstance(error, InfeasibleError))
        ]
    build_seconds = solved.build_seconds + (with_curves.build_seconds if with_curves else 0)
    seconds = time.perf_counter() - began - build_seconds
    solved = replace(solved, build_seconds=build_seconds, solve_seconds=seconds)
    finished = in_time and solved.proven and all(plan.finished for plan in plans)
    bound = _foresight_bound_eur(problem, solved, with_curves)
    return [Planned(chosen, solved, finished, bound), *plans]


def _foresight_bound_eur(
    problem: Problem, solved: Solved, with_curves: Solved | None
) -> float | None:
    """What no bid with these kinds of order can beat, whatever its shares and its bases."""
    curves = solved.plan.flexible.values()
    if not (solved.plan.orders or any(curve.retiming for curve in curves)):
        return None
    if curves:
        return upper_bound_eur(problem)
    if with_curves is None:
        probability, plants = problem.fan.probability, {p.id: p for p in problem.company.plants}
        return solved.bound_eur + sum(
            foresight_eur(problem, plants[unit]) - order.objective_eur(probability)
            for unit, order in solved.plan.orders.items()
            if not order.is_best_possible
        )
    # On one scenario, curves can do all that any order can.
    return with_curves.bound_eur if problem.fan.scenarios == 1 else upper_bound_eur(problem)
