"""The second step: reserve and intraday offers, once the day-ahead prices are out."""

from dataclasses import dataclass

from models.arrays import Floats
from models.errors import NoResultError
from models.market.orders import LaterOffers
from models.scenarios.generate import history_days_needed, make_later_fan
from orchestration.daily.fan import newest_raw_file_id, store_fan
from orchestration.daily.stored import StoredBid
from orchestration.daily.task import Task
from sql import bids

_REMEDY = "Make the reserve and intraday offers by hand. The day is settled without them."
_PART_REMEDY = "The other units' offers are valid. Make the missing ones by hand."


@dataclass(frozen=True)
class Later:
    """`problem` says why there are no offers. With neither, the portfolio has no second step."""

    later_id: int | None = None
    offers: LaterOffers | None = None
    problem: str | None = None

    @property
    def shortfalls(self) -> tuple[str, ...]:
        """Why offers are missing, for all units or for some."""
        if self.offers:
            return self.offers.notes
        return (self.problem,) if self.problem else ()


def later_offers_for(task: Task, stored: StoredBid, day_ahead: Floats) -> Later:
    """The stored ones. They are made only once, from what was known before their own gate."""
    if not stored.portfolio.decides_after_auction:
        return Later()
    with task.store.read() as session:
        found = bids.load_later(session, stored.solve_id)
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


def _make(task: Task, stored: StoredBid, day_ahead: Floats) -> Later:
    from models.sequence import audited_later_offers

    portfolio, company, newest_file = stored.portfolio, stored.company, newest_raw_file_id(task)
    history = task.history(portfolio, history_days_needed(portfolio))
    made = make_later_fan(portfolio, company.horizon, history, day_ahead)
    audited = audited_later_offers(company, stored.bid, day_ahead, made.fan)
    violations = audited.violations
    if task.dry_run:
        return Later(offers=None if violations else audited.offers)
    with task.store.write() as session:
        version_id = stored.row["portfolio_version_id"]
        fan_id = store_fan(session, task, made, "later", version_id, newest_file)["fan_id"]
        row = {"solve_id": stored.solve_id, "fan_id": fan_id, "passed": not violations}
        bids.save_later(session, row | task.stamp() | {"violations": violations}, audited.offers)
        if found := bids.load_later(session, stored.solve_id):
            return Later(*found)
    return Later(problem=f"The offers for the later markets failed the audit: {violations[0]}.")
