"""Make the day's fan and store it."""

from dataclasses import dataclass, replace

from models.market.calendar import Horizon
from models.portfolio.portfolio import Portfolio
from models.scenarios.fan import Fan
from models.scenarios.generate import MadeFan, history_days_needed, make_fan
from orchestration import clock
from orchestration.daily.task import Task
from orchestration.settings import horizon_for
from sql import fans, portfolios
from sql.store import Row, Session


@dataclass(frozen=True)
class Version:
    """The portfolio file at one moment, with its id in the table `portfolio_versions`."""

    portfolio: Portfolio
    text: str
    version_id: int


def read_version(session: Session, task: Task) -> Version:
    """The file is read during the session, so a higher id never holds an older text."""
    portfolio, text = task.source.read()
    path, now = str(task.source.path), clock.now()
    return Version(portfolio, text, portfolios.save_version(session, portfolio, text, path, now))


def make_day_fan(task: Task) -> tuple[Row, Fan]:
    """A fan for the file as it is now, with its row of the table `fans`."""
    with task.store.write() as session:
        version = read_version(session, task)
    return make_fan_for(task, version)


def make_fan_for(task: Task, version: Version) -> tuple[Row, Fan]:
    portfolio, newest_file = version.portfolio, newest_raw_file_id(task)
    history = task.history(portfolio, history_days_needed(portfolio))
    horizon, notes = horizon_for(task.home, task.day)
    made = make_fan(portfolio, horizon, history)
    made = replace(made, notes=(*made.notes, *notes))
    with task.store.write() as session:
        row = store_fan(session, task, made, "day_ahead", version.version_id, newest_file, horizon)
    return row, made.fan


def newest_fan_row(session: Session, task: Task, text: str) -> Row | None:
    """Of the fans made for this text and these price limits, the one on the newest feeds; among
    equals, this run's."""
    rules = horizon_for(task.home, task.day)[0].rules
    return session.row(
        """
        SELECT f.* FROM fans AS f JOIN portfolio_versions USING (portfolio_version_id)
        WHERE f.portfolio = ? AND day = ? AND stage = 'day_ahead' AND text = ?
            AND price_floor = ? AND price_ceiling = ?
        ORDER BY last_raw_file_id DESC, run_id IS NOT DISTINCT FROM ? DESC, fan_id DESC LIMIT 1
        """,
        [task.source.name, task.day, text, rules.price_floor, rules.price_ceiling, task.run_id],
    )


def newest_raw_file_id(task: Task) -> int:
    """Ask before loading the history, so that a file that arrives meanwhile counts as new."""
    with task.store.read() as session:
        return session.next_id("raw_files", "raw_file_id") - 1


def store_fan(
    session: Session,
    task: Task,
    made: MadeFan,
    stage: str,
    version_id: int,
    newest_file: int,
    horizon: Horizon | None = None,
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
    if horizon:
        row |= {
            "price_floor": horizon.rules.price_floor,
            "price_ceiling": horizon.rules.price_ceiling,
        }
    return row | {"fan_id": fans.save_fan(session, row, made.fan, made.raw_file_ids)}
