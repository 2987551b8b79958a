"""What the fan was worth, what knowing the prices would be, and what coordination adds.

Each is None unless every solve behind it was proven.
"""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.analysis.bounds import upper_bound_eur
from models.bidding.result import BidResult
from models.bidding.solve import Solved, try_solve
from models.errors import InfeasibleError, SolverError
from models.planning.deadline import Deadline
from models.planning.plan import allowed_gap_eur
from models.planning.problem import Problem
from models.portfolio.plant import Plant
from models.scenarios.reduction import fast_forward
from models.units.thermal.forms import stands_alone
from models.units.thermal.profiles import ProfileSearch

_SAMPLED_SCENARIOS = 8
_SECONDS = 20


def mean_plan_eur(problem: Problem, gap: float) -> float | None:
    """What the commitment and shares that are best for the mean earn in the fan, if they hold.

    A ramped plant with conditional orders runs its one best profile for the mean.
    """
    problem, on_profiles_eur = _without_profile_plants(problem, problem.fan.mean().day_ahead)
    neutral = problem.with_settings("risk", min_cvar=None, weight=0.0)
    mean = replace(neutral.with_policy(cover_fan=problem.fan), fan=problem.fan.mean())
    if (on_mean := _proven(mean, gap)) is None:
        return None
    tried = _proven(problem.with_decided(modes=on_mean.plan.modes, shares=on_mean.plan.shares), gap)
    return (
        None
        if tried is None
        else problem.after_tax(tried.objective_eur + float(on_profiles_eur[0]))
    )


def stochastic_value_eur(problem: Problem, result: BidResult, gap: float) -> float | None:
    if result.objective_eur is None or (on_mean_eur := mean_plan_eur(problem, gap)) is None:
        return None
    return result.objective_eur - on_mean_eur


def perfect_information_eur(problem: Problem, result: BidResult, gap: float) -> float | None:
    """Exact if the plants are independent, else from a few scenarios that stand for the fan.

    None where a limit spans the scenarios, since it means nothing in one of them alone.
    """
    company, fan = problem.company, problem.fan
    spans = problem.risk.shapes_plan or problem.emissions.exceed_probability
    if spans or result.objective_eur is None:
        return None
    independent = all(
        stands_alone(problem, p) or _runs_profiles(problem, p) for p in company.plants
    )
    if independent and not (problem.farms or company.flexible or company.portfolio.generic_unit):
        rest, on_profiles_eur = _without_profile_plants(problem, fan.day_ahead)
        known_eur = upper_bound_eur(rest.with_policy(knows_prices=True))
        return (
            problem.after_tax(known_eur + float(fan.probability @ on_profiles_eur))
            - result.objective_eur
        )
    sample = fast_forward(fan.day_ahead, fan.probability, min(fan.scenarios, _SAMPLED_SCENARIOS))
    few = replace(fan.select(sample.kept, sample.probability), branch=None)
    if (sample_eur := _knowing_prices_eur(replace(problem, fan=few), gap)) is None:
        return None
    final_value_eur = result.objective_eur - result.expected_profit_eur
    bid_eur = float(sample.probability @ result.scenario_profit_eur[sample.kept]) + final_value_eur
    return problem.after_tax(sample_eur) - bid_eur


def _knowing_prices_eur(problem: Problem, gap: float) -> float | None:
    """The mean of the scenarios' own optima. They are parts of one model, so it is built once."""
    from models.bidding.model import BiddingModel
    from models.bidding.solver.optimise import optimise

    try:
        best = optimise(
            BiddingModel(problem.with_policy(knows_prices=True)), gap, Deadline(_SECONDS), 0.0
        )
    except (InfeasibleError, SolverError):
        return None
    is_proven = best.solution is not None and best.bound - best.value <= allowed_gap_eur(
        gap, best.value
    )
    return best.value if is_proven else None


def coordination_gain_eur(
    problem: Problem, result: BidResult, gap: float, deadline: Deadline
) -> float | None:
    """What one offer for wind and thermal earns over two. It uses only time that the bid left."""
    company = problem.company
    together = company.portfolio.strategy.coordinated and all(map(problem.balances, company.plants))
    if not (together and company.plants and result.proven and result.objective_eur is not None):
        return None
    seconds = min(_SECONDS, deadline.seconds_left / 2)
    apart = _proven(problem.with_settings("strategy", coordinated=False), gap, seconds)
    return None if apart is None else result.objective_eur - problem.after_tax(apart.objective_eur)


def _proven(problem: Problem, gap: float, seconds: float = _SECONDS) -> Solved | None:
    solved = try_solve(problem, gap, Deadline(seconds, has_last_resort=False))
    return solved if solved and solved.proven else None


def _runs_profiles(problem: Problem, plant: Plant) -> bool:
    tied = problem.has_duties or problem.is_limited(plant)
    return plant.ramps is not None and plant.orders != "curves" and not tied


def _without_profile_plants(problem: Problem, prices: Floats) -> tuple[Problem, Floats]:
    """The rest of the problem, and what those plants earn at each row of prices."""
    company, eur = problem.company, np.zeros(len(prices))
    rest = tuple(plant for plant in company.plants if not _runs_profiles(problem, plant))
    for plant in company.plants:
        if plant not in rest:
            end_value = problem.policy.end_values.get(plant.id)
            eur += ProfileSearch(plant, company.horizon, end_value=end_value).best_eur(prices)
    return replace(problem, company=replace(company, plants=rest)), eur
