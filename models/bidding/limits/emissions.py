"""Daily SO2 and NOx limits, hard or as conditional emission at risk (Cifuentes 2012)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.market.rules import MW_TICK
from models.planning.labelled import (
    Expression,
    add_variable,
    constant,
    labelled,
    of_units,
    require,
    spread,
    total,
)
from models.planning.ledger import Ledger
from models.planning.position import OrderPosition, PlantPosition, Position
from models.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Exceeding:
    """By scenario: whether it may exceed a gas's limit, and its kg above (or below) the limit."""

    may_exceed: Expression
    over_kg: Expression


def emitted_kg(
    ledger: Ledger, gas: str, positions: Sequence[Position], at_worst: bool = False
) -> Expression:
    """By scenario. `at_worst` counts the most of each conditional order that could clear."""
    parts = [constant(ledger.model, labelled(0.0, ledger.scenario))]
    for position in positions:
        rate = position.table([unit.kg_per_mwh[gas] for unit in position.units])
        if at_worst and isinstance(position, OrderPosition):
            parts.append(spread((position.most_mwh * rate).sum(), ledger.scenario))
        else:
            kg = position.output_mw * (rate * ledger.problem.period_hours)
            parts.append(kg.sum(["unit", "period"], drop_zeros=True))
    return total(parts)


def limit_emissions(
    ledger: Ledger, positions: Sequence[Position], firm_mw: Expression | None
) -> dict[str, Exceeding]:
    """Keep each gas within its limit. Returns the gases for which some scenarios may exceed it.

    `firm_mw`, by plant and period, is known to be produced in every scenario.
    """
    problem, exceeding = ledger.problem, {}
    plants, hours = problem.company.plants, problem.period_hours
    for gas, limit_kg in problem.emissions.limits_kg.items():
        most_kg = hours * sum(p.kg_per_mwh[gas] * p.capacity_mw.sum() for p in plants)
        if most_kg <= limit_kg or _implied_by_another(problem, gas):
            continue
        rates = sum(p.kg_per_mwh[gas] for p in plants if p.id not in problem.decided.orders)
        room_kg = problem.rounding.room * rates * hours * problem.fan.periods * MW_TICK / 2
        if problem.policy.is_daily and not problem.after_auction:
            _guard_against_other_prices(ledger, gas, positions, room_kg)
        if problem.emissions.exceed_probability and not problem.policy.flat:
            emitted = emitted_kg(ledger, gas, positions)
            may_exceed = _allow_exceeding(ledger, gas, emitted, room_kg, most_kg)
            exceeding[gas] = Exceeding(may_exceed, emitted - limit_kg)
            only, *others = positions
            if isinstance(only, PlantPosition) and not others:
                _limit_least_mean(ledger, gas, only, firm_mw)
        else:
            emitted = emitted_kg(ledger, gas, positions, at_worst=True)
            require(ledger.model, f"{gas}_limit", emitted <= limit_kg - room_kg)
    return exceeding


def _guard_against_other_prices(
    ledger: Ledger, gas: str, positions: Sequence[Position], room_kg: float
) -> None:
    """Real prices are none of the fan's: curves that just fit the fan pass the limit most days.

    So with every step and block cleared, the day stays within (1 + beta) × the limit, or within a
    hard limit. And with every period at the price that only gamma / 2 of the fan exceeds, it stays
    within the limit.
    """
    rules, hours = ledger.problem.emissions, ledger.problem.period_hours
    gamma, limit_kg = rules.exceed_probability, rules.limits_kg[gas]
    guards = {"at_any_price": (1.0, limit_kg * (1 + rules.exceed_fraction * bool(gamma)))}
    guards |= {"at_high_prices": (1 - gamma / 2, limit_kg)} if 0 < gamma < 1 else {}
    for name, (quantile, most_kg) in guards.items():
        parts = []
        for position in positions:
            rate = position.table([unit.kg_per_mwh[gas] for unit in position.units])
            if isinstance(position, OrderPosition):
                parts.append((position.most_mwh * rate).sum())
            elif isinstance(position, PlantPosition) and position.nodes.ordered:
                mw = position.nodes.at_quantile(
                    position.output_mw, ledger.problem.fan.probability, quantile
                )
                parts.append((mw * (rate * hours)).sum())
            else:
                return  # Its output is decided after the auction, when the limit is known.
        require(ledger.model, f"{gas}_{name}", total(parts) <= most_kg - room_kg)


