"""What the fan was worth, and what knowing the prices would be."""

from dataclasses import replace

import numpy as np

from models.bidding.foresight import foresight_eur
from models.bidding.problem import Problem
from models.bidding.result import BidResult
from models.bidding.solve import try_solve
from models.scenarios.reduction import fast_forward

_SAMPLED_SCENARIOS = 8
_SECONDS = 20


def _as_curves(problem: Problem) -> Problem:
    plants = tuple(replace(plant, orders="curves") for plant in problem.company.plants)
    return replace(problem, company=replace(problem.company, plants=plants))


def mean_plan_eur(problem: Problem, gap: float) -> float | None:
    """What the commitment and shares that are best for the mean earn in the fan, if they hold."""
    problem = _as_curves(problem)
    neutral = problem.company.with_settings("risk", min_cvar=None, weight=0.0)
    mean = replace(problem, company=neutral, fan=problem.fan.mean(), cover_fan=problem.fan)
    if (on_mean := try_solve(mean, gap, _SECONDS)) is None:
        return None
    fixed = replace(problem, modes=on_mean.plan.modes, shares=on_mean.plan.shares)
    tried = try_solve(fixed, gap, _SECONDS)
    return None if tried is None else tried.objective_eur


def stochastic_value_eur(problem: Problem, result: BidResult, gap: float) -> float | None:
    if result.objective_eur is None or (on_mean_eur := mean_plan_eur(problem, gap)) is None:
        return None
    return result.objective_eur - on_mean_eur


def perfect_information_eur(problem: Problem, result: BidResult, gap: float) -> float | None:
    """Exact if the plants are independent, else from a few scenarios that stand for the fan.

    None where a limit spans the scenarios, since it means nothing in one of them alone.
    """
    problem = _as_curves(problem)
    company, fan = problem.company, problem.fan
    spans = problem.risk.shapes_plan or problem.emissions.exceed_probability
    if spans or result.objective_eur is None:
        return None
    end_value_eur = result.objective_eur - result.expected_profit_eur
    tied = company.has_contracts or company.farms or company.portfolio.generic_unit
    if not tied and not any(map(problem.is_limited, company.plants)):
        known = company.co2_price * problem.emissions.co2_allowance_t + sum(
            foresight_eur(plant, company.horizon, fan.day_ahead, problem.end_values.get(plant.id))
            for plant in company.plants
        )
        return float(fan.probability @ known - result.objective_eur)
    sample = fast_forward(fan.day_ahead, fan.probability, min(fan.scenarios, _SAMPLED_SCENARIOS))
    regrets = []
    for scenario in sample.kept:
        alone = replace(problem, fan=fan.select(np.array([scenario]), np.ones(1)))
        if (solved := try_solve(alone, gap, _SECONDS)) is None:
            return None
        regrets.append(solved.objective_eur - end_value_eur - result.scenario_profit_eur[scenario])
    return float(sample.probability @ regrets)
