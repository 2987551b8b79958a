import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from models.errors import InputError, NoResultError
from orchestration.backtest import workers
from orchestration.backtest.workers import map_tasks

DAYS = 24
ROOT = Path(__file__).parents[2]


@contextmanager
def started(*words):
    process = psutil.Popen(
        [sys.executable, "-m", *map(str, words)],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
        process.wait()


def until(holds):
    deadline = time.monotonic() + 240
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.15)  # each look opens the store


def stored_steps(home):
    with home.store.read() as session:
        return session.value("SELECT count(*) FROM backtest_steps")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def same_as_one_process(backtest, days_of, cache={}):  # noqa: B006 (worked out once)
    def check(reply):
        if not cache:
            plain = backtest(DAYS, "--brief", "--processes", 1, "--restart")
            cache["days"] = days_of(plain["backtest_id"])
        assert days_of(reply["backtest_id"]).to_dicts() == cache["days"].to_dicts()
        assert reply["days"] == DAYS

    return check


def test_killed_local_processes_resume_with_the_same_results(
    home, gas, backtest, same_as_one_process
):
    span = ("--from", "2025-06-01", "--to", f"2025-06-{DAYS}")
    with started("orchestration", "backtest", gas, *span, "--brief", "--processes", 2) as command:
        until(lambda: stored_steps(home))
        children = command.children(recursive=True)
        command.kill()
    assert len(children) >= 2
    until(lambda: all(map(has_ended, children)))
    reply = backtest(DAYS, "--brief", "--processes", 1)
    assert 0 < reply["resumed_days"] < DAYS
    same_as_one_process(reply)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(
    home, backtest, same_as_one_process, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("orchestration.backtest.walk._SAVE_EVERY_SECONDS", 0)
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = stack.enter_context(distributed.LocalCluster(scheduler_port=0, **options))
        words = ["distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        words += [
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--nthreads",
            1,
        ]
        words += ["--local-directory", tmp_path]
        victim, _ = (stack.enter_context(started(*words)) for _ in range(2))
        until(lambda: len(cluster.scheduler.workers) == 2)

        def kill_half_way():
            until(lambda: stored_steps(home) >= DAYS // 2)
            victim.kill()

        killer = threading.Thread(target=kill_half_way)
        killer.start()
        reply = backtest(DAYS, "--brief", "--scheduler", cluster.scheduler_address)
        assert (victim.poll(), len(cluster.scheduler.workers)) == (-signal.SIGKILL, 1)
        killer.join()
        assert map_tasks(abs, [-1, 2], cluster.scheduler_address) == [1, 2]
    assert stored_steps(home) > DAYS, "a second stretch began from guessed states"
    same_as_one_process(reply)


@pytest.mark.parametrize("processes", [1, 2])
def test_tasks_come_back_in_order(processes):
    ticks = []
    assert map_tasks(abs, [-3, 1, -2], None, processes, lambda: ticks.append(1)) == [3, 1, 2]
    assert len(ticks) == 3
    with pytest.raises(ValueError, match="invalid literal"):
        map_tasks(int, ["1", "x"], processes=processes)


def test_a_dead_process_is_a_sentence():
    with pytest.raises(NoResultError, match="fewer --processes"):
        map_tasks(os._exit, [1, 1], processes=2)


def test_a_scheduler_that_is_of_no_use_is_a_sentence(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_WAIT_FOR_WORKERS_SECONDS", 0.2)
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(scheduler_port=0, **options) as cluster:
        address = cluster.scheduler_address
        with pytest.raises(NoResultError, match="has no workers"):
            map_tasks(abs, [1], address)
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.5)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        map_tasks(abs, [1], address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"mibel\[dask\]"):
        map_tasks(abs, [1], address)
