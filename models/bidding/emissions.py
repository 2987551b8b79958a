"""Daily SO2 and NOx limits, hard or as conditional emission at risk."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.bidding.ledger import Ledger
from models.bidding.linear import Linear, total
from models.bidding.output import Output
from models.bidding.problem import Problem
from models.market.rules import MW_TICK
from models.portfolio.company import Company
from models.portfolio.plant import Plant


def emitted_kg(problem: Problem, gas: str, output_mw: Mapping[str, Linear]) -> Linear:
    emitting = [plant for plant in problem.company.plants if plant.kg_per_mwh[gas]]
    hourly = total(plant.kg_per_mwh[gas] * output_mw[plant.id].sum() for plant in emitting)
    return problem.period_hours * hourly


@dataclass(frozen=True, eq=False)
class Marks:
    """By scenario: whether it may exceed the limit, and by how much it does (or stays below)."""

    marked: Linear
    over_kg: Linear


def limit_emissions(
    ledger: Ledger, output_mw: Mapping[str, Linear], modest_mw: Mapping[str, Linear]
) -> dict[str, Marks]:
    """The marks of each gas that may exceed. `modest_mw` is from `modest_output`."""
    problem, program = ledger.problem, ledger.program
    company, hours, marks = problem.company, problem.period_hours, {}
    ledger.earn(np.array([company.co2_price * problem.emissions.co2_allowance_t]))
    for gas, limit_kg in problem.emissions.limits_kg.items():
        rates = [(p, hours * p.kg_per_mwh[gas]) for p in company.plants if p.kg_per_mwh[gas]]
        most_kg = sum(rate * plant.capacity_mw.sum() for plant, rate in rates)
        if most_kg <= limit_kg or _implied_by_another(ledger, gas):
            continue
        emitted = emitted_kg(problem, gas, output_mw)
        worst_rounding_kg = sum(rate for _, rate in rates) * problem.fan.periods * MW_TICK / 2
        room_kg = problem.rounding_room * worst_rounding_kg
        if problem.emissions.exceed_probability and not problem.flat:
            marked = _allow_exceeding(ledger, gas, emitted, room_kg, most_kg)
            marks[gas] = Marks(marked, emitted - limit_kg)
            if modest_mw:
                program.require("modest_emission", emitted_kg(problem, gas, modest_mw) <= limit_kg)
        else:
            program.require("emission_limit", emitted <= limit_kg - room_kg)
    return marks


def modest_output(
    ledger: Ledger, plant: Plant, output: Output, on: Linear, load_mw: Linear
) -> Linear:
    """By period, at most the plant's mean output in the scenarios that keep within the limit.

    Those have a probability of at least 1 - gamma, and on a curve the cheapest produce least.
    """
    problem, program = ledger.problem, ledger.program
    fan, within = problem.fan, 1 - problem.emissions.exceed_probability
    if output.nodes.ordered:
        order = output.nodes.index.T.argsort(axis=1, kind="stable")
        weights = np.diff(fan.probability[order].cumsum(axis=1).clip(max=within), prepend=0)
        return (output.mw[order, np.arange(fan.periods)[:, None]] * (weights / within)).sum()
    floor = program.variable((fan.periods,))
    if not problem.late_commitment:
        program.require("floor_is_minimum", floor >= plant.modes[0].min_mw * on)
    if not (problem.plants_balance or plant.intraday_limit_mw):
        program.require("floor_holds_contracts", floor >= load_mw)
    return floor


def _implied_by_another(ledger: Ledger, gas: str) -> bool:
    """Whether the other gas keeps this one within its limit, even in its worst scenario."""
    problem = ledger.problem
    rules, plants = problem.emissions, problem.company.plants
    gamma, likely = rules.exceed_probability, problem.fan.probability.min()
    if likely <= 0:
        return False
    stretch = 1 + rules.exceed_fraction * gamma / likely
    return any(
        all(
            plant.kg_per_mwh[gas] * limit_kg * stretch
            < plant.kg_per_mwh[other] * rules.limits_kg[gas]
            for plant in plants
            if plant.kg_per_mwh[gas]
        )
        for other, limit_kg in rules.limits_kg.items()
        if other != gas
    )


def _allow_exceeding(
    ledger: Ledger, gas: str, emitted: Linear, room_kg: float, most_kg: float
) -> Linear:
    """Emission is a part within the limit plus an excess, which needs no big M."""
    problem, program = ledger.problem, ledger.program
    rules, probability = problem.emissions, problem.fan.probability
    limit_kg, gamma = rules.limits_kg[gas], rules.exceed_probability
    lower, upper = np.zeros(emitted.shape), probability <= gamma + 1e-9
    if gas in problem.exceeding:
        lower = upper = problem.exceeding[gas]
    marked = program.variable(emitted.shape, lower, upper, integer=True)
    excess = program.variable(emitted.shape)
    mean_excess_kg = rules.exceed_fraction * limit_kg
    most_excess = np.minimum(most_kg - limit_kg, mean_excess_kg * gamma / probability.clip(1e-12))
    program.require("emission_limit", emitted - excess <= limit_kg - room_kg * (1 - marked))
    program.require("marked_reach_limit", emitted - excess >= limit_kg * marked)
    program.require("excess_only_if_marked", excess <= most_excess * marked)
    if room_kg:
        program.require("marked_with_room", excess >= room_kg * marked)
    # Scaled so that the solver's tolerance is far below any scenario's probability.
    weight = probability * len(probability)
    program.require("exceed_probability", (weight * marked).sum() <= (gamma + 1e-9) * len(weight))
    over_mean = weight * (excess - (mean_excess_kg - room_kg) * marked)
    program.require("exceed_mean", over_mean.sum() <= 0)
    return marked


def expected_emissions(
    company: Company,
    modes: Mapping[str, Ints],
    output_mw: Mapping[str, Floats],
    probability: Floats,
) -> dict[str, float]:
    totals = {"so2_kg": 0.0, "nox_kg": 0.0, "co2_t": 0.0}
    for plant in company.plants:
        hours = company.horizon.period_hours
        mw = np.broadcast_to(output_mw[plant.id], (len(probability), company.horizon.periods))
        energy_mwh = hours * float(probability @ mw.sum(axis=1))
        for gas, rate in plant.kg_per_mwh.items():
            totals[f"{gas}_kg"] += rate * energy_mwh
        totals["co2_t"] += plant.co2_t_per_mwh * energy_mwh
        for number, mode in enumerate(plant.modes if plant.co2_t_per_eur else (), 1):
            cost_eur = hours * (mode.fuel_cost(mw) * (modes[plant.id] == number)).sum(axis=1)
            totals["co2_t"] += plant.co2_t_per_eur * float(probability @ cost_eur)
    return totals
