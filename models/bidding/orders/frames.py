"""A plan and its curves as the frames of a bid."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from models.arrays import Floats, Ints
from models.bidding.orders.collateral import within_collateral
from models.bidding.orders.curves import Curves
from models.bidding.orders.flexible import block_columns, flexible_offers, rounded_curves
from models.bidding.orders.full_capacity import InFull, offer_in_full
from models.market.orders import (
    BLOCKS,
    COMPLEX_ORDERS,
    FUTURE_SHARES,
    PLANNED,
    RECOURSE,
    SCHEDULE,
    STEPS,
    Bid,
)
from models.market.ticks import cents
from models.planning.plan import Offer, Plan, Shares
from models.planning.problem import Problem
from models.portfolio.company import Company
from models.units.farm.connected import behind_connections
from models.units.generic.table import GENERIC_UNIT_ID


def bid_of(problem: Problem, plan: Plan, shares: Shares) -> Bid:
    curves = rounded_curves(problem, plan)
    problem = behind_connections(problem, curves)
    company = problem.company
    likeliest = {
        plant: _likeliest(modes, problem.fan.probability) for plant, modes in plan.modes.items()
    }
    likeliest |= {plant: order.modes for plant, order in plan.orders.items()}
    orders, offers = plan.orders.values(), list(Curves(problem, plan, shares).offers())
    offers += [offer for order in orders for offer in order.offers]
    recourse = stacked(RECOURSE, _recourse(problem, plan, shares, offers))
    in_full: dict[str, InFull] = {}
    if problem.policy.is_daily:
        offers, in_full = offer_in_full(problem, plan, shares, likeliest, offers)
    ranges = [unit_rows(u, least_mw=of.least_mw, most_mw=of.most_mw) for u, of in in_full.items()]
    blocks = [rows for order in orders for rows in order.blocks]
    for unit in company.flexible:
        offers += flexible_offers(problem, unit, curve := curves[unit.id])
        blocks += (unit_rows(unit.id, **block) for block in block_columns(problem, curve))
        if problem.policy.is_daily:
            least_mw, most_mw = curve.steps_mw[[0, -1]]
            ranges.append(unit_rows(unit.id, least_mw=least_mw, most_mw=most_mw))
    bid = Bid(
        steps=steps_frame(offers),
        schedule=schedule_frame(company, likeliest, shares),
        future_shares=stacked(
            FUTURE_SHARES,
            (
                unit_rows(plant, mw=mw, future=future)
                for future, parts in shares.futures.items()
                for plant, mw in parts.items()
            ),
        ).filter(pl.col("mw") > 0),
        blocks=stacked(BLOCKS, blocks),
        complex_orders=stacked(COMPLEX_ORDERS, (rows for o in orders for rows in o.complex_orders)),
        recourse=recourse,
        planned=stacked(PLANNED, ranges),
    )
    return within_collateral(company, bid) if problem.policy.is_daily else bid


def _likeliest(modes: Ints, probability: Floats) -> Ints:
    """Where units start after the auction, the schedule shows the likeliest one as a whole."""
    if len(modes) == 1:
        return modes[0]
    rows, which = np.unique(modes, axis=0, return_inverse=True)
    return rows[np.bincount(which.ravel(), probability).argmax()]


def unit_rows(unit: str, **columns: Any) -> dict[str, Any]:
    """Columns shaped (period) or (row, period), or constant, flattened with their periods."""
    shape = np.broadcast_shapes(*(np.shape(values) for values in columns.values()))
    columns |= {"unit": unit, "period": np.arange(1, shape[-1] + 1)}
    return {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}


def stacked(schema: Mapping[str, Any], parts: Iterable[dict[str, Any]]) -> pl.DataFrame:
    rows = list(parts)
    if not rows:
        return pl.DataFrame(schema=schema)
    return pl.DataFrame({name: np.concatenate([r[name] for r in rows]) for name in schema}, schema)


def steps_frame(offers: Iterable[Offer]) -> pl.DataFrame:
    rows = [
        (unit, period + 1, side, number, price, mw)
        for unit, period, side, steps in offers
        for number, (price, mw) in enumerate(steps, 1)
    ]
    return pl.DataFrame(rows, STEPS, orient="row").sort("unit", "period", "side", "step")


def schedule_frame(company: Company, modes: Mapping[str, Ints], shares: Shares) -> pl.DataFrame:
    def rows(
        unit: str, mode: Ints, bilateral: Any = 0.0, futures: Any = 0.0, vpp: Any = 0.0
    ) -> Any:
        mode = mode.astype(int)
        return unit_rows(
            unit,
            on=mode.clip(max=1),
            mode=mode,
            bilateral_mw=bilateral,
            futures_mw=futures,
            vpp_mw=vpp,
        )

    parts = [
        rows(p, m, shares.bilateral[p], shares.futures_of(p).round(9)) for p, m in modes.items()
    ]
    parts += [rows(farm.id, farm.capacity_mw > 0) for farm in company.farms]
    parts += [rows(unit.id, unit.capacity_mw > 0) for unit in company.flexible]
    if company.portfolio.has_generic_unit:
        share_mw = shares.generic_bilateral + sum(contract.mw for contract in company.bought)
        parts.append(rows(GENERIC_UNIT_ID, shares.vpp + share_mw > 0, share_mw, vpp=shares.vpp))
    return stacked(SCHEDULE, parts)


def _matched_mw(problem: Problem, unit: str, offers: list[Offer]) -> Floats:
    """By scenario and period, counting the must-run step as matched."""
    prices = cents(problem.fan.day_ahead.clip(problem.company.must_run_price))
    matched = np.zeros(prices.shape)
    for owner, period, _, steps in offers:
        for price, mw in steps if owner == unit else ():
            matched[:, period] += mw * (prices[:, period] >= round(100 * price))
    return matched


def _recourse(
    problem: Problem, plan: Plan, shares: Shares, offers: list[Offer]
) -> Iterable[dict[str, Any]]:
    scenario = np.arange(1, problem.fan.scenarios + 1)[:, None]

    def rows(unit: str, mode: Any, output: Floats, trade: Any = 0.0, reserve: Any = 0.0) -> Any:
        return unit_rows(
            unit,
            scenario=scenario,
            mode=mode,
            output_mw=output,
            intraday_mw=trade,
            reserve_mw=reserve,
        )

    for farm in problem.company.farms:
        yield rows(farm.id, 1, plan.output_mw[farm.id])
    for plant in problem.company.plants:
        if not (problem.balances(plant) or plant.reserve_mw or plant.intraday_limit_mw):
            continue
        output, trade = plan.output_mw[plant.id], plan.intraday_mw.get(plant.id, 0.0)
        if not problem.balances(plant):
            sold = shares.bilateral[plant.id] + _matched_mw(problem, plant.id, offers)
            output, trade = (output, output - sold) if plant.intraday_limit_mw else (sold, 0.0)
        reserve = plant.reserve_mw * plan.holds_reserve.get(plant.id, 0.0)
        yield rows(plant.id, plan.modes[plant.id], output, trade, reserve)
