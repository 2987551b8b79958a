"""A day's standing offers for the later auctions, with their results as far as they are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from models.market.afternoon import STEPS_BY_NAME, PlayedStep, Step
from models.market.calendar import MADRID
from models.portfolio.company import Company, company_on
from models.portfolio.news import with_news
from models.portfolio.plant import UnitState
from models.portfolio.portfolio import Portfolio
from models.scenarios.afternoon import result_file_ids, with_result
from models.scenarios.past.history import History
from models.scenarios.past.indices import by_index
from orchestration import clock
from orchestration.daily.stored import StoredBid, portfolio_as_it_was
from orchestration.daily.task import Task
from sql import feeds, steps
from sql.store import Row, Session


@dataclass(frozen=True, eq=False)
class Afternoon:
    """`company` is as the last of these steps knew it. `rows` are theirs in the view `steps`."""

    company: Company
    played: tuple[PlayedStep, ...] = ()
    rows: tuple[Row, ...] = ()
    raw_file_ids: tuple[int, ...] = ()

    @property
    def step_ids(self) -> list[int]:
        return [row["step_id"] for row in self.rows]


def afternoon_of(
    task: Task, stored: StoredBid, history: History, before: Step | None = None
) -> Afternoon:
    """All of it, or the part whose gates come `before` that step's."""
    with task.store.read() as session:
        rows = earlier_rows(session, task, before)
        if not rows:
            return Afternoon(stored.company)
        offers = [steps.load_offers(session, row) for row in rows]
        portfolio = portfolio_as_it_was(session, rows[-1]["portfolio_version_id"])
        states = steps.load_states(session, rows[-1]["step_id"])
        company = company_with(session, stored, portfolio, states)
    known = portfolio.zone, company.horizon, history
    played = tuple(
        with_result(STEPS_BY_NAME[row["step"]], own, *known, row["before_gate"])
        for row, own in zip(rows, offers, strict=True)
    )
    ids = {n for each in played for n in result_file_ids(each.step, *known)}
    return Afternoon(company, played, tuple(rows), tuple(sorted(ids)))


def earlier_rows(session: Session, task: Task, step: Step | None) -> list[Row]:
    rows = steps.standing_rows(session, task.source.name, task.day).values()
    return [row for row in rows if step is None or row["gate_at"] < step.gate(task.day)]


def company_with(
    session: Session, stored: StoredBid, news: Portfolio, states: Mapping[str, UnitState]
) -> Company:
    """The bid's company from those states, with the outages of a later text of its portfolio."""
    index_prices = by_index(feeds.load_index_prices(session, stored.solve_id))
    portfolio, horizon = with_news(stored.portfolio, news), stored.company.horizon
    company = company_on(portfolio, horizon, states, index_prices)
    return replace(company, nominated_mw=stored.company.nominated_mw)


def with_auctions(task: Task, portfolio: Portfolio, history: History) -> History:
    auctions = steps.load_auctions(task.store, portfolio.zone, task.day, task.day)
    return replace(history, auctions=auctions)


def flags_of(task: Task, afternoon: Afternoon) -> list[str]:
    """For the settlement: which offers are a replay, and which gates passed without any."""
    flags = [note for row in afternoon.rows for note in row["notes"]]
    rows = {row["step"]: row for row in afternoon.rows}
    for step in afternoon.company.portfolio.steps:
        if not step.is_held_on(task.day):
            flags.append(not_held(step, task))
        elif step.name not in rows and clock.now() >= step.gate(task.day):
            flags.append(f"The {step.title} had no valid offers by {closing(step, task)}.")
    if replayed := [STEPS_BY_NAME[name].title for name, row in rows.items() if row["replay"]]:
        flags.append(about_replay(replayed))
    return flags


def about_replay(titles: list[str]) -> str:
    return (
        f"REPLAY: the offers for the {', the '.join(titles)} were made after the gate, on the "
        "market data known at it, and were never sent."
    )


def not_held(step: Step, task: Task) -> str:
    return f"The {step.title} did not exist in today's form on {task.day}, so it has no offers."


def closing(step: Step, task: Task) -> str:
    return f"{step.gate(task.day).astimezone(MADRID):%H:%M on %Y-%m-%d}"
