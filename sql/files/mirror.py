"""Make our tables and views in another DuckDB file equal to the working database's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from sql.files.engine import attached, literal
from sql.schema import views_script

_OBJECTS = """
    SELECT 'table', schema_name, table_name, sql FROM duckdb_tables() WHERE database_name = $1
    UNION ALL SELECT 'view', schema_name, view_name, sql FROM duckdb_views()
        WHERE database_name = $1 AND NOT internal
    UNION ALL SELECT 'macro', schema_name, function_name, macro_definition FROM duckdb_functions()
        WHERE database_name = $1 AND NOT internal
    UNION ALL SELECT 'sequence', schema_name, sequence_name, sql FROM duckdb_sequences()
        WHERE database_name = $1
    UNION ALL SELECT 'type', schema_name, type_name, logical_type FROM duckdb_types()
        WHERE database_name = $1 AND NOT internal
"""


class HeldError(Exception):
    """Another session has the file open."""


def contents(working: Path) -> dict[str, Any]:
    """What tells one state of an append-only database from another."""
    with _attached(working) as connection:
        counts = " UNION ALL ".join(
            f"SELECT '{table}', count(*) FROM desk.{table}" for table in _tables(connection, "desk")
        )
        return {
            "schema": str(_fingerprint(connection, "desk.migrations")),
            "rows": dict(connection.execute(counts).fetchall()),
        }


def append_new_rows(working: Path, copy: Path, had: dict[str, int], has: dict[str, int]) -> None:
    """For a copy that nobody has touched since it held `had` rows of each table."""
    with _attached(working, copy) as connection:
        connection.begin()
        for table in (table for table in has if has[table] > had[table]):
            _append(connection, table, had[table])
        connection.commit()


def repair(working: Path, copy: Path) -> None:
    """For any other copy: keep a table of ours only if it is the start of the working one."""
    with _attached(working, copy) as connection:
        connection.execute("USE other")
        theirs = _tables(connection, "other")
        connection.begin()
        for table, definition in _tables(connection, "desk").items():
            rows = _rows_in_common(connection, table) if theirs.get(table) == definition else None
            if rows is None:
                connection.execute(f"DROP TABLE IF EXISTS other.{table}; {definition}")
            _append(connection, table, rows or 0)
        connection.execute(views_script())
        connection.commit()


def analysts_work(working: Path, copy: Path) -> set[tuple[Any, ...]]:
    """Each object in the copy that is not ours, with a fingerprint of what it holds."""
    with _attached(working, copy) as connection:
        ours = {row[:3] for row in connection.execute(_OBJECTS, ["desk"]).fetchall()}
        work = set()
        for kind, schema, name, definition in connection.execute(_OBJECTS, ["other"]).fetchall():
            if (kind, schema, name) not in ours:
                table = f"other.{_quoted(schema)}.{_quoted(name)}"
                held = _fingerprint(connection, table) if kind == "table" else None
                work.add((kind, schema, name, definition, held))
        return work


def ensure_free(copy: Path) -> None:
    with duckdb.connect() as connection:
        _attach_for_writing(connection, copy)


@contextmanager
def _attached(working: Path, copy: Path | None = None) -> Iterator[DuckDBPyConnection]:
    with attached(working, read_only=True) as connection:
        if copy:
            _attach_for_writing(connection, copy)
        yield connection


def _attach_for_writing(connection: DuckDBPyConnection, copy: Path) -> None:
    try:
        connection.execute(f"ATTACH {literal(copy)} AS other (TYPE duckdb)")
    except duckdb.Error as error:
        signs = ("set lock", "file handle conflict", "already open", "another process")
        if any(sign in str(error) for sign in signs):
            raise HeldError from error
        raise


def _tables(connection: DuckDBPyConnection, database: str) -> dict[str, str]:
    query = (
        "SELECT table_name, sql FROM duckdb_tables() WHERE database_name = ? AND schema_name = ?"
    )
    return dict(connection.execute(query, [database, "main"]).fetchall())


def _append(connection: DuckDBPyConnection, table: str, skipped: int) -> None:
    # Nothing is ever deleted from the working database, so its row ids count from 0 with no holes.
    connection.execute(f"INSERT INTO other.{table} FROM desk.{table} WHERE rowid >= {skipped}")


def _rows_in_common(connection: DuckDBPyConnection, table: str) -> int | None:
    theirs = _fingerprint(connection, f"other.{table}")
    ours = _fingerprint(connection, f"desk.{table} WHERE rowid < {theirs[0]}")
    return theirs[0] if theirs == ours else None


def _fingerprint(connection: DuckDBPyConnection, rows: str) -> tuple[int, int | None]:
    return connection.execute(f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {rows}").fetchall()[0]


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
