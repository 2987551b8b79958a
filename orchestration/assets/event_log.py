"""Keep Dagster's event databases open for the length of one command's run.

Its SQLite storage makes a new engine for every event. Each then compiles its statements anew, and
checkpoints its database on closing, which adds a second to a bid. It has no setting for this, so
one private method is replaced, on that one storage. What is written is the same.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log.sqlite.sqlite_event_log import SqliteEventLogStorage

_BUSY_SECONDS = 30


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Does nothing if dagster.yaml has chosen another storage."""
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage):
        yield
        return
    connect_anew, turn = storage._connect, threading.Lock()
    connections: dict[str, sqlalchemy.Connection] = {}

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        with turn:
            if shard not in connections:
                with connect_anew(shard):  # creates the tables of a new run
                    pass
                url = storage.conn_string_for_shard(shard)
                connections[shard] = opened.enter_context(_connection(url))
            with connections[shard].begin():
                yield connections[shard]

    with ExitStack() as opened:
        vars(storage)["_connect"] = connect
        opened.callback(vars(storage).pop, "_connect")
        yield


def _connection(url: str) -> sqlalchemy.Connection:
    options = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
    connection = engine.connect()
    # A power cut may then lose the last events, but cannot damage the file.
    connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
    connection.commit()
    return connection
