"""The second step: reserve and intraday offers, once the day-ahead prices are out."""

from dataclasses import dataclass, replace
from datetime import datetime

from models.arrays import Floats
from models.errors import NoResultError
from models.market.afternoon import SESSIONS
from models.market.orders import LaterOffers
from models.scenarios.generate import history_days_needed, make_later_fan
from models.settlement.actuals import as_matched
from orchestration import clock
from orchestration.daily.actuals import actuals_of
from orchestration.daily.fan import newest_raw_file_id, store_fan
from orchestration.daily.later_markets.afternoon import about_replay, closing
from orchestration.daily.stored import StoredBid
from orchestration.daily.task import Task
from sql import actuals, bids
from sql.steps import is_live

_REMEDY = "Make the reserve and intraday offers by hand. The day is settled without them."
_PART_REMEDY = "The other units' offers are valid. Make the missing ones by hand."


@dataclass(frozen=True)
class Later:
    """`problem` says why there are no offers. With neither, the portfolio has no second step."""

    later_id: int | None = None
    offers: LaterOffers | None = None
    problem: str | None = None
    is_replay: bool = False

    @property
    def flags(self) -> tuple[str, ...]:
        return (*self.shortfalls, *[about_replay(["later markets"])] * self.is_replay)

    @property
    def shortfalls(self) -> tuple[str, ...]:
        """Why offers are missing, for all units or for some."""
        if self.offers:
            return self.offers.notes
        return (self.problem,) if self.problem else ()


def later_offers_for(task: Task, stored: StoredBid, day_ahead: Floats) -> Later:
    """The stored ones, made from what was known before their own gate.

    They are made again only if the matched programme arrives, or changes, before that gate. After
    it, they are made only for a day that was not bid in time, as a replay.
    """
    if not stored.portfolio.decides_after_auction:
        return Later()
    later = _stored_or_made(task, stored, day_ahead)
    with task.store.read() as session:
        query = "SELECT made_at >= ? FROM later_log WHERE later_id = ?"
        is_replay = bool(later.later_id and session.value(query, [_gate(task), later.later_id]))
    return replace(later, is_replay=is_replay)


def _is_too_late(task: Task) -> bool:
    with task.store.read() as session:
        return clock.now() >= _gate(task) and is_live(session, task.source.name, task.day)


def _stored_or_made(task: Task, stored: StoredBid, day_ahead: Floats) -> Later:
    with task.store.read() as session:
        found = bids.load_later(session, stored.solve_id)
        programme = actuals.newest_programme_file(session, task.source.name, task.day)
        is_behind = found and programme > actuals.programme_behind(session, found[0])
    if found and is_behind and clock.now() < _gate(task):
        return _made_again(task, stored, day_ahead, Later(*found))
    if not found and _is_too_late(task):
        problem = f"There were no offers for the later markets by {closing(SESSIONS[1], task)}."
        task.alert("no_later_offers", problem, "The day is settled without them.")
        return Later(problem=problem)
    try:
        later = Later(*found) if found else _make(task, stored, day_ahead)
    except NoResultError as error:
        problem = f"There are no offers for the later markets. {error}"
        task.alert("solver_failed", problem, _REMEDY)
        return Later(problem=problem)
    if later.problem:
        task.alert("failed_check", later.problem, _REMEDY)
    elif later.shortfalls:
        task.alert("partial_offers", " ".join(later.shortfalls), _PART_REMEDY)
    return later


def _gate(task: Task) -> datetime:
    return SESSIONS[1].gate(task.day)


def _made_again(task: Task, stored: StoredBid, day_ahead: Floats, earlier: Later) -> Later:
    try:
        later = _make(task, stored, day_ahead)
    except NoResultError as error:
        later = Later(problem=str(error))
    if later.offers:
        return later
    cause = f"The later offers could not be made again on the matched programme. {later.problem}"
    task.alert("failed_check", cause, "Those on the simulated auction stand; correct them by hand.")
    return earlier


def _make(task: Task, stored: StoredBid, day_ahead: Floats) -> Later:
    from models.sequence import audited_later_offers

    portfolio, company, newest_file = stored.portfolio, stored.company, newest_raw_file_id(task)
    history = task.history(portfolio, history_days_needed(portfolio))
    made = make_later_fan(portfolio, company.horizon, history, day_ahead)
    real = actuals_of(task)
    bid = as_matched(company, stored.bid, day_ahead, real.matched_mw)
    audited = audited_later_offers(company, bid, day_ahead, made.fan)
    violations = audited.violations + ["they were ready only after the gate"] * _is_too_late(task)
    if task.dry_run:
        return Later(offers=None if violations else audited.offers)
    with task.store.write() as session:
        version_id = stored.row["portfolio_version_id"]
        fan_id = store_fan(session, task, made, "later", version_id, newest_file)["fan_id"]
        row = {"solve_id": stored.solve_id, "fan_id": fan_id, "passed": not violations}
        row |= task.stamp() | {"violations": violations}
        bids.save_later(session, row, audited.offers, real.matched_file_ids)
        found = bids.load_later(session, stored.solve_id)
        newest = max(real.matched_file_ids, default=0)
        if found and actuals.programme_behind(session, found[0]) >= newest:
            return Later(*found)
    return Later(problem=f"The offers for the later markets failed the audit: {violations[0]}.")
