"""What `mibel intraday` and `mibel reserve` share: run a step, and say what became of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from models.errors import NoResultError
from models.market.afternoon import Step, StepOffers
from orchestration.assets.keys import key_of
from orchestration.commands.daily import sending_alerts
from orchestration.commands.shared import output, results
from orchestration.daily.later_markets.afternoon import about_replay, closing
from orchestration.daily.later_markets.step_handover import SUMMARY_COLUMNS, problem_of, step_folder
from orchestration.daily.task import Task
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.runtime.runs import materialize
from sql import steps
from sql.store import Row


@contextmanager
def after_running(home: Home, source: Source, day: date, asset: str) -> Iterator[Task]:
    """Yields the task of that asset's run. Its alerts go out once the result is shown."""
    with sending_alerts(home):
        finished = materialize(home, source, day, [key_of(source, asset)])
        finished.raise_unless_only()
        results.warn_all(finished.warnings)
        yield Task(home, source, day, finished.run_id)


def valid_offers(task: Task, step: Step) -> tuple[Row, StepOffers]:
    """This run's row of `steps`, and its offers. Raises if they do not count."""
    with task.store.read() as session:
        row = steps.row_of_run(session, task.run_id or "", step.name)
        offers = steps.load_offers(session, row)
    fields = {name: row[name] for name in (*SUMMARY_COLUMNS, "stands", "violations")}
    output.emit(fields | {"audit_passed": row["passed"]})
    if problem := problem_of(task, step, row):
        raise NoResultError(problem)
    return row, offers


def show_handover(task: Task, step: Step, row: Row, *more: str) -> None:
    """Where the offers are and when they are due, then `more`, then the labels and warnings."""
    folder = step_folder(task, step)
    when = "" if row["replay"] else f" Send them by {closing(step, task)}."
    output.emit(
        {"out": folder},
        f"The offers of step {row['step_id']} passed the audit, and are in {folder}.{when}",
        *more,
        *[about_replay([step.title])] * row["replay"],
        *results.labels(row["simulated"]),
    )
    results.warn_all([*row["notes"], *row["warnings"]])