def _allow_exceeding(
    ledger: Ledger, gas: str, emitted: Expression, room_kg: float, most_kg: float
) -> Expression:
    """A scenario emits E against a limit L. If it may exceed (z = 1), it has an excess e:

    L × z ≤ E - e ≤ L,  Σ probability × z ≤ gamma,  Σ probability × (e - beta × L × z) ≤ 0.
    """
    problem, model, scenario = ledger.problem, ledger.model, ledger.scenario
    rules, probability = problem.emissions, ledger.probability
    limit_kg, gamma = rules.limits_kg[gas], rules.exceed_probability
    lower, upper = 0 * probability, probability <= gamma + 1e-9
    if gas in problem.decided.exceeding:
        lower = upper = labelled(problem.decided.exceeding[gas], scenario)
    may = add_variable(model, f"{gas}_may_exceed", [scenario], lower, upper, integer=True)
    excess = add_variable(model, f"{gas}_excess_kg", [scenario])
    mean_excess_kg = rules.exceed_fraction * limit_kg
    most_excess = (mean_excess_kg * gamma / probability.clip(1e-12)).clip(max=most_kg - limit_kg)
    require(model, f"{gas}_limit", emitted - excess - may * room_kg <= limit_kg - room_kg)
    require(model, f"{gas}_exceeding_reaches_limit", emitted - excess >= may * limit_kg)
    require(model, f"{gas}_excess_needs_leave", excess <= may * most_excess)
    if room_kg:
        require(model, f"{gas}_exceeding_with_room", excess >= may * room_kg)
    # Scaled so that the solver's tolerance is far below any scenario's probability.
    weight = probability * len(scenario)
    most_weight = (gamma + 1e-9) * len(scenario)
    require(model, f"{gas}_exceed_probability", (may * weight).sum() <= most_weight)
    over_mean = (excess - may * (mean_excess_kg - room_kg)) * weight
    require(model, f"{gas}_exceed_mean", over_mean.sum() <= 0)
    return may


def _limit_least_mean(
    ledger: Ledger, gas: str, position: PlantPosition, firm_mw: Expression | None
) -> None:
    """A row that changes no plan, but tightens the relaxation.

    The scenarios within the limit have a probability of at least 1 - gamma, so the least that
    such a set can average is within it too. On an offer curve, that set is the cheapest prices.
    Otherwise it is no less than the firm output.
    """
    problem, nodes = ledger.problem, position.nodes
    within = 1 - problem.emissions.exceed_probability
    if within < 1e-6 or problem.late_commitment:
        return
    rate = position.table([unit.kg_per_mwh[gas] * problem.period_hours for unit in position.units])
    if nodes.ordered:
        order = nodes.node.argsort(axis=1)
        reached = problem.fan.probability[order].cumsum(axis=1).clip(max=within)
        weights = np.zeros(order.shape)
        np.put_along_axis(weights, order, np.diff(reached, axis=1, prepend=0) / within, axis=1)
        least_kg = position.output_mw * (labelled(weights, *nodes.indexes) * rate)
    elif firm_mw is not None:
        least_mw = add_variable(ledger.model, f"{gas}_least_mw", [position.unit, ledger.period])
        at_least = spread(least_mw, ledger.scenario) >= position.min_mw
        first = labelled(ledger.scenario == 1, ledger.scenario)
        require(ledger.model, f"{gas}_least_is_minimum", at_least, first)
        require(ledger.model, f"{gas}_least_is_firm", least_mw >= of_units(firm_mw, position.unit))
        least_kg = least_mw * rate
    else:
        least_kg = position.min_mw * (rate * ledger.probability)
    limit_kg = problem.emissions.limits_kg[gas]
    require(ledger.model, f"{gas}_least_mean", least_kg.sum(drop_zeros=True) <= limit_kg)


def _implied_by_another(problem: Problem, gas: str) -> bool:
    """Whether the other gas keeps this one within its limit, even in its worst scenario."""
    rules, plants = problem.emissions, problem.company.plants
    gamma, likely = rules.exceed_probability, problem.fan.probability.min()
    if likely <= 0:
        return False
    worst = 1 + rules.exceed_fraction * gamma / likely
    return any(
        all(
            plant.kg_per_mwh[gas] * limit_kg * worst
            < plant.kg_per_mwh[other] * rules.limits_kg[gas]
            for plant in plants
            if plant.kg_per_mwh[gas]
        )
        for other, limit_kg in rules.limits_kg.items()
        if other != gas
    )
