"""Whatever stops a command, the store and the export hold whole results or none."""

import random
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import duckdb
import pytest

from orchestration.daily.export import export_path
from tests.desk import victim
from tests.desk.desk import DAY, price_file
from tests.desk.victim import FORKS

NEW_DAYS = [DAY - timedelta(days=n) for n in range(100, 160)]
# Each query finds what is only partly there.
PARTS = """
    FROM raw_files WHERE (SELECT count(*) FROM day_ahead_rows AS r
        WHERE r.raw_file_id = raw_files.raw_file_id) < 46;
    FROM day_ahead_rows ANTI JOIN raw_files USING (raw_file_id);
    FROM fans WHERE (SELECT count(*) FROM fan_values AS v WHERE v.fan_id = fans.fan_id)
        != 24 * scenarios;
    FROM solves WHERE audit_passed IS NULL
        OR (SELECT count(*) FROM bid_steps AS s WHERE s.solve_id = solves.solve_id) != 40;
    FROM bid_steps ANTI JOIN solve_log USING (solve_id);
    FROM settlement_log AS t WHERE realized_profit IS DISTINCT FROM
        (SELECT sum(profit_eur) FROM settlement_lines WHERE settlement_id = t.settlement_id)
"""


def attempt(desk, words, cpu_seconds=None, most_bytes=None):
    """The reply and its CPU seconds, or None if the process was killed."""
    ours, theirs = FORKS.Pipe()
    process = FORKS.Process(
        target=victim.run, args=(desk.home.path, words, theirs, cpu_seconds, most_bytes)
    )
    process.start()
    process.join(600)
    assert process.exitcode in (0, -signal.SIGPROF)
    return ours.recv() if process.exitcode == 0 else None


def assert_whole(desk, task):
    with desk.home.store.read() as session:
        for query in PARTS.split(";"):
            assert session.frame(query).is_empty(), query
    if (offers := export_path(task) / "offers.csv").exists():
        assert len(offers.read_text().splitlines()) == 41
        assert len((export_path(task) / "schedule.csv").read_text().splitlines()) == 25


def prepared(desk, command):
    """The command's words, and a query with its answer once the command is complete."""
    path = desk.portfolio()
    if command == "import":
        for day in NEW_DAYS:
            price_file(desk.folder / "new", day)
        return ["import", desk.folder / "new"], "count(DISTINCT day) FROM day_ahead_prices", 74
    if command == "bid":
        return ["bid", path, "--day", DAY], "count(*) FROM offers", 40
    desk.bid(path)
    desk.publish_prices(DAY)
    return ["settle", path, "--day", DAY], "realized_profit FROM profits", 63_000


def assert_a_rerun_completes(desk, words, query, answer):
    reply, cpu_seconds = attempt(desk, words)
    assert reply.status == 0, reply.err
    with duckdb.connect(desk.home.path / "mibel.duckdb", read_only=True) as analyst:
        assert analyst.execute(f"SELECT {query}").fetchall() == [(answer,)]
    return cpu_seconds


@pytest.mark.parametrize(("command", "kills"), [("import", 18), ("bid", 16), ("settle", 16)])
def test_a_kill_leaves_whole_results_or_none(desk, command, kills):
    words, query, answer = prepared(desk, command)
    task, chance, killed = desk.task(desk.portfolio()), random.Random(command), 0
    before = shutil.copytree(desk.home.path, desk.folder / "before")
    cpu_seconds = assert_a_rerun_completes(desk, words, query, answer)
    while killed < kills:
        shutil.rmtree(desk.home.path)
        shutil.copytree(before, desk.home.path)
        for _ in range(min(6, kills - killed)):  # each attempt is the rerun of the one before
            killed += attempt(desk, words, chance.uniform(0.01, cpu_seconds)) is None
            assert_whole(desk, task)
        assert_a_rerun_completes(desk, words, query, answer)


@pytest.mark.parametrize("command", ["import", "bid", "settle"])
def test_a_full_disk_leaves_whole_results_or_none(desk, command):
    words, query, answer = prepared(desk, command)
    task = desk.task(desk.portfolio())
    for most_bytes in (0, 3_000, desk.home.store.path.stat().st_size):
        reply, _ = attempt(desk, words, most_bytes=most_bytes)
        assert reply.status == 1 if most_bytes == 0 else reply.status in (0, 1)
        assert reply.status == 0 or "disk" in reply.err
        assert "Traceback" not in reply.err
        assert_whole(desk, task)
    assert_a_rerun_completes(desk, words, query, answer)


def test_two_bids_at_once_both_finish_while_an_analyst_writes(desk):
    desk.home.store.publish()
    bids = [["bid", desk.portfolio(name=name), "--day", DAY] for name in ("one", "two")]
    with duckdb.connect(desk.home.path / "mibel.duckdb") as analyst:
        analyst.execute("CREATE TABLE mine AS SELECT 7 AS x")
        with ThreadPoolExecutor(2) as threads:
            replies = [reply for reply, _ in threads.map(lambda words: attempt(desk, words), bids)]
    assert [(reply.status, "UI:" in reply.err) for reply in replies] == [(0, False)] * 2
    with duckdb.connect(desk.home.path / "mibel.duckdb", read_only=True) as analyst:
        assert analyst.execute("SELECT count(*), min(x) FROM profits, mine").fetchall() == [(2, 7)]
