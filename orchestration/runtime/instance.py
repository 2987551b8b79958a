"""Dagster's own state, in the home folder: the commands' runs show in the UI."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from orchestration.home import Home

# Queued runs with the same value of this tag go one at a time, in order.
LANE_TAG = "mibel/lane"
_CONFIG = f"""\
# Dagster's settings for this home. mibel writes this file once, and keeps your changes.
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
run_monitoring:
  enabled: true
retention:
  sensor:
    purge_after_days:
      skipped: 2
concurrency:
  runs:
    max_concurrent_runs: 6
    tag_concurrency_limits:
      - key: dagster/backfill
        limit: 2
      - key: {LANE_TAG}
        value:
          applyLimitPerUniqueValue: true
        limit: 1
"""


def open_instance(home: Home) -> dg.DagsterInstance:
    home.dagster.mkdir(parents=True, exist_ok=True)
    config = home.dagster / "dagster.yaml"
    with FileLock(home.dagster / "opening.lock"):  # the first to come creates the databases
        if not config.exists():
            draft = config.with_suffix(".draft")
            draft.write_text(_CONFIG, encoding="utf-8")
            draft.replace(config)
        return dg.DagsterInstance.from_config(os.fspath(home.dagster))


@contextmanager
def alive(home: Home, run_id: str) -> Iterator[None]:
    """Around a run's work. If its process is killed, `dead_runs` finds it."""
    marker = _running(home) / f"{run_id}.run"
    with _held(marker):
        marker.touch()
        try:
            yield
        finally:
            marker.unlink(missing_ok=True)


def dead_runs(home: Home) -> Iterator[str]:
    """Dagster would count them as in progress for ever, and queue the next bid behind them."""
    for marker in _running(home).glob("*.run"):
        with suppress(Timeout), _held(marker, timeout=0):
            if marker.exists():
                yield marker.stem
                marker.unlink()


def is_busy(instance: dg.DagsterInstance, job_name: str) -> bool:
    status = dg.DagsterRunStatus
    unfinished = [status.QUEUED, status.NOT_STARTED, status.STARTING, status.STARTED]
    return instance.get_runs_count(dg.RunsFilter(job_name=job_name, statuses=unfinished)) > 0


@contextmanager
def _held(marker: Path, timeout: float = -1) -> Iterator[None]:
    lock = marker.with_suffix(".lock")
    with FileLock(lock, timeout=timeout):
        yield
    with suppress(OSError):
        lock.unlink()


def _running(home: Home) -> Path:
    return home.store.path.with_name("running")
