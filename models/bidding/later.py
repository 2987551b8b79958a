"""The second step: reserve and intraday offers, planned on what the day-ahead auction matched."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from models.arrays import Floats
from models.bidding.offers.curves import Offer
from models.bidding.offers.frames import schedule_frame, stacked, steps_frame, unit_rows
from models.bidding.offers.steps import Levels, step_cost, valid_steps
from models.bidding.offers.ticks import nearest_tick, on_ticks, tick_down
from models.bidding.problem import Plan, Problem, Shares
from models.bidding.selling import trade_nodes
from models.bidding.solve import try_solve
from models.market.orders import RESERVE_OFFERS, Bid, LaterOffers
from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.portfolio.units import GENERIC_UNIT_ID


def replan(
    problem: Problem, bid: Bid, cleared: Mapping[str, Floats], gap: float, seconds: float
) -> LaterOffers:
    """With no plan that mends the matched program, nothing more is offered."""
    company, shares = problem.company, _shares_of(problem.company, bid)
    modes = {
        p.id: _column(bid.schedule, p.id, "mode", company).astype(int)[None, :]
        for p in company.plants
    }
    programs = {p.id: shares.bilateral[p.id] + cleared[p.id] for p in company.plants}
    problem = replace(
        problem,
        company=on_ticks(_with_hard_limits(company, programs)),
        modes={} if company.portfolio.strategy.commitment == "per_scenario" else modes,
        shares=shares,
        cleared=cleared,
    )
    solved = try_solve(problem, gap, seconds)
    if solved is None:
        return LaterOffers(schedule=bid.schedule)
    plan = solved.plan
    bands = (
        unit_rows(
            plant.id, price=0.0, mw=float(tick_down(plant.reserve_mw)) * plan.holds[plant.id][0]
        )
        for plant in company.plants
        if plant.id in plan.holds
    )
    offers = (
        offer
        for plant in problem.company.plants
        if plant.intraday_limit_mw
        for offer in _intraday_offers(problem, plan, plant, programs[plant.id])
    )
    return LaterOffers(
        intraday_steps=steps_frame(offers),
        reserve=stacked(RESERVE_OFFERS, bands).filter(pl.col("mw") > 0),
        schedule=schedule_frame(company, {p: rows[0] for p, rows in plan.modes.items()}, shares),
    )


def _column(rows: pl.DataFrame, unit: str, column: str, company: Company) -> Floats:
    rows = rows.filter(pl.col("unit") == unit)
    return (
        np.bincount(rows["period"].to_numpy() - 1, rows[column].to_numpy(), company.horizon.periods)
        * 1.0
    )


def _shares_of(company: Company, bid: Bid) -> Shares:
    futures = {}
    for future in company.futures:
        rows = bid.future_shares.filter(pl.col("future") == future.id)
        futures[future.id] = {unit: _column(rows, unit, "mw", company) for unit in future.units}
    generic = bid.schedule if company.portfolio.generic_unit else bid.schedule.clear()
    return Shares(
        {p.id: _column(bid.schedule, p.id, "bilateral_mw", company) for p in company.plants},
        futures,
        _column(generic, GENERIC_UNIT_ID, "bilateral_mw", company),
        _column(generic, GENERIC_UNIT_ID, "vpp_mw", company),
    )


def _with_hard_limits(company: Company, programs: Mapping[str, Floats]) -> Company:
    """The fan's risks have been run: now no gas may pass its limit, or what was matched if more."""
    limits = {}
    for gas, limit_kg in company.portfolio.emissions.limits_kg.items():
        hourly_kg = sum(
            plant.kg_per_mwh[gas] * programs[plant.id].sum() for plant in company.plants
        )
        limits[f"{gas}_limit_kg"] = max(limit_kg, company.horizon.period_hours * hourly_kg + 1e-3)
    company = company.with_settings("emissions", exceed_probability=0.0, **limits)
    return company.with_settings("risk", min_cvar=None, weight=0.0)


def _intraday_offers(
    problem: Problem, plan: Plan, plant: Plant, program_mw: Floats
) -> Iterator[Offer]:
    """One rising curve of net sales: its part below zero is bid for, the rest is offered."""
    company, nodes = problem.company, trade_nodes(problem)
    rules, repeats = (
        company.horizon.rules,
        company.horizon.intraday.periods // company.horizon.periods,
    )
    holds = plan.holds[plant.id][0] if plant.id in plan.holds else np.zeros(len(program_mw), bool)
    for period in np.flatnonzero(plan.modes[plant.id][0]).tolist():
        mode, program = plant.modes[plan.modes[plant.id][0, period] - 1], program_mw[period]
        levels = Levels.of(nodes.index[:, period], problem.fan.series("intraday")[:, period])
        trade = nearest_tick(levels.values(plan.intraday_mw[plant.id][:, period]))
        trade = trade.clip(-tick_down(program), tick_down(max(0, mode.max_mw[period] - program)))
        edges = [min(0.0, trade[0]), *np.maximum.accumulate(trade).tolist(), max(0.0, trade.max())]
        # A trade that a ramp or the band relies on must clear at any price.
        needed = bool(plant.ramps or holds[period : period + 2].any() or program < mode.min_mw)
        sales, purchases = [], []
        for level, (low, high) in enumerate(pairwise(edges)):
            if high > low:
                price = levels.price_before(level, step_cost(mode, program + low, program + high))
                if needed and level in (0, len(trade)):
                    price = rules.price_ceiling if level else company.must_run_price
                price = min(price, rules.price_ceiling)
                sales.append((price, max(high, 0) - max(low, 0)))
                purchases.append((price, min(high, 0) - min(low, 0)))
        for part in range(period * repeats, (period + 1) * repeats):
            yield plant.id, part, "sell", valid_steps(sales, rules.price_floor, rules.price_ceiling)
            yield (
                plant.id,
                part,
                "buy",
                valid_steps(purchases, rules.price_floor, rules.price_ceiling)[::-1],
            )
