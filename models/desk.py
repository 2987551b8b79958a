"""The desk's decisions for one company and day: the model proposes, the audit has the last word."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from models.arrays import Floats
from models.bidding.analysis.diagnosis import why_infeasible
from models.bidding.analysis.information import (
    coordination_gain_eur,
    perfect_information_eur,
    stochastic_value_eur,
)
from models.bidding.analysis.shortfall import without_shortfall
from models.bidding.bidder import about_trips, make_bid
from models.bidding.daily import (
    EXACT_GAP,
    PRICE_LEVELS,
    daily_gap,
    daily_problem,
    exact_problem,
    ready_for_tomorrow,
)
from models.bidding.earnings import expected_emissions, tail_risk
from models.bidding.fallback import fallback_plans
from models.bidding.impact import with_impact
from models.bidding.later import replan
from models.bidding.orders.frames import bid_of
from models.bidding.result import BidResult
from models.bidding.with_orders import plan_day
from models.errors import InfeasibleError, InputError, NoResultError
from models.market.orders import Bid, LaterOffers
from models.planning.deadline import Deadline
from models.planning.problem import Extra, Problem
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.audit import audit
from models.settlement.book import Book
from models.settlement.checks.form import unit_ids
from models.settlement.checks.sloped import change_by_slope
from models.units.generic.trades import collateral_left_eur

if TYPE_CHECKING:
    from linopy import Model

# A model that is solved elsewhere gains no tangents on the way, so it starts with this many.
_TANGENTS_OF_A_COMPLETE_MODEL = 32
_NOT_READY = (
    "No plan for this day also leaves the units able to meet the next day's contracts and outages. "
    "These offers ignore that day, so look at it now: it may be infeasible, or a unit may trip."
)


def build_model(company: Company, fan: Fan) -> "Model":
    """The exact model of that day and fan, complete, for linopy to inspect, extend or solve.

    Its objective is the expected profit in EUR. `on` is by unit and period, and `output_mw` by
    unit, scenario and period. A plant with blocks or a complex order chooses among ready orders.
    """
    from models.bidding.model import BiddingModel

    check_fan(company, fan)
    # Constraints from outside may bear on any unit, so none gets a form without scenarios.
    problem = exact_problem(company, fan, extra=lambda model, company, fan: None)
    if any(plant.orders != "curves" for plant in company.plants):
        try:
            problem = plan_day(problem, EXACT_GAP, Deadline())[0].problem
        except InfeasibleError:
            raise InfeasibleError(why_infeasible(problem, Deadline())) from None
    count = _TANGENTS_OF_A_COMPLETE_MODEL
    model = BiddingModel(problem, tangents=tuple(n / count for n in range(1, count + 1))).model
    model.objective.expression = model.objective.expression * problem.after_tax(1.0)
    return model


def solve_exact(
    company: Company,
    fan: Fan,
    gap: float = EXACT_GAP,
    time_limit_seconds: float | None = None,
    extra: Extra | None = None,
) -> BidResult:
    """The optimum for that one day and that fan, exactly as given.

    `extra(model, company, fan)` may add constraints to the linopy model before each solve.
    """
    deadline = Deadline(math.inf if time_limit_seconds is None else time_limit_seconds)
    check_fan(company, fan)
    return _bid(company, [exact_problem(company, fan, extra)], gap, deadline)


def bid_for_day(company: Company, fan: Fan, extra: Extra | None = None) -> BidResult:
    """The bid of the daily job: shared price levels, and an eye on the days that follow."""
    strategy = company.portfolio.strategy
    deadline = Deadline(strategy.time_limit_seconds)
    if strategy.foresight:
        raise InputError(
            f"Portfolio {company.portfolio.name!r}: foresight = true plans what no offer can "
            "deliver, so its offers are not stored. Remove it from [strategy], "
            "or use `mibel solve`."
        )
    check_fan(company, fan)
    _check_collateral(company)
    problem = with_impact(daily_problem(company, fan, extra))
    return _bid(company, _ready_or_not(problem), daily_gap(problem), deadline)


@dataclass(frozen=True, eq=False)
class PartialBid:
    """Offers for `company`, whose contracts were cut as the sentences in `shortfalls` say."""

    result: BidResult
    company: Company
    shortfalls: tuple[str, ...]


def partial_bid(company: Company, fan: Fan) -> PartialBid:
    """For a day whose contracts cannot be met: the daily bid for all that can be.

    Raises a NoResultError if the contracts are not what makes the day infeasible.
    """
    deadline = Deadline(company.portfolio.strategy.time_limit_seconds)
    check_fan(company, fan)
    cut, shortfalls = without_shortfall(company, daily_problem(company, fan), deadline.part(0.4))
    if not shortfalls:
        raise NoResultError("No cut in the contracts was found that makes the day feasible.")
    problem = with_impact(daily_problem(cut, fan))
    return PartialBid(
        _bid(cut, _ready_or_not(problem), daily_gap(problem), deadline), cut, shortfalls
    )


def fallback_bid(company: Company, fan: Fan) -> BidResult:
    """Simple curves that pass the audit, made without the solver."""
    clock = Deadline()
    check_fan(company, fan)
    problems = _ready_or_not(daily_problem(company, fan))
    for problem, plan in ((each, plan) for each in problems for plan in fallback_plans(each)):
        bid = bid_of(problem, plan, plan.shares)
        if (report := audit(company, bid, fan)).passed:
            profit = report.scenario_profit_eur
            var_eur, cvar_eur = tail_risk(profit, fan.probability, problem.risk.confidence)
            notes = ["Fallback offers: valid, but not optimised.", *about_trips(problem)]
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
                solve_seconds=clock.elapsed_seconds,
                notes=(*notes, *[_NOT_READY] * (problem is not problems[0])),
            )
    raise NoResultError(
        "No fallback offers meet the contracts and limits either. Relax a limit in the portfolio "
        "and bid again, or offer by hand."
    )


def later_offers(company: Company, bid: Bid, day_ahead: Floats, fan: Fan) -> LaterOffers:
    """Reserve and intraday offers, from the real day-ahead prices and a fan of what follows.

    Raises NoResultError if there is no plan for them.
    """
    deadline = Deadline(company.portfolio.strategy.time_limit_seconds)
    check_fan(company, fan)
    problem = daily_problem(company, fan).with_policy(price_levels=PRICE_LEVELS)
    book = Book(bid, company.horizon.periods, company.horizon.period_hours)
    cleared = {
        unit: book.clear(unit, day_ahead[None, :]).matched_mw[0] for unit in unit_ids(company)
    }
    return replan(_ready_or_not(problem), bid, cleared, daily_gap(problem), deadline)


def information_values(company: Company, fan: Fan, result: BidResult) -> dict[str, float | None]:
    """The values of the stochastic solution and of perfect information, for a daily bid."""
    check_fan(company, fan)
    problem = ready_for_tomorrow(daily_problem(company, fan))
    return {
        "vss_eur": stochastic_value_eur(problem, result, daily_gap(problem)),
        "evpi_eur": perfect_information_eur(problem, result, daily_gap(problem)),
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
    needs["[[solar]]"] = ["solar"] * any(f.id not in fan.farm_solar for f in portfolio.solar)
    for store in (s for s in portfolio.storage if s.inflow_mw == "series"):
        if store.id not in fan.inflow_mw:
            raise InputError(
                f'Portfolio {portfolio.name!r} has inflow_mw = "series" for {store.id!r}, but the '
                f"fan has no inflow_mw:{store.id}. Add that to the fan, or give a number."
            )
    for feature, columns in needs.items():
        if missing := [column for column in columns if getattr(fan, column) is None]:
            raise InputError(
                f"Portfolio {portfolio.name!r} has {feature}, but the fan has no "
                f"{', '.join(missing)}. Add that to the fan, or remove the feature."
            )


def _check_collateral(company: Company) -> None:
    if (missing_eur := -collateral_left_eur(company)) > 0:
        raise InfeasibleError(
            f"The contracts that are bought in the market need {missing_eur:,.0f} EUR more "
            "collateral than max_collateral_eur. Raise it, or lower their max_price."
        )


def _ready_or_not(problem: Problem) -> list[Problem]:
    """Today's offers come first: if no plan is ready for tomorrow, one that is not will do."""
    return list(dict.fromkeys([ready_for_tomorrow(problem), problem]))


