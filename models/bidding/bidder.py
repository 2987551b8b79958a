"""From a problem to a bid and its figures."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from models.bidding.earnings import expected_emissions, tail_risk
from models.bidding.orders.rounding import candidate_bids
from models.bidding.result import BidResult
from models.bidding.solve import Solved
from models.bidding.with_orders import Planned, plan_day
from models.market.orders import Bid
from models.planning.deadline import Deadline
from models.planning.plan import allowed_gap_eur
from models.planning.problem import Problem
from models.units.thermal.states import ramps_bind

# Says whether a bid passes the audit, which this package may not import.
Passes = Callable[[Bid], bool]
# The rest of the time is for making the offers, auditing them and mending their rounding.
_SHARE_FOR_SEARCH = 0.8


def make_bid(problem: Problem, gap: float, deadline: Deadline, passes: Passes) -> BidResult:
    """The first bid that passes the audit. Raises a bare InfeasibleError.

    If none passes it is the first bid, and whoever audits that reports why.
    """
    plans, first = plan_day(problem, gap, deadline.part(_SHARE_FOR_SEARCH)), None
    # Conditional orders are on ticks from the start, so there is no second way to offer them.
    has_no_other = (
        len(plans) == 1 and len(plans[0].solved.plan.orders) == len(problem.company.units) > 0
    )
    for planned in plans:
        for bid, solved in candidate_bids(
            planned.problem, planned.solved, gap, deadline.last_resort()
        ):
            first = first or (planned, solved, bid)
            if has_no_other or passes(bid):
                return _result(planned, solved, bid, gap, deadline)
    return _result(*first or (planned, planned.solved, Bid()), gap, deadline)


def _result(
    planned: Planned, solved: Solved, bid: Bid, gap: float, deadline: Deadline
) -> BidResult:
    problem, plan = planned.problem, solved.plan
    company, probability = problem.company, problem.fan.probability
    profit, objective = (
        problem.after_tax(solved.scenario_profit_eur),
        problem.after_tax(solved.objective_eur),
    )
    expected, size_eur = float(probability @ profit), max(abs(objective), 1.0)
    headroom = unproven = max(0.0, problem.after_tax(solved.bound_eur) - objective)
    # A plan that had to be given up for the sake of rounding may be further from the bound.
    finished = planned.finished and (
        solved is planned.solved or unproven <= allowed_gap_eur(gap, objective)
    )
    proven = finished
    if planned.foresight_bound_eur is not None:
        headroom = max(0.0, problem.after_tax(planned.foresight_bound_eur) - objective)
        slack_eur = problem.after_tax(
            sum(order.search_slack_eur for order in plan.orders.values()) + 0.0
        )
        unproven = min(headroom, unproven + slack_eur)
        proven = headroom <= allowed_gap_eur(gap, objective)
    var_eur, cvar_eur = tail_risk(profit, probability, problem.risk.confidence)
    return BidResult(
        status="optimal" if finished or proven else "time_limit",
        bid=bid,
        expected_profit_eur=expected,
        bound_eur=expected + headroom,
        gap=headroom / size_eur,
        scenario_profit_eur=profit,
        var_eur=var_eur,
        cvar_eur=cvar_eur,
        emissions=expected_emissions(company, plan.modes, plan.output_mw, probability),
        build_seconds=planned.solved.build_seconds,
        solve_seconds=planned.solved.solve_seconds,
        settings={
            "gap": gap,
            "time_limit_seconds": deadline.seconds if np.isfinite(deadline.seconds) else None,
            "price_levels": problem.policy.price_levels,
            "look_ahead": problem.looks_ahead and bool(company.plants or company.flexible),
        },
        objective_eur=objective,
        notes=(*_about_the_plan(planned, solved, deadline), *_about_must_run(problem, bid)),
        proven=proven,
        search_gap=unproven / size_eur,
        foresight_eur=None if planned.foresight_bound_eur is None else headroom,
    )


def _about_the_plan(planned: Planned, solved: Solved, deadline: Deadline) -> Iterator[str]:
    plants, plan = planned.problem.company.plants, solved.plan
    for plant in plants:
        if plant.orders != "curves" and plant.id not in plan.orders:
            cause = (
                "its obligations and the limits rule out"
                if planned.finished
                else "there was no time for"
            )
            yield f"{plant.id} is offered as curves: {cause} {plant.orders} orders."
    yield from about_trips(planned.problem)
    if in_bands := [p for p in plants if p.id in plan.band_mw and ramps_bind(p)]:
        yield (
            f"{len(in_bands)} ramped units offer a band of output that they can follow at any "
            'prices, and the bound is for such offers. [strategy] ramps = "scenarios" plans wider '
            "curves, which hold only at the fan's prices and take longer to find."
        )
    if solved is not planned.solved:
        yield "The best plan broke a limit once rounded, so these offers follow a more careful one."
    elif not solved.proven and deadline.elapsed_seconds < deadline.seconds / 4:
        yield "The search could get no nearer to its bound, though it had time left."


def about_trips(problem: Problem) -> Iterator[str]:
    for plant in problem.company.plants:
        for period in np.flatnonzero(plant.trips) + 1:
            yield (
                f"{plant.id} trips in period {period}: from the state in which the day begins, its "
                "ramps and minimum times cannot bring it down in time for its outage. If that "
                "state or the outage is wrong, correct it and bid again."
            )


def _about_must_run(problem: Problem, bid: Bid) -> Iterator[str]:
    company, fan = problem.company, problem.fan
    price, remedy = company.must_run_price, "lower [strategy] must_run_price"
    sure = bid.steps.filter(side="sell", price=price)
    if company.portfolio.strategy.max_collateral_eur is not None and bid.is_daily:
        is_plant = pl.col("unit").is_in([plant.id for plant in company.plants])
        must_run = bid.planned.filter(is_plant, pl.col("least_mw") > 0)
        sure = bid.steps.filter(side="sell", step=1).join(must_run, ["unit", "period"])
        if (lowest := min(sure["price"], default=price)) > price:
            price, remedy = lowest, "raise [strategy] max_collateral_eur"
            yield f"To fit the collateral, what must run is offered at {price:g} EUR/MWh."
    chance = fan.probability @ (fan.day_ahead[:, sure["period"].unique().to_numpy() - 1] < price)
    if chance.any():
        yield (
            f"The must-run price of {price:g} EUR/MWh may not clear in {(chance > 0).sum()} "
            f"periods, with a chance of up to {chance.max():.0%}. The plan counts on it, and what "
            f"does not clear is imbalance. To be sure, {remedy}."
        )
