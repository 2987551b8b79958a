"""What makes the product quicker under test, and changes none of its results."""

from contextlib import ExitStack, contextmanager
from functools import cache
from unittest.mock import patch

from alembic.script import ScriptDirectory

from sql.files import engine
from sql.store import Store


def tune_this_process():
    # The tables are tiny: a second thread costs more than it brings.
    engine.CONFIG["threads"] = 1
    # Dagster would load all its migrations several times for each run, only to name the newest.
    ScriptDirectory.from_config = cache(ScriptDirectory.from_config)


@contextmanager
def stores_kept_open():
    """A store's file stays open between sessions, until a command ends or a user's query begins.

    Opening and closing it is nearly half of a small bid. Each session still has its own connection
    and transaction, and a read cannot write. But no other process can open the store meanwhile.
    """
    attached, bring_up_to_date = engine.attached, Store._bring_up_to_date
    kept, closing = {}, ExitStack()

    @contextmanager
    def session(path, read_only):
        if path.suffix != ".duckdb":  # a new store's draft, which is renamed afterwards
            with attached(path, read_only) as connection:
                yield connection
            return
        if path not in kept:
            kept[path] = closing.enter_context(attached(path, read_only=False))
        with kept[path].cursor() as connection:
            connection.execute(f"USE desk; {engine.SETTINGS}")
            if read_only:
                connection.execute("BEGIN TRANSACTION READ ONLY")
            yield connection

    def bring_up_to_date_and_close(store):
        bring_up_to_date(store)
        kept.clear()
        closing.close()

    with (
        closing,
        patch.object(engine, "attached", session),
        patch.object(Store, "_bring_up_to_date", bring_up_to_date_and_close),
    ):
        yield
