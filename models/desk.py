"""The desk's decisions for one company and day: the model proposes, the audit has the last word."""

import time
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.bidding.bidder import make_bid
from models.bidding.emissions import expected_emissions
from models.bidding.fallback import fallback_plans
from models.bidding.foresight import end_value
from models.bidding.information import perfect_information_eur, stochastic_value_eur
from models.bidding.later import replan
from models.bidding.offers.frames import bid_of
from models.bidding.offers.ticks import on_ticks
from models.bidding.problem import Problem
from models.bidding.result import BidResult
from models.bidding.risk import tail_risk
from models.bidding.solve import try_solve
from models.errors import InputError, NoResultError
from models.market.orders import Bid, LaterOffers
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.audit import audit
from models.settlement.book import Book
from models.settlement.form import unit_ids

EXACT_GAP = 1e-4
_GAP_WITH_SCENARIOS = 5e-3
_PRICE_LEVELS = 12
_PRICE_LEVELS_WITH_WIND = 5
_TRADE_FRICTION_EUR_PER_MWH = 0.5
_COMPARISON_SECONDS = 15


def solve_exact(
    company: Company, fan: Fan, gap: float = EXACT_GAP, time_limit_seconds: float | None = None
) -> BidResult:
    """The optimum for that one day and that fan, exactly as given."""
    check_fan(company, fan)
    seconds = np.inf if time_limit_seconds is None else time_limit_seconds
    return _bid(Problem(company, fan), gap, seconds)


def bid_for_day(company: Company, fan: Fan) -> BidResult:
    """The bid of the daily job: shared price levels, and a value on the final state."""
    strategy = company.portfolio.strategy
    if strategy.foresight:
        raise InputError(
            f"Portfolio {company.portfolio.name!r}: foresight = true plans what no offer can "
            "deliver, so its offers are not stored. Remove it from [strategy], "
            "or use `mibel solve`."
        )
    problem = _daily_problem(company, fan)
    return _bid(problem, _daily_gap(problem), strategy.time_limit_seconds)


def fallback_bid(company: Company, fan: Fan) -> BidResult:
    """Simple curves that pass the audit, made without the solver."""
    began, problem = time.perf_counter(), _daily_problem(company, fan)
    for plan in fallback_plans(problem):
        bid = bid_of(problem, plan, plan.shares)
        if (report := audit(company, bid, fan)).passed:
            profit = report.scenario_profit_eur
            var_eur, cvar_eur = tail_risk(profit, fan.probability, problem.risk.confidence)
            return BidResult(
                status="fallback",
                bid=bid,
                expected_profit_eur=report.offer_profit_eur,
                bound_eur=None,
                gap=None,
                scenario_profit_eur=profit,
                var_eur=var_eur,
                cvar_eur=cvar_eur,
                emissions=expected_emissions(company, plan.modes, plan.output_mw, fan.probability),
                build_seconds=0.0,
                solve_seconds=time.perf_counter() - began,
                notes=("Fallback offers: valid, but not optimised.",),
            )
    raise NoResultError(
        "No fallback offers meet the contracts and limits either. Relax a limit in the portfolio "
        "and bid again, or offer by hand."
    )


def later_offers(company: Company, bid: Bid, day_ahead: Floats, fan: Fan) -> LaterOffers:
    """Reserve and intraday offers, from the real day-ahead prices and a fan of what follows."""
    problem = replace(_daily_problem(company, fan), price_levels=_PRICE_LEVELS)
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    cleared = {
        unit: book.clear(unit, day_ahead[None, :]).matched_mw[0] for unit in unit_ids(company)
    }
    seconds = company.portfolio.strategy.time_limit_seconds
    return replan(problem, bid, cleared, _daily_gap(problem), seconds)


def information_values(company: Company, fan: Fan, result: BidResult) -> dict[str, float | None]:
    """The values of the stochastic solution and of perfect information, for a daily bid."""
    problem = _daily_problem(company, fan)
    return {
        "vss_eur": stochastic_value_eur(problem, result, _daily_gap(problem)),
        "evpi_eur": perfect_information_eur(problem, result, _daily_gap(problem)),
    }


def check_fan(company: Company, fan: Fan) -> None:
    portfolio = company.portfolio
    if fan.periods != company.horizon.periods:
        raise InputError(
            f"The fan has {fan.periods} periods and the day {company.horizon.periods}. "
            "Give a fan for that day."
        )
    needs = {"[markets] reserve": ["reserve"] * portfolio.markets.reserve}
    needs["[markets] intraday"] = ["intraday"] * portfolio.markets.intraday
    needs["[[wind]]"] = ["wind", "surplus_price", "deficit_price"] * bool(portfolio.wind)
    for feature, columns in needs.items():
        if missing := [column for column in columns if getattr(fan, column) is None]:
            raise InputError(
                f"Portfolio {portfolio.name!r} has {feature}, but the fan has no "
                f"{', '.join(missing)}. Add that to the fan, or remove the feature."
            )


def _daily_problem(company: Company, fan: Fan) -> Problem:
    check_fan(company, fan)
    strategy = company.portfolio.strategy
    levels = _PRICE_LEVELS_WITH_WIND if company.farms else _PRICE_LEVELS
    valued = company.plants if strategy.look_ahead else ()
    return Problem(
        on_ticks(company),
        fan,
        price_levels=strategy.price_levels or levels,
        end_values={plant.id: end_value(plant, company.horizon, fan) for plant in valued},
        trade_friction=_TRADE_FRICTION_EUR_PER_MWH,
    )


def _daily_gap(problem: Problem) -> float:
    coupled = any(map(problem.needs_scenarios, problem.company.plants))
    return problem.company.portfolio.strategy.gap or (_GAP_WITH_SCENARIOS if coupled else EXACT_GAP)


def _bid(problem: Problem, gap: float, seconds: float) -> BidResult:
    began, company = time.perf_counter(), problem.company
    result = make_bid(problem, gap, seconds, lambda bid: audit(company, bid, problem.fan).passed)
    spare_seconds = min(seconds - (time.perf_counter() - began), _COMPARISON_SECONDS)
    if (
        company.plants
        and company.farms
        and company.portfolio.strategy.coordinated
        and spare_seconds > 0
    ):
        apart = replace(problem, company=company.with_settings("strategy", coordinated=False))
        solved = try_solve(apart, gap, spare_seconds)
        if solved and solved.proven and result.objective_eur is not None:
            return replace(
                result, coordination_gain_eur=result.objective_eur - solved.objective_eur
            )
    return result
