"""Make the day's fan and store it."""

from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.generate import MadeFan, history_days_needed, make_fan
from orchestration import clock
from orchestration.daily.task import Task
from sql import fans, portfolios
from sql.store import Row, Session


def make_day_fan(task: Task, portfolio: Portfolio, text: str) -> tuple[Row, Fan]:
    """Returns the fan with its row of the table `fans`."""
    newest_file = newest_raw_file_id(task)
    history = task.history(portfolio, history_days_needed(portfolio))
    made = make_fan(portfolio, Horizon.of(task.day), history)
    with task.store.write() as session:
        path = str(task.source.path)
        version_id = portfolios.save_version(session, portfolio, text, path, clock.now())
        return store_fan(session, task, made, "day_ahead", version_id, newest_file), made.fan


def fan_to_bid_on(task: Task, portfolio: Portfolio, text: str) -> tuple[Row, Fan]:
    """This run's fan, else the latest, as long as it was made for the file as it is now."""
    with task.store.read() as session:
        row = session.row(
            """
            SELECT f.* FROM fans AS f JOIN portfolio_versions USING (portfolio_version_id)
            WHERE f.portfolio = ? AND day = ? AND stage = 'day_ahead' AND text = ?
            ORDER BY run_id IS NOT DISTINCT FROM ? DESC, fan_id DESC LIMIT 1
            """,
            [portfolio.name, task.day, text, task.run_id],
        )
        if row:
            return row, fans.load_fan(session, row["fan_id"])
    return make_day_fan(task, portfolio, text)


def newest_raw_file_id(task: Task) -> int:
    """Ask before loading the history, so that a file that arrives meanwhile counts as new."""
    with task.store.read() as session:
        return session.next_id("raw_files", "raw_file_id") - 1


def store_fan(
    session: Session, task: Task, made: MadeFan, stage: str, version_id: int, newest_file: int
) -> Row:
    row = task.stamp() | {
        "portfolio": task.source.name,
        "day": task.day,
        "stage": stage,
        "portfolio_version_id": version_id,
        "method": made.method_used,
        "notes": list(made.notes),
        "simulated": bool(session.value("SELECT bool_or(simulated) FROM raw_files")),
        "last_raw_file_id": newest_file,
    }
    return row | {"fan_id": fans.save_fan(session, row, made.fan, made.raw_file_ids)}