def _bid(company: Company, problems: list[Problem], gap: float, deadline: Deadline) -> BidResult:
    """For the first of the problems that is feasible."""

    # A slope changes the audit's figures, and none of its rules.
    unmoved = company.with_settings("strategy", price_impact=None)

    def passes(bid: Bid) -> bool:
        return audit(unmoved, bid, problems[0].fan).passed

    for problem in problems:
        try:
            result = make_bid(problem, gap, deadline, passes)
        except InfeasibleError:
            continue
        notes = (*result.notes, *[_NOT_READY] * (problem is not problems[0]))
        gain_eur = coordination_gain_eur(problem, result, gap, deadline)
        result = replace(result, notes=notes, coordination_gain_eur=gain_eur)
        return _at_moved_prices(company, problem.fan, result) if problem.policy.impact else result
    raise InfeasibleError(why_infeasible(problems[-1], deadline))


def _at_moved_prices(company: Company, fan: Fan, result: BidResult) -> BidResult:
    """The model's bounds are a price taker's, and say nothing of a plan for a slope."""
    change_eur, emitted = change_by_slope(company, result.bid, fan)
    profit_eur = result.scenario_profit_eur + change_eur
    var_eur, cvar_eur = tail_risk(profit_eur, fan.probability, company.portfolio.risk.confidence)
    note = (
        f"The figures count a price impact of {company.portfolio.strategy.price_impact:g} EUR/MWh "
        "per GW, for which the plan has no proven bound. "
        f"Without it, these offers expect {result.expected_profit_eur:,.0f} EUR."
    )
    return replace(
        result,
        expected_profit_eur=float(fan.probability @ profit_eur),
        scenario_profit_eur=profit_eur,
        var_eur=var_eur,
        cvar_eur=cvar_eur,
        emissions={gas: max(0.0, was + emitted[gas]) for gas, was in result.emissions.items()},
        notes=(*result.notes, note),
        proven=False,
        bound_eur=None,
        gap=None,
        search_gap=None,
        foresight_eur=None,
        objective_eur=None,
        coordination_gain_eur=None,
    )
