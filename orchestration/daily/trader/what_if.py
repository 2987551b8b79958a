"""A day's inputs and offers as they would be now. Nothing is stored, exported or alerted."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from models.portfolio.company import Company, company_on
from models.scenarios.fan import Fan
from models.scenarios.generate import history_days_needed, make_fan
from models.scenarios.past.indices import IndexPrice, by_index, prices_at_gate
from orchestration.daily.export import summary_of
from orchestration.daily.nominations import hold_nominations
from orchestration.daily.states import start_of
from orchestration.daily.stored import StoredBid, load_standing
from orchestration.daily.task import Task
from orchestration.settings import horizon_for
from sql import bids, feeds, portfolios
from sql.store import Row

if TYPE_CHECKING:
    from models.sequence import AuditedBid


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a bid would start from now. `text` is the portfolio file's."""

    text: str
    company: Company
    fan: Fan
    index_prices: list[IndexPrice]
    notes: list[str]


def inputs_now(task: Task) -> Inputs:
    portfolio, text = task.source.read()
    horizon, about_limits = horizon_for(task.home, task.day)
    made = make_fan(portfolio, horizon, task.history(portfolio, history_days_needed(portfolio)))
    start = start_of(replace(task, dry_run=True), portfolio)
    prices = prices_at_gate(portfolio, task.day, feeds.load_indices(task.store))
    notes = [*made.notes, start.doubt, *(price.staleness(task.day) for price in prices)]
    company = company_on(portfolio, horizon, start.states, by_index(prices))
    company, about_nominations = hold_nominations(task, company)
    notes += [*about_limits, *about_nominations]
    return Inputs(text, company, made.fan, prices, [note for note in notes if note])


def is_of_this_file(task: Task, stored: StoredBid) -> bool:
    """Whether the portfolio file still has the text that those offers were made from."""
    with task.store.read() as session:
        version = portfolios.version_row(session, stored.row["portfolio_version_id"])
    return version["text"] == task.source.read()[1]


def fan_of_day(task: Task) -> tuple[Fan, int | None]:
    """The fan of the standing offers, with their solve's id, if they are of this file. Otherwise
    the one that a bid would make now."""
    standing = load_standing(task.store, task.source.name, task.day)
    if standing and is_of_this_file(task, standing):
        return standing.fan, standing.solve_id
    portfolio, _ = task.source.read()
    history = task.history(portfolio, history_days_needed(portfolio))
    return make_fan(portfolio, horizon_for(task.home, task.day)[0], history).fan, None


def dry_bid(task: Task, inputs: Inputs) -> tuple["AuditedBid", Row]:
    """The audited offers, and their summary as a stored bid would have it."""
    from models.sequence import audited_bid

    made = audited_bid(inputs.company, inputs.fan)
    row = {
        "portfolio": task.source.name,
        "day": task.day,
        "simulated": feeds.is_simulated(task.store),
        "solve_id": None,
        "before_gate": task.is_before_gate(),
        "reason": made.fallback_reason,
        "notes": [*inputs.notes, *made.result.notes],
    }
    row |= bids.figures_of(made.result) | bids.audit_figures(made.report)
    return made, summary_of(row | bids.quality_of(made.result, made.report)) | {"dry_run": True}
