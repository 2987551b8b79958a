"""The working database, which processes open in turn.

Tables are append-only: a correction is a new row, and the views show the current one.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from models.errors import InputError, MibelError
from sql import schema
from sql.files import analyst_copy, engine

_PATIENCE_SECONDS = 5
_LONGEST_WAIT_SECONDS = 600
_STORAGE_ERRORS = (duckdb.OperationalError, duckdb.FatalException, OSError)
_opened: set["Store"] = set()
# The sessions in which this thread is reading, by home.
_reading = threading.local()

Row = dict[str, Any]


class StoreError(MibelError):
    """The database could not be read or written."""


@dataclass(frozen=True)
class Session:
    connection: duckdb.DuckDBPyConnection

    def frame(self, query: str, parameters: Sequence[Any] = ()) -> pl.DataFrame:
        return pl.DataFrame(self.connection.sql(query, params=parameters).to_arrow_table())

    def value(self, query: str, parameters: Sequence[Any] = ()) -> Any:
        rows = self.connection.execute(query, parameters).fetchall()
        return rows[0][0] if rows else None

    def row(self, query: str, parameters: Sequence[Any] = ()) -> Row | None:
        """The first row, by column name."""
        return next(self.frame(query, parameters).iter_rows(named=True), None)

    def next_id(self, table: str, column: str) -> int:
        return self.value(f"SELECT coalesce(max({column}), 0) + 1 FROM {table}")

    def append(self, table: str, rows: pl.DataFrame) -> None:
        self.connection.register("new_rows", rows.to_arrow())
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM new_rows")
        self.connection.unregister("new_rows")

    def insert(self, table: str, row: Mapping[str, Any]) -> None:
        columns, marks = ", ".join(f'"{name}"' for name in row), ", ".join("?" * len(row))
        self.connection.execute(
            f"INSERT INTO {table} ({columns}) VALUES ({marks})", [*row.values()]
        )


@dataclass(frozen=True)
class Store:
    """Sessions take turns, so keep them short: never solve or download inside one."""

    home: Path

    @property
    def path(self) -> Path:
        return self.home / "store" / "desk.duckdb"

    @contextmanager
    def read(self) -> Iterator[Session]:
        """Reads within a read share its session, which spares opening the file for each."""
        sessions = vars(_reading)
        if shared := sessions.get(str(self.home)):
            yield shared
            return
        _opened.add(self)
        with self._turn(), self._connect(read_only=True) as connection:
            sessions[str(self.home)] = session = Session(connection)
            try:
                yield session
            finally:
                del sessions[str(self.home)]

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction: all of it is stored, or none."""
        _opened.add(self)
        with self._turn(), self._connect(read_only=False) as connection:
            connection.begin()
            yield Session(connection)
            connection.commit()

    def query(self, text: str) -> tuple[list[str], list[tuple[Any, ...]]]:
        """A user's query, as columns and rows. It cannot write, and gives way to the desk."""
        with self._turn(), self._connect_apart() as connection:
            try:
                with self._giving_way(connection):
                    result = connection.execute(text)
                    if result is None:
                        raise InputError("The query is empty; try 'SELECT * FROM profits'.")
                    return [column[0] for column in result.description], result.fetchall()
            except duckdb.InterruptException:
                raise StoreError(
                    "The query was stopped because other work is waiting for the store. "
                    f"Run long queries on {self.home / analyst_copy.NAME} with a DuckDB client."
                ) from None
            except duckdb.Error as error:
                writes = "The store is read-only here. " * ("read-only" in str(error))
                raise InputError(
                    f"The query failed: {_first_lines(error)}. {writes}"
                    "`mibel sql --views` lists what there is."
                ) from None

    def publish(self) -> list[str]:
        """Bring the analysts' copy up to date. Returns what the user should be told."""
        try:
            with self._turn():
                self._bring_up_to_date()
                return analyst_copy.publish(self.path, self.home)
        except (MibelError, duckdb.Error) as error:
            return [f"{self.home / analyst_copy.NAME} is behind until the next command. {error}"]

    @property
    def _waiting_flag(self) -> Path:
        return self.path.with_suffix(".waiting")

    @contextmanager
    def _turn(self) -> Iterator[None]:
        lock = FileLock(self.path.with_suffix(".lock"))
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._wait_for(lock)
            try:
                yield
            finally:
                lock.release()
        except RuntimeError as error:
            # DuckDB turns Ctrl-C into an ordinary error, which callers would take for a failure.
            if str(error) == "Query interrupted":
                raise KeyboardInterrupt from None
            raise
        except _STORAGE_ERRORS as error:
            raise StoreError(
                f"The store in {self.home} could not be used: {_first_lines(error)}. What it held "
                "is intact. Free some disk space, check the folder's permissions and close any "
                f"program that has {self.path.name} open, then run the command again."
            ) from error

    def _wait_for(self, lock: FileLock) -> None:
        for _ in range(_LONGEST_WAIT_SECONDS // _PATIENCE_SECONDS):
            with suppress(Timeout):
                lock.acquire(timeout=_PATIENCE_SECONDS, poll_interval=0.01)
                return
            self._waiting_flag.touch()
        raise StoreError(
            f"Another mibel process has held {self.path} for ten minutes. End it and try again."
        )

    @contextmanager
    def _giving_way(self, connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.2):
                if self._waiting_flag.exists():
                    connection.interrupt()

        self._waiting_flag.unlink(missing_ok=True)
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()

    @contextmanager
    def _connect(self, read_only: bool) -> Iterator[duckdb.DuckDBPyConnection]:
        if not self.path.exists():
            self._create()
        with engine.attached(self.path, read_only) as connection:
            if not schema.scripts_due(connection, self.path):
                yield connection
                return
        with engine.attached(self.path, read_only=False) as connection:
            schema.migrate(connection, self.path)
        with engine.attached(self.path, read_only) as connection:
            yield connection

    def _connect_apart(self) -> duckdb.DuckDBPyConnection:
        """On an engine of its own, so that what a user's query sets or attaches ends with it."""
        self._bring_up_to_date()
        connection = duckdb.connect(self.path, read_only=True, config=engine.CONFIG)
        return connection.execute(engine.SETTINGS)

    def _bring_up_to_date(self) -> None:
        with self._connect(read_only=True):
            pass

    def _create(self) -> None:
        """Under another name, since DuckDB cannot reopen a file whose first write was cut off."""
        draft = self.path.with_suffix(".new")
        for leftover in (draft, analyst_copy.wal_of(draft), analyst_copy.wal_of(self.path)):
            leftover.unlink(missing_ok=True)
        with engine.attached(draft, read_only=False) as connection:
            schema.migrate(connection, draft)
            connection.execute("CHECKPOINT")
        draft.replace(self.path)


def publish_opened() -> list[str]:
    """Publish every store that this process has used since the last call."""
    notices: list[str] = []
    while _opened:
        store = _opened.pop()
        notices += store.publish() if store.path.exists() else []
    return notices


def _first_lines(error: Exception) -> str:
    return " ".join(str(error).split("\n\n")[0].split()).rstrip(".")
