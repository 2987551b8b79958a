"""What the markets did on the day, as far as the store knows."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from models.market.afternoon import STEPS_BY_NAME
from models.market.calendar import Horizon
from models.market.outcome import Outcome
from models.portfolio.portfolio import Portfolio
from models.scenarios.afternoon import result_file_ids
from models.scenarios.past.history import History
from models.scenarios.past.outcomes import outcome_file_ids, outcome_of
from orchestration.daily.actuals import actuals_of
from orchestration.daily.later_markets.afternoon import with_auctions
from orchestration.daily.task import Task, TooEarlyError
from sql.steps import standing_rows

_WEEK_DAYS = 7
_OPTIONAL = (
    "index_prices",
    "flags",
    "provisional",
    "matched_mw",
    "metered_mw",
    "inflow_mw",
    "solar",
)


@dataclass(frozen=True, eq=False)
class Results:
    """`history` reaches back a week, for the naive forecasts that a fan is scored against."""

    outcome: Outcome
    raw_file_ids: tuple[int, ...]
    history: History
    # Each standing step's id, and the files of its auction's result.
    steps: Sequence[tuple[int, list[int]]] = ()

    @property
    def sha256(self) -> str:
        """Changes when a value that the settlement reads is revised."""
        # An empty field of these changes no settlement, so it changes no stored hash either.
        read = {k: v for k, v in asdict(self.outcome).items() if k not in _OPTIONAL or v}
        read |= {"steps": self.steps} if self.steps else {}
        text = json.dumps(read, default=lambda values: values.tolist())
        return hashlib.sha256(text.encode()).hexdigest()


def find_results(task: Task, portfolio: Portfolio) -> Results | None:
    horizon = Horizon.of(task.day)
    with task.store.read() as session:
        history = with_auctions(task, portfolio, task.history(portfolio, _WEEK_DAYS))
        real = actuals_of(task)
        rows = standing_rows(session, task.source.name, task.day)
    later = [
        (row["step_id"], result_file_ids(STEPS_BY_NAME[name], portfolio.zone, horizon, history))
        for name, row in rows.items()
    ]
    if outcome := outcome_of(portfolio, horizon, history):
        outcome = replace(outcome, matched_mw=real.matched_mw, metered_mw=real.metered_mw)
        file_ids = {*real.matched_file_ids, *real.metered_file_ids}
        file_ids.update(outcome_file_ids(portfolio, horizon, history))
        file_ids.update(file_id for _, ids in later for file_id in ids)
        return Results(outcome, tuple(sorted(file_ids)), history, later)
    return None


def results_of(task: Task, portfolio: Portfolio) -> Results:
    if results := find_results(task, portfolio):
        return results
    raise TooEarlyError(
        f"The {portfolio.zone} day-ahead prices of {task.day} are not stored. OMIE publishes them "
        f"from about 13:00 the day before; load them with `mibel fetch --from {task.day} "
        f"--to {task.day}` or `mibel import`."
    )
