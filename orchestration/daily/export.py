"""The home's export of a day, which always shows the standing offers or nothing."""

from pathlib import Path

from filelock import FileLock

from orchestration.daily.handover import announce_offers
from orchestration.daily.task import Task
from orchestration.export import folder as export_folder
from orchestration.home import Home
from orchestration.names import file_name
from sql import bids
from sql.store import Row

SUMMARY_COLUMNS = (
    *("portfolio", "day", "status", "simulated", "expected_profit", "bound", "gap"),
    *("offer_profit", "var", "cvar", "collateral", "coordination_gain", *bids.EMISSIONS),
    *("build_seconds", "solve_seconds", "solve_id", "before_gate", "reason", "notes"),
    *("proven", "search_gap", "foresight_eur", "remarks"),
)


def summary_of(solve: Row) -> Row:
    return {name: solve[name] for name in SUMMARY_COLUMNS}


def export_path(task: Task) -> Path:
    return task.home.exports / file_name(task.source.name) / task.day.isoformat()


def export_day(task: Task) -> Row:
    """Returns the row of the solve that was exported."""
    with export_turn(task):
        return _export(task)


def copy_day(task: Task, folder: Path | None) -> int | None:
    """The standing offers, even if a newer bid has withdrawn the export and not yet replaced it.

    Returns their solve's id. With no folder, it only brings the home's export up to date.
    """
    with export_turn(task):
        if not _is_current(task):
            _export(task)
        if folder:
            export_folder.copy_export(export_path(task), folder)
        return export_folder.exported_solve_id(export_path(task))


def withdraw_stale_export(task: Task) -> None:
    with export_turn(task):
        if export_path(task).exists() and not _is_current(task):
            export_folder.withdraw_export(export_path(task))


def export_turn(task: Task) -> FileLock:
    """Hold it from reading what stands until its files are written, so that the last writer has
    read last."""
    return folder_turn(task.home, file_name(task.source.name))


def folder_turn(home: Home, folder: str) -> FileLock:
    """The same turn, by the name of the portfolio's folder in `exports`."""
    return FileLock(home.store.path.with_name(f"export-{folder}.lock"))


def _export(task: Task) -> Row:
    stored = task.standing()
    with task.store.read() as session:
        _, later = bids.load_later(session, stored.solve_id) or (None, None)
    horizon, summary = stored.company.horizon, summary_of(stored.row)
    export_folder.write_export(
        export_path(task), horizon, summary, stored.bid, later, stored.company
    )
    announce_offers(task, stored.row, export_path(task))
    return stored.row


def _is_current(task: Task) -> bool:
    with task.store.read() as session:
        standing = bids.standing_row(session, task.source.name, task.day)
    exported_id = export_folder.exported_solve_id(export_path(task))
    return standing is not None and exported_id == standing["solve_id"]
