"""The second step: reserve and intraday offers, planned on what the day-ahead auction matched."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from models.arrays import Floats
from models.bidding.orders.frames import schedule_frame, stacked, steps_frame, unit_rows
from models.bidding.orders.steps import PriceLevels, step_cost, valid_steps
from models.bidding.solve import Solved, solve, try_solve
from models.errors import InfeasibleError
from models.market.intraday import as_numbered_offers
from models.market.orders import RESERVE_OFFERS, Bid, LaterOffers
from models.market.ticks import nearest_tick, tick_down
from models.planning.deadline import Deadline
from models.planning.levels import intraday_levels
from models.planning.plan import Offer, Plan, Shares
from models.planning.problem import Decided, Problem
from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.units.generic.table import GENERIC_UNIT_ID
from models.units.thermal.ticks import with_room_for


def replan(
    problems: list[Problem],
    bid: Bid,
    cleared_mw: Mapping[str, Floats],
    gap: float,
    deadline: Deadline,
) -> LaterOffers:
    """For the first of the problems that has a plan. With none at all, this raises.

    A plant that cannot follow its program is left out, with a note.
    """
    company = problems[0].company
    shares = _shares_of(company, bid)
    modes = {
        p.id: _column(bid.schedule, p.id, "mode", company).astype(int)[None, :]
        for p in company.plants
    }
    programs = {p.id: shares.bilateral[p.id] + cleared_mw[p.id] for p in company.plants}
    late = company.portfolio.strategy.commitment == "per_scenario"
    decided = Decided(modes={} if late else modes, shares=shares, cleared_mw=cleared_mw)
    problems = [_shares_on_ticks(replace(problem, decided=decided)) for problem in problems]
    problem, solved = _first_plan(problems, programs, gap, deadline)
    plan, plants = solved.plan, problem.company.plants
    bands = (
        unit_rows(p.id, price=0.0, mw=float(tick_down(p.reserve_mw)) * plan.holds_reserve[p.id][0])
        for p in plants
        if p.id in plan.holds_reserve
    )
    offers = (
        offer
        for plant in plants
        if plant.intraday_limit_mw
        for offer in _intraday_offers(
            problem, plan, plant, plan.shares.bilateral[plant.id] + cleared_mw[plant.id]
        )
    )
    notes = [
        f"{unit} cannot follow what the auction matched within its limits and ramps, so it has no "
        "reserve or intraday offers. Trade the difference by hand, or it is settled as imbalance."
        for unit in modes
        if unit not in plan.modes
    ]
    if not solved.proven:
        notes.append(
            "The later offers are valid, but the time ran out before they were proven best."
        )
    return LaterOffers(
        intraday_steps=as_numbered_offers(steps_frame(offers)),
        reserve=stacked(RESERVE_OFFERS, bands).filter(pl.col("mw") > 0),
        schedule=schedule_frame(
            company, {p: m[0] for p, m in {**modes, **plan.modes}.items()}, shares
        ),
        notes=tuple(notes),
    )


def _shares_on_ticks(problem: Problem) -> Problem:
    """Plan a trading plant as if its bilateral share were on a tick, as its trades must be.

    The hundredths of a MW that this leaves out come on top of its output, so its limits make room.
    """
    shares, plants = problem.decided.shares, list(problem.company.plants)
    assert shares is not None
    bilateral = dict(shares.bilateral)
    for number, plant in enumerate(plants):
        rest_mw = (bilateral[plant.id] - tick_down(bilateral[plant.id])).round(6)
        if plant.intraday_limit_mw and rest_mw.any() and not problem.balances(plant):
            plants[number], bilateral[plant.id] = (
                with_room_for(plant, rest_mw),
                tick_down(bilateral[plant.id]),
            )
    problem = problem.with_decided(shares=replace(shares, bilateral=bilateral))
    return replace(problem, company=replace(problem.company, plants=tuple(plants)))


def _first_plan(
    problems: list[Problem], programs: Mapping[str, Floats], gap: float, deadline: Deadline
) -> tuple[Problem, Solved]:
    def attempts() -> Iterator[tuple[Problem, list[str]]]:
        yield from ((problem, []) for problem in problems)
        if stuck := _unable_to_follow(problems[-1], deadline):
            yield from ((problem, stuck) for problem in problems)

    for problem, left_out in attempts():
        plants = tuple(plant for plant in problem.company.plants if plant.id not in left_out)
        rest = replace(problem, company=_with_hard_limits(problem.company, plants, programs))
        with suppress(InfeasibleError):
            return rest, solve(rest, gap, deadline)
    raise InfeasibleError(
        "No plan follows what the auction matched within the units' limits and the emission limits."
    )


def _unable_to_follow(problem: Problem, deadline: Deadline) -> list[str]:
    """The plants that miss their programs even in the plan that misses them least."""
    free = problem.with_settings("emissions", so2_limit_kg=None, nox_limit_kg=None)
    free = free.with_settings("risk", min_cvar=None, weight=0.0).with_policy(flat=True)
    if (nearest := try_solve(free, 0.0, deadline.last_resort(), goal="deviation")) is None:
        return []
    plan, cleared = nearest.plan, problem.decided.cleared_mw or {}
    return [
        unit
        for unit in (plant.id for plant in free.company.plants if not free.balances(plant))
        if not np.allclose(
            plan.output_mw[unit] - plan.intraday_mw.get(unit, 0.0),
            plan.shares.bilateral[unit] + cleared[unit],
            rtol=0,
            atol=1e-5,
        )
    ]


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


def _with_hard_limits(
    company: Company, plants: tuple[Plant, ...], programs: Mapping[str, Floats]
) -> Company:
    """The company of those plants, with its limits as they stand once the prices are known.

    CVaR and the chance of exceeding no longer apply. Each gas must stay within what the other
    plants leave of its limit, or within what the auction matched if that is more.
    """
    limits, hours = {}, company.horizon.period_hours
    for gas, limit_kg in company.portfolio.emissions.limits_kg.items():
        kg = {p: hours * p.kg_per_mwh[gas] * programs[p.id].sum() for p in company.plants}
        spare_kg = max(1e-3, limit_kg - sum(kg.values()))
        limits[f"{gas}_limit_kg"] = sum(kg[plant] for plant in plants) + spare_kg
    company = company.with_settings("emissions", exceed_probability=0.0, **limits)
    return replace(company.with_settings("risk", min_cvar=None, weight=0.0), plants=plants)


def _intraday_offers(
    problem: Problem, plan: Plan, plant: Plant, program_mw: Floats
) -> Iterator[Offer]:
    """One rising curve of net sales: its part below zero is bid for, the rest is offered."""
    company, level_of = problem.company, intraday_levels(problem).number
    rules, repeats = (
        company.horizon.rules,
        company.horizon.intraday.periods // company.horizon.periods,
    )
    holds = plan.holds_reserve.get(plant.id, np.zeros((1, len(program_mw)), bool))[0]
    for period in np.flatnonzero(plan.modes[plant.id][0]).tolist():
        mode, program = plant.modes[plan.modes[plant.id][0, period] - 1], program_mw[period]
        levels = PriceLevels.of(level_of[:, period], problem.fan.series("intraday")[:, period])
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
