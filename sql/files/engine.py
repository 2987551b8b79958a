"""DuckDB engines that outlive a session, since starting one takes longer than most sessions do.

An idle engine has no file open, so it never locks another process out.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

# The old file format lets DuckDB 1.x clients open the analysts' copy.
CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}
SETTINGS = "SET TimeZone = 'UTC'; SET enable_progress_bar = false"
_idle: list[DuckDBPyConnection] = []


@contextmanager
def attached(path: Path, read_only: bool) -> Iterator[DuckDBPyConnection]:
    """A connection to the file, as the database `desk`. A further one may be attached as `other`.

    Both are closed afterwards, and an open transaction is rolled back.
    """
    engine, reusable = _idle_or_new(), False
    try:
        with engine.cursor() as connection:
            mode = "READ_ONLY" if read_only else "READ_WRITE"
            connection.execute(f"ATTACH {literal(path)} AS desk (TYPE duckdb, {mode})")
            connection.execute(f"USE desk; {SETTINGS}")
            yield connection
        # What was committed is in the log, even if a full disk stops the checkpoint.
        with suppress(duckdb.Error):
            engine.execute("DETACH DATABASE IF EXISTS other; DETACH desk")
            reusable = True
    finally:
        if reusable:
            _idle.append(engine)
        else:
            engine.close()


def literal(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"


def _idle_or_new() -> DuckDBPyConnection:
    try:
        return _idle.pop()
    except IndexError:
        return duckdb.connect(config=CONFIG)
