"""The one module that opens DuckDB.

Tables are append-only: a correction is a new row, and the views show the current one.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from filelock import FileLock

from models.errors import InputError


def _scripts(folder: str) -> dict[str, str]:
    entries = sorted((files("sql") / folder).iterdir(), key=lambda entry: entry.name)
    return {e.name: e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sql")}


@dataclass(frozen=True)
class Session:
    connection: duckdb.DuckDBPyConnection

    def frame(self, query: str, parameters: Sequence[Any] = ()) -> pl.DataFrame:
        return self.connection.execute(query, parameters).pl()

    def value(self, query: str, parameters: Sequence[Any] = ()) -> Any:
        row = self.connection.execute(query, parameters).fetchone()
        return row[0] if row else None

    def next_id(self, table: str, column: str) -> int:
        return self.value(f"SELECT coalesce(max({column}), 0) + 1 FROM {table}")

    def append(self, table: str, rows: pl.DataFrame) -> None:
        self.connection.register("new_rows", rows.to_arrow())
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM new_rows")
        self.connection.unregister("new_rows")


@dataclass(frozen=True)
class Store:
    """Sessions take turns, so keep them short: never solve or download inside one."""

    home: Path

    @property
    def path(self) -> Path:
        return self.home / "store" / "desk.duckdb"

    @contextmanager
    def read(self) -> Iterator[Session]:
        with self._open() as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction: all of it is stored, or none."""
        with self._open() as session:
            session.connection.begin()
            yield session
            session.connection.commit()

    @contextmanager
    def _open(self) -> Iterator[Session]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path.with_suffix(".lock")), duckdb.connect(self.path) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            session = Session(connection)
            _migrate(session, self.path)
            yield session


def _migrate(session: Session, path: Path) -> None:
    migrations, views = _scripts("migrations"), _scripts("views")
    views_name = "views " + hashlib.sha256("".join(views.values()).encode()).hexdigest()[:16]
    run = session.connection.execute
    run("CREATE TABLE IF NOT EXISTS migrations (name VARCHAR, applied_at TIMESTAMPTZ)")
    applied = [name for (name,) in run("SELECT name FROM migrations").fetchall()]
    if any(name.endswith(".sql") and name not in migrations for name in applied):
        raise InputError(f"{path} was written by a later version of mibel; upgrade to open it.")
    due = {name: script for name, script in migrations.items() if name not in applied}
    if due or applied[-1:] != [views_name]:
        session.connection.begin()
        for name, script in (due | {views_name: "\n".join(views.values())}).items():
            run(script)
            run("INSERT INTO migrations VALUES (?, now())", [name])
        session.connection.commit()


def publish_opened() -> list[str]:
    return []
