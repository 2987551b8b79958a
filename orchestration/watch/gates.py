"""The gates after the day-ahead one: when to make each step's offers, and what is overdue."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from models.errors import InputError
from models.market.afternoon import STEPS_BY_NAME, Step
from models.market.calendar import madrid_day
from orchestration.alerts import Alert
from orchestration.daily.later_markets.afternoon import closing
from orchestration.daily.later_markets.step_handover import step_command
from orchestration.daily.later_markets.steps import inputs_of
from orchestration.daily.stored import portfolio_as_it_was
from orchestration.daily.task import Task
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.watch.morning import Due
from sql import bids, steps, watch
from sql.store import Row, Session

# Before a gate: when its offers are first made, when missing results are no longer waited for,
# when missing offers raise an alert, and when those that exist are no longer replaced.
OFFERS_FROM = timedelta(hours=2)
RESULTS_DUE = timedelta(minutes=30)
OFFERS_DUE = timedelta(minutes=20)
LAST_CHANGE = timedelta(minutes=15)
_RETRY_SECONDS = 300


def days_in_play(now: datetime) -> list[date]:
    return [madrid_day(now), madrid_day(now) + timedelta(days=1)]


def step_due(home: Home, source: Source, step: Step, now: datetime) -> Due | None:
    """The step's offers are due once the results before them are in, and again if inputs change."""
    for day in days_in_play(now):
        if step.is_held_on(day) and step.gate(day) - OFFERS_FROM <= now < step.gate(day):
            with suppress(InputError):  # a broken file shows in the deadline's alert
                return _due(Task(home, source, day), step, now)
    return None


def _due(task: Task, step: Step, now: datetime) -> Due | None:
    (portfolio, text), name, left = task.source.read(), task.source.name, step.gate(task.day) - now
    earlier = [each for each in portfolio.steps if each.gate_hour < step.gate_hour]
    if step not in portfolio.steps or any(now < each.gate(task.day) for each in earlier):
        return None
    with task.store.read() as session:
        solve = bids.standing_row(session, name, task.day)
        if not solve or not watch.newest_price_file(session, task.day):
            return None
        if left > RESULTS_DUE and _awaited(session, task, step):
            return None
        inputs = inputs_of(session, task, portfolio, solve["solve_id"], step)
        last = steps.last_attempt(session, name, task.day, step.name)
        has_offers = step.name in steps.standing_rows(session, name, task.day)
    if (last and (last["inputs"], last["text"]) == (inputs, text)) or (
        has_offers and left < LAST_CHANGE
    ):
        return None
    # A run that stored nothing has crashed, and is tried again under a new key.
    attempt = int(now.timestamp()) // _RETRY_SECONDS
    key = f"{inputs} {hashlib.sha256(text.encode()).hexdigest()[:12]} attempt {attempt}"
    return Due(task.source, task.day, "an input has changed" if last else "its gate is near", key)


def _awaited(session: Session, task: Task, step: Step) -> list[Step]:
    """The earlier auctions that had offers, and whose results are not stored."""
    offered = steps.standing_rows(session, task.source.name, task.day)
    earlier = (STEPS_BY_NAME[name] for name in offered)
    return [
        each
        for each in earlier
        if each.gate_hour < step.gate_hour
        and not _has_result(session, task, each, offered[each.name])
    ]


def _has_result(session: Session, task: Task, step: Step, row: Row) -> bool:
    if step.session:
        return steps.has_result(session, task.day, step.session)
    zone = portfolio_as_it_was(session, row["portfolio_version_id"]).zone
    return all(steps.reserve_price_files(session, zone, task.day, task.day))


def results_are_awaited(home: Home, sources: Sequence[Source], now: datetime) -> bool:
    """Whether an intraday auction has closed in the last two hours, and has no result yet."""
    chosen = {step for source in sources for step in source.gates if step.session}
    with home.store.read() as session:
        return any(
            step.results_at(day) <= now < step.gate(day) + OFFERS_FROM
            and not steps.has_result(session, day, step.session or 0)
            for step in chosen
            for day in days_in_play(now)
        )


def results_due_from(sources: Sequence[Source], day: date) -> datetime | None:
    """When the day-ahead prices are overdue for the first gate that plans on them, if any does."""
    gates = [step.gate(day) for source in sources for step in source.gates]
    return min(gates) - RESULTS_DUE if gates else None


def overdue_at_gates(session: Session, task: Task, now: datetime) -> Iterator[Alert]:
    """For a live day. Each alert holds until what it misses is there, also after the gate."""
    name, day = task.source.name, task.day
    if not steps.is_live(session, name, day):
        return
    for step in (step for step in task.source.gates if step.is_held_on(day)):
        gate = step.gate(day)
        if now >= gate - RESULTS_DUE:
            for late in _awaited(session, task, step):
                cause = f"The result of the {late.title} is overdue."
                remedy = (
                    f"Run `mibel fetch --from {day} --to {day}`, or `mibel import` its prices. "
                    "Until then, later offers take it as cleared at the prices that it expected."
                )
                yield Alert("missing_feed", cause, remedy, name, day, gate_at=gate)
        if now >= gate - OFFERS_DUE and not _has_offers(session, task, step):
            cause = f"The {step.title} has no valid offers. Its gate is at {closing(step, task)}."
            remedy = f"Run `{step_command(task, step)}` before then, or trade by hand."
            yield Alert("no_later_offers", cause, remedy, name, day, gate_at=gate)


def _has_offers(session: Session, task: Task, step: Step) -> bool:
    if task.source.decides_after_auction:
        query = "SELECT count(*) FROM standing_later WHERE portfolio = ? AND day = ?"
        return bool(session.value(query, [task.source.name, task.day]))
    return step.name in steps.standing_rows(session, task.source.name, task.day)
