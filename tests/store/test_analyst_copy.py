import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest

from sql.store import Store

SESSION = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for line in sys.stdin:
    print(connection.execute(line).fetchall(), flush=True)
connection.close()
"""


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "o'brien's home")
    assert add_row(store) == []
    return store


def add_row(store):
    with store.write() as session:
        session.insert("fan_files", {"fan_id": 1, "raw_file_id": 1})
    return store.publish()


def ask(store, query, name="mibel.duckdb"):
    with duckdb.connect(store.home / name) as connection:
        return connection.execute(query).fetchall()


@contextmanager
def analyst(store, read_only=False):
    command = [sys.executable, "-c", SESSION, store.home / "mibel.duckdb", str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as p:

        def say(query):
            print(query, file=p.stdin, flush=True)
            return p.stdout.readline().strip()

        assert say("SELECT count(*) FROM fan_files") == "[(1,)]"
        yield say


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_session_holds_nothing_up_and_a_new_one_sees_the_new_rows(store, read_only):
    with analyst(store, read_only) as say:
        assert add_row(store) == []
        assert ask(store, "SELECT count(*) FROM fan_files") == [(2,)]
        assert say("SELECT count(*) FROM fan_files") == "[(1,)]"
    assert add_row(store) == []
    assert len(list(store.home.glob("copies/*"))) == 1


def test_an_analysts_own_tables_are_kept(store):
    with analyst(store) as say:
        say("CREATE TABLE early AS SELECT 1")
        add_row(store)
        say("CREATE TABLE late AS SELECT 2")
    (notice,) = add_row(store)
    assert ask(store, "FROM early") == [(1,)]
    assert "mibel-saved-1.duckdb" in notice
    assert ask(store, "FROM late", "mibel-saved-1.duckdb") == [(2,)]


@pytest.mark.parametrize(
    "mistake", ["DELETE FROM fan_files", "UPDATE fan_files SET fan_id = 9", "DROP VIEW offers"]
)
def test_what_an_analyst_breaks_is_restored(store, mistake):
    ask(store, mistake)
    assert store.publish() == []
    assert ask(store, "SELECT fan_id, (SELECT count(*) FROM offers) FROM fan_files") == [(1, 0)]


@pytest.mark.parametrize("damage", ["deleted", "overwritten"])
def test_a_lost_copy_is_made_again(store, damage):
    copy = store.home / "mibel.duckdb"
    copy.unlink() if damage == "deleted" else copy.write_text("not a database")
    add_row(store)
    assert ask(store, "SELECT count(*) FROM fan_files") == [(2,)]
