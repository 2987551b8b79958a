"""From a problem to a bid and its figures."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from models.bidding.diagnosis import why_infeasible
from models.bidding.emissions import expected_emissions
from models.bidding.offers.conditional import Conditional, conditional_order
from models.bidding.offers.frames import schedule_frame, stacked, steps_frame
from models.bidding.offers.rounding import candidate_bids
from models.bidding.offers.shares import round_shares
from models.bidding.problem import Problem, Shares
from models.bidding.result import BidResult
from models.bidding.risk import tail_risk
from models.bidding.solve import Solved, solve
from models.errors import InfeasibleError
from models.market.orders import BLOCKS, COMPLEX_ORDERS, Bid

# Says whether a bid passes the audit, which this package may not import.
Passes = Callable[[Bid], bool]


def first_passing(bids: Iterable[Bid], passes: Passes) -> Bid:
    """If none passes, the first: whoever audits it next reports why."""
    first = None
    for bid in bids:
        if passes(bid):
            return bid
        first = first or bid
    return first or Bid()


def solve_or_explain(problem: Problem, gap: float, seconds: float) -> Solved:
    try:
        return solve(problem, gap, seconds)
    except InfeasibleError:
        raise InfeasibleError(why_infeasible(problem)) from None


def make_bid(problem: Problem, gap: float, seconds: float, passes: Passes) -> BidResult:
    """Plants with blocks or complex orders are settled one by one, the others in the model."""
    began, company = time.perf_counter(), problem.company
    orders, rest = _conditional_orders(problem, gap, seconds / 2)
    order_seconds = time.perf_counter() - began
    solved = solve_or_explain(rest, gap, seconds - order_seconds)
    bids = (_with_orders(bid, rest, orders) for bid in candidate_bids(rest, solved.plan, gap))
    bid = first_passing(bids, passes)
    profit = solved.scenario_profit_eur + sum(order.profit_eur for order in orders.values())
    headroom = (
        solved.bound_eur - solved.objective_eur + sum(o.headroom_eur for o in orders.values())
    )
    objective = solved.objective_eur + sum(o.objective_eur for o in orders.values())
    expected = float(problem.fan.probability @ profit)
    modes = {**solved.plan.modes, **{unit: order.modes_taken for unit, order in orders.items()}}
    output = {**solved.plan.output_mw, **{unit: order.output_mw for unit, order in orders.items()}}
    var_eur, cvar_eur = tail_risk(profit, problem.fan.probability, problem.risk.confidence)
    return BidResult(
        status="optimal" if solved.proven else "time_limit",
        bid=bid,
        expected_profit_eur=expected,
        bound_eur=expected + headroom,
        gap=headroom / max(abs(objective), 1.0),
        scenario_profit_eur=profit,
        var_eur=var_eur,
        cvar_eur=cvar_eur,
        emissions=expected_emissions(company, modes, output, problem.fan.probability),
        build_seconds=solved.build_seconds,
        solve_seconds=solved.solve_seconds + order_seconds,
        settings={
            "gap": gap,
            "time_limit_seconds": seconds if np.isfinite(seconds) else None,
            "price_levels": problem.price_levels,
            "look_ahead": bool(problem.end_values),
        },
        objective_eur=objective,
        notes=tuple(_notes(problem, orders, bid)),
        proven=solved.proven and not any(order.headroom_eur for order in orders.values()),
        search_gap=None if orders else headroom / max(abs(objective), 1.0),
        foresight_eur=headroom if orders else None,
    )


def _notes(problem: Problem, orders: Mapping[str, Conditional], bid: Bid) -> Iterator[str]:
    company, fan = problem.company, problem.fan
    for plant in company.plants:
        if plant.orders != "curves" and plant.id not in orders:
            kind = plant.orders
            yield f"{plant.id} is offered as curves: its obligations rule out {kind} orders."
    periods = bid.steps.filter(side="sell", price=company.must_run_price)["period"].unique()
    chance = fan.probability @ (fan.day_ahead[:, periods.to_numpy() - 1] < company.must_run_price)
    if chance.any():
        yield (
            f"The must-run price of {company.must_run_price:g} EUR/MWh may not clear in "
            f"{(chance > 0).sum()} periods, with a chance of up to {chance.max():.0%}. The plan "
            "counts on it; the offers' profit counts the imbalance. "
            "To be sure, lower [strategy] must_run_price."
        )


def _conditional_orders(
    problem: Problem, gap: float, seconds: float
) -> tuple[dict[str, Conditional], Problem]:
    """The orders, and what remains of the problem once they and the contracts' shares are fixed."""
    company = problem.company
    wanted = [plant for plant in company.plants if plant.orders != "curves"]
    if not wanted:
        return {}, problem
    none = np.zeros(company.horizon.periods)
    shares = Shares({plant.id: none for plant in company.plants}, {}, none, none)
    if company.has_contracts or company.portfolio.generic_unit:
        shares = round_shares(problem, solve_or_explain(problem, gap, seconds).plan)
    orders = {p.id: order for p in wanted if (order := conditional_order(problem, p, shares))}
    others = tuple(replace(p, orders="curves") for p in company.plants if p.id not in orders)
    return orders, replace(problem, company=replace(company, plants=others), shares=shares)


def _with_orders(bid: Bid, rest: Problem, orders: Mapping[str, Conditional]) -> Bid:
    if not orders or rest.shares is None:
        return bid
    modes = {unit: order.modes for unit, order in orders.items()}
    schedule = schedule_frame(rest.company, modes, rest.shares)
    steps = steps_frame(offer for order in orders.values() for offer in order.offers)
    return replace(
        bid,
        steps=pl.concat([bid.steps, steps]),
        schedule=pl.concat([schedule.filter(pl.col("unit").is_in(list(orders))), bid.schedule]),
        blocks=stacked(BLOCKS, (rows for order in orders.values() for rows in order.blocks)),
        complex_orders=stacked(
            COMPLEX_ORDERS, (r for o in orders.values() for r in o.complex_orders)
        ),
    )
