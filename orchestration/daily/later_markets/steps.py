"""Make, audit and store the offers for one of the auctions after the day-ahead one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from models.errors import InputError, NoResultError
from models.market.afternoon import RESERVE, SESSIONS, Played, SessionOffers, Step, StepOffers
from models.portfolio.news import states_after_outages
from models.portfolio.plant import UnitState
from models.portfolio.portfolio import Portfolio
from models.scenarios.afternoon import step_fan
from models.scenarios.generate import MadeFan, history_days_needed
from models.settlement.actuals import as_matched
from models.settlement.afternoon.standing import standing_after
from orchestration import clock
from orchestration.daily.actuals import actuals_of
from orchestration.daily.fan import newest_raw_file_id, read_version, store_fan
from orchestration.daily.later_markets.afternoon import (
    Afternoon,
    afternoon_of,
    closing,
    company_with,
    earlier_rows,
    not_held,
    with_auctions,
)
from orchestration.daily.later_markets.reserve import newest_price_file, reserve_warnings
from orchestration.daily.later_markets.step_handover import hand_over
from orchestration.daily.outcome import results_of
from orchestration.daily.stored import StoredBid, portfolio_as_it_was
from orchestration.daily.task import Task, TooEarlyError
from orchestration.export.steps import checked_orders
from sql import steps, watch
from sql.store import Row, Session

States = Mapping[str, UnitState]


class NotOpenError(TooEarlyError):
    """The auction takes no offers now. The deadlines alert if it needed any."""


@dataclass(frozen=True, eq=False)
class _Attempt:
    """Without `offers`, the one violation says why there are none."""

    violations: list[str]
    offers: StepOffers | None = None
    fan: MadeFan | None = None
    collateral_eur: float | None = None
    warnings: list[str] = field(default_factory=list)


def require_open(task: Task, stored: StoredBid, step: Step) -> None:
    """Refuses offers that could not count, or that would rest on an auction yet to close."""
    portfolio, now = task.source.read()[0], clock.now()
    if step not in portfolio.steps:
        sessions = f"sessions = {sorted({*portfolio.sessions, step.session or 1})}"
        raise InputError(
            f"Portfolio {portfolio.name!r} does not take part in the {step.title}. Add it to "
            f"[markets], as in {sessions if step.session else 'afrr = true'}."
        )
    if stored.portfolio.decides_after_auction:
        raise NoResultError(
            f"The offers for {task.day} were bid with the paper's second step, which makes that "
            f"day's later offers: run `{task.command('settle')}`."
        )
    if not step.is_held_on(task.day):
        raise NotOpenError(not_held(step, task))
    for earlier in portfolio.steps:
        if now < earlier.gate(task.day) < step.gate(task.day):
            raise NotOpenError(
                f"The {step.title} plans on the result of the {earlier.title}, which closes at "
                f"{closing(earlier, task)}. Run this again once that result is out."
            )
    with task.store.read() as session:
        standing = steps.standing_rows(session, task.source.name, task.day).get(step.name)
        is_live = steps.is_live(session, task.source.name, task.day)
    if now >= step.gate(task.day) and (is_live or (standing and standing["before_gate"])):
        left = f"Those of step {standing['step_id']} stand" if standing else "It had none"
        raise NotOpenError(
            f"The {step.title} closed at {closing(step, task)}, so offers made now would not "
            f"count. {left}."
        )


def make_step(task: Task, stored: StoredBid, step: Step, states: States) -> Row:
    """On the portfolio file as it is now, from those states at midnight. Returns the step's row."""
    replay_due(task, stored, before=step)
    with task.store.write() as session:
        version_id = read_version(session, task).version_id
    return _make(task, stored, step, version_id, states)


def replay_due(task: Task, stored: StoredBid, before: Step | None = None) -> None:
    """On a day that was not bid in time, make the offers whose gates have passed.

    Each is made once, and again if the results or the offers before it change. It reads the
    portfolio as the step before did, so an edit of the file changes no past day.
    """
    with task.store.read() as session:
        is_priced = watch.newest_price_file(session, task.day)
        if task.dry_run or not is_priced or steps.is_live(session, task.source.name, task.day):
            return
        standing = steps.standing_rows(session, task.source.name, task.day)
        last_version_id = [stored.row, *standing.values()][-1]["portfolio_version_id"]
        portfolio = portfolio_as_it_was(session, last_version_id)
    version_id, until = stored.row["portfolio_version_id"], clock.now()
    for step in portfolio.steps:
        if step == before or step.gate(task.day) > until:
            return
        with task.store.read() as session:
            last = steps.last_attempt(session, task.source.name, task.day, step.name)
            inputs = inputs_of(session, task, portfolio, stored.solve_id, step)
        if last and last["solve_id"] == stored.solve_id:
            version_id = max(version_id, last["portfolio_version_id"])
        is_done = last and (last["inputs"] == inputs or last["before_gate"])
        if step.is_held_on(task.day) and not is_done:
            _make(task, stored, step, version_id, stored.company.states)


