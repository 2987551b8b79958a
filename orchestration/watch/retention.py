"""Remove the reports and run logs that are older than the settings keep. The store stays whole."""

from datetime import UTC, datetime, timedelta

import dagster as dg

from orchestration.home import Home
from orchestration.settings import settings_or_defaults

_REPORTS = "*/[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].html"
# Each takes a moment, and a sensor's turn must end within a minute.
_MOST_RUNS_AT_ONCE = 100
ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]


def remove_old_reports(home: Home, now: datetime) -> int:
    """By when each was written. Returns how many went."""
    if not (days := settings_or_defaults(home).keep_reports_days):
        return 0
    old = [
        path
        for path in home.reports.glob(_REPORTS)
        if datetime.fromtimestamp(path.stat().st_mtime, UTC) < now - timedelta(days=days)
    ]
    for path in old:
        path.unlink(missing_ok=True)
    return len(old)


def remove_old_runs(home: Home, instance: dg.DagsterInstance, now: datetime) -> int:
    if not (days := settings_or_defaults(home).keep_runs_days):
        return 0
    old = dg.RunsFilter(statuses=ENDED, updated_before=now - timedelta(days=days))
    run_ids = instance.get_run_ids(old, limit=_MOST_RUNS_AT_ONCE)
    for run_id in run_ids:
        instance.delete_run(run_id)
        # Dagster empties a run's own database, and leaves the file.
        for path in (home.dagster / "history" / "runs").glob(f"{run_id}.db*"):
            path.unlink(missing_ok=True)
    return len(run_ids)
