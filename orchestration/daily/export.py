"""The home's export of a day, which always shows the standing offers or nothing."""

from pathlib import Path

from filelock import FileLock

from orchestration.daily.task import Task
from orchestration.export import folder as export_folder
from orchestration.names import file_name
from sql import bids
from sql.store import Row

SUMMARY_COLUMNS = (
    *("portfolio", "day", "status", "simulated", "expected_profit", "bound", "gap"),
    *("offer_profit", "var", "cvar", "collateral", "coordination_gain", *bids.EMISSIONS),
    *("build_seconds", "solve_seconds", "solve_id", "before_gate", "reason", "notes"),
)


def summary_of(solve: Row) -> Row:
    return {name: solve[name] for name in SUMMARY_COLUMNS}


def export_path(task: Task) -> Path:
    return task.home.exports / file_name(task.source.name) / task.day.isoformat()


def export_day(task: Task) -> Row:
    """Returns the row of the solve that was exported."""
    with _turn(task):
        stored = task.standing()
        with task.store.read() as session:
            _, later = bids.load_later(session, stored.solve_id) or (None, None)
        horizon, summary = stored.company.horizon, summary_of(stored.row)
        export_folder.write_export(export_path(task), horizon, summary, stored.bid, later)
    return stored.row


def copy_day(task: Task, folder: Path) -> None:
    with _turn(task):
        export_folder.copy_export(export_path(task), folder)


def withdraw_stale_export(task: Task) -> None:
    if not export_path(task).exists():
        return
    with _turn(task):
        with task.store.read() as session:
            standing = bids.standing_row(session, task.source.name, task.day) or {}
        if export_folder.exported_solve_id(export_path(task)) != standing.get("solve_id"):
            export_folder.withdraw_export(export_path(task))


def _turn(task: Task) -> FileLock:
    return FileLock(task.store.path.with_name(f"export-{file_name(task.source.name)}.lock"))
