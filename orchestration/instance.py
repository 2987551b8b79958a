"""Dagster's own state, in the home folder: the commands' runs show in the UI."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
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
    """Hold a lock for as long as the run's process lives."""
    lock = FileLock(_sign_of_life(home, run_id))
    with lock:
        yield


def has_died(home: Home, run_id: str) -> bool:
    """Whether the process of a run that Dagster takes to be in progress is gone."""
    try:
        with FileLock(_sign_of_life(home, run_id), timeout=0):
            return True
    except Timeout:
        return False


def _sign_of_life(home: Home, run_id: str) -> Path:
    return home.dagster / "running" / f"{run_id}.lock"
