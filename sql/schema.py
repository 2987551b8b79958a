"""The migrations and views that a store must have."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

from duckdb import DuckDBPyConnection

from models.errors import InputError


@cache
def scripts(folder: str) -> dict[str, str]:
    """The .sql files of migrations, views or queries, in order of name."""
    entries = sorted((files("sql") / folder).iterdir(), key=lambda entry: entry.name)
    return {e.name: e.read_text(encoding="utf-8") for e in entries if e.name.endswith(".sql")}


def views_script() -> str:
    return "\n".join(scripts("views").values())


def scripts_due(connection: DuckDBPyConnection, path: Path) -> dict[str, str]:
    """The migrations not yet applied, then the views if those or the tables changed."""
    migrations, views = scripts("migrations"), views_script()
    views_name = "views " + hashlib.sha256(views.encode()).hexdigest()[:16]
    applied = [name for (name,) in connection.execute("SELECT name FROM migrations").fetchall()]
    if any(name.endswith(".sql") and name not in migrations for name in applied):
        raise InputError(f"{path} was written by a later version of mibel; upgrade to open it.")
    due = {name: script for name, script in migrations.items() if name not in applied}
    return due | {views_name: views} if due or applied[-1:] != [views_name] else {}


def migrate(connection: DuckDBPyConnection, path: Path) -> None:
    connection.execute(
        "CREATE TABLE IF NOT EXISTS migrations (name VARCHAR, applied_at TIMESTAMPTZ)"
    )
    connection.begin()
    for name, script in scripts_due(connection, path).items():
        connection.execute(script)
        connection.execute("INSERT INTO migrations VALUES (?, now())", [name])
    connection.commit()