def inputs_of(session: Session, task: Task, portfolio: Portfolio, solve_id: int, step: Step) -> str:
    """Changes with anything that the step plans on, apart from the portfolio's text."""
    gate = step.gate(task.day)
    out = [number for number, each in SESSIONS.items() if each.results_at(task.day) <= gate]
    series = "(wind|solar)_forecast" if portfolio.farms else "^$"
    newest = steps.newest_input_file(session, portfolio.name, task.day, max([0, *out]), series)
    earlier = [row["step_id"] for row in earlier_rows(session, task, step)]
    if portfolio.markets.afrr and gate >= RESERVE.gate(task.day):
        newest = max(newest, newest_price_file(session, portfolio.zone, task.day, step))
    return f"solve {solve_id}, steps {earlier}, file {newest}"


def _make(task: Task, stored: StoredBid, step: Step, version_id: int, states: States) -> Row:
    newest_file = newest_raw_file_id(task)
    with task.store.read() as session:
        news = portfolio_as_it_was(session, version_id)
        company = company_with(session, stored, news, states_after_outages(news, task.day, states))
        inputs = inputs_of(session, task, news, stored.solve_id, step)
    attempt = _attempt(task, replace(stored, company=company), step)
    row = task.stamp() | {"solve_id": stored.solve_id, "step": step.name, "inputs": inputs}
    row |= {
        "portfolio_version_id": version_id,
        "passed": not attempt.violations,
        "violations": attempt.violations,
        "notes": list(attempt.offers.notes) if attempt.offers else [],
        "warnings": attempt.warnings,
        "collateral": attempt.collateral_eur,
        "gate_at": step.gate(task.day),
        "before_gate": row["made_at"] < step.gate(task.day),
    }
    with task.store.write() as session:
        if attempt.fan:
            fan = store_fan(session, task, attempt.fan, step.name, version_id, newest_file)
            row["fan_id"] = fan["fan_id"]
        row = steps.step_row(session, steps.save_step(session, row, attempt.offers, company.states))
    hand_over(task, stored, step, row)
    return row


def _attempt(task: Task, stored: StoredBid, step: Step) -> _Attempt:
    from models.afternoon import audited_step

    company, portfolio = stored.company, stored.portfolio
    outcome = results_of(task, portfolio).outcome
    history = task.history(portfolio, history_days_needed(portfolio))
    history = with_auctions(task, portfolio, history)
    earlier = afternoon_of(task, stored, history, before=step)
    bid = as_matched(company, stored.bid, outcome.day_ahead, outcome.matched_mw)
    standing = standing_after(company, bid, outcome.day_ahead, earlier.played)
    try:
        made = step_fan(portfolio, company.horizon, history, step, outcome.day_ahead)
        audited = audited_step(step, company, standing, stored.bid, made.fan, made.afrr)
        if isinstance(audited.offers, SessionOffers) and not audited.violations:
            checked_orders(company, audited.offers)  # what cannot be sent must not stand
    except NoResultError as error:
        return _Attempt([str(error).rstrip(".")])
    files = {*made.raw_file_ids, *earlier.raw_file_ids, *actuals_of(task).matched_file_ids}
    made = replace(made, raw_file_ids=tuple(sorted(files)))
    warnings = [*_assumed(earlier), *_about_collateral(portfolio, audited.collateral_eur or 0)]
    warnings += reserve_warnings(portfolio, earlier.played, audited.offers, made.notes)
    return _Attempt(audited.violations, audited.offers, made, audited.collateral_eur, warnings)


def _assumed(earlier: Afternoon) -> list[str]:
    return [
        f"The result of the {each.step.title} is not stored, so its offers are taken as cleared at "
        "the prices that they expected. Compare the programme in plan.csv with OMIE's."
        for each in earlier.played
        if isinstance(each, Played) and each.in_time and each.prices is None and not each.cancelled
    ]


def _about_collateral(portfolio: Portfolio, needed_eur: float) -> list[str]:
    limit_eur = portfolio.strategy.max_collateral_eur
    if limit_eur is None or needed_eur <= limit_eur:
        return []
    return [
        f"These offers need {needed_eur:,.0f} EUR of collateral, over max_collateral_eur. OMIE "
        "drops an offer without cover: add some, or lower [markets] intraday_margin."
    ]
