"""Make finished days smaller on disk. Nothing is lost."""

import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import dagster as dg

from models.market.calendar import madrid_day
from orchestration.daily.export import folder_turn
from orchestration.export.folder import pack_export
from orchestration.home import Home
from orchestration.settings import settings_or_defaults
from orchestration.watch.retention import ENDED

_EXPORTS = "*/[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]/offers.csv"
# A run's database has some 25 tables and indexes, most of them empty, and each takes a page.
_PAGE_BYTES = 512
# A sensor's turn must end within a minute.
_MOST_AT_ONCE = 100


def pack_old_exports(home: Home, now: datetime) -> int:
    """Those that were both delivered and written over pack_exports_days ago. Returns how many."""
    if not (days := settings_or_defaults(home).pack_exports_days):
        return 0
    since = now - timedelta(days=days)
    past = [
        file
        for file in home.exports.glob(_EXPORTS)
        if file.parent.name < madrid_day(since).isoformat()
    ]
    packed = 0
    for file in past:
        with folder_turn(home, file.parent.parent.name), suppress(FileNotFoundError):
            if datetime.fromtimestamp(file.stat().st_mtime, UTC) < since:
                pack_export(file.parent)
                packed += 1
        if packed == _MOST_AT_ONCE:
            break
    return packed


def compact_ended_runs(home: Home, instance: dg.DagsterInstance) -> None:
    """The newest ones, since the others have had their turn."""
    for run_id in instance.get_run_ids(dg.RunsFilter(statuses=ENDED), limit=_MOST_AT_ONCE):
        compact_run(home, run_id)


def compact_run(home: Home, run_id: str) -> None:
    """Rewrite an ended run's log with small pages. One that is open elsewhere is left as it is."""
    path = home.dagster / "history" / "runs" / f"{run_id}.db"
    address = f"{path.as_uri()}?mode=rw"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, 0, uri=True)) as database:
        if database.execute("PRAGMA page_size").fetchone()[0] != _PAGE_BYTES:
            # SQLite changes the size of pages only outside its write-ahead mode.
            database.execute("PRAGMA journal_mode = DELETE")
            database.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; VACUUM")
            database.execute("PRAGMA journal_mode = WAL")
