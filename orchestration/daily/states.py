"""How the units stand as a day begins: as the day before left them."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from models.market.outcome import Outcome
from models.portfolio.news import states_after_outages
from models.portfolio.plant import UnitState
from models.portfolio.portfolio import Portfolio
from models.settlement.actuals import settle_actual
from orchestration.daily.actuals import actuals_of
from orchestration.daily.fan import newest_raw_file_id
from orchestration.daily.later_markets.afternoon import afternoon_of
from orchestration.daily.later_markets.later import later_offers_for
from orchestration.daily.later_markets.steps import replay_due
from orchestration.daily.levels import at_real_levels
from orchestration.daily.outcome import find_results
from orchestration.daily.stored import StoredBid, load_standing
from orchestration.daily.task import Task
from sql.settlements import load_settlement, settlement_row
from sql.steps import is_settled_without_some


@dataclass(frozen=True)
class Start:
    """`doubt` says what had to be assumed."""

    states: dict[str, UnitState] = field(default_factory=dict)
    previous_solve_id: int | None = None
    doubt: str | None = None


def start_of(task: Task, portfolio: Portfolio) -> Start:
    given = {state.unit for state in portfolio.state if state.day == task.day}
    if all(unit.id in given for unit in (*portfolio.plants, *portfolio.flexible)):
        return Start()
    eve = replace(task, day=task.day - timedelta(days=1))
    if stored := load_standing(task.store, portfolio.name, eve.day):
        start = _end_of(eve, stored)
        # That day's offers may not have known of an outage that has begun since.
        return replace(start, states=states_after_outages(portfolio, task.day, start.states))
    if last_day := _last_day_bid(task):
        return Start(
            doubt=f"There are no offers for {eve.day} (the last are for {last_day}), so the units "
            "start from the portfolio's initial_* keys."
        )
    return Start()


def _end_of(task: Task, stored: StoredBid) -> Start:
    with task.store.read() as session:
        row = settlement_row(session, stored.solve_id)
        settled = load_settlement(session, stored.solve_id)
        if row and is_settled_without_some(session, row, task.source.name, task.day):
            row = None
    # A settlement gives the states only while the results behind it have not been revised.
    if row and settled and row["last_raw_file_id"] == newest_raw_file_id(task):
        return Start(settled.end_states, stored.solve_id)
    replay_due(task, stored)
    if results := find_results(task, stored.portfolio):
        if row and settled and row["outcome_sha256"] == results.sha256:
            return Start(settled.end_states, stored.solve_id)
        later = later_offers_for(task, stored, results.outcome.day_ahead).offers
        known = afternoon_of(task, stored, results.history)
        company, _ = at_real_levels(task, known.company)
        cleared, _ = settle_actual(
            company, stored.bid, results.outcome, stored.fan, later, known.played
        )
        return Start(cleared.end_states, stored.solve_id)
    real, prices = actuals_of(task), stored.fan.mean().day_ahead[0].round(2)
    expected = Outcome(prices, matched_mw=real.matched_mw, metered_mw=real.metered_mw)
    company, _ = at_real_levels(task, stored.company)
    return Start(
        settle_actual(company, stored.bid, expected, stored.fan)[0].end_states,
        stored.solve_id,
        f"The prices of {task.day} are not stored, so the units start as that day's offers would "
        "leave them at its expected prices.",
    )


def _last_day_bid(task: Task) -> date | None:
    with task.store.read() as session:
        query = "SELECT max(day) FROM standing_solves WHERE portfolio = ? AND day < ?"
        return session.value(query, [task.source.name, task.day])
