"""The commands run the same assets as the UI, in their own process."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import dagster as dg

from models.errors import InputError, MibelError
from orchestration.assets.event_log import kept_open
from orchestration.assets.failures import alert_on, failures_in, was_interrupted
from orchestration.assets.jobs import portfolio_assets
from orchestration.daily.task import Task
from orchestration.feeds.assets import FEED_ASSETS
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.runtime.instance import open_instance
from orchestration.runtime.partitions import DELIVERY_DAYS, FIRST_DAY
from orchestration.runtime.resources import HomeResource
from orchestration.watch.packing import compact_run

_JOB = "command_line"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass
class Finished:
    """`errors` are by asset name, in the order in which they happened."""

    run_id: str
    errors: dict[str, MibelError]
    warnings: list[str]

    def raise_unless_only(self, *spared: str) -> None:
        """The failure of a spared asset leaves the result valid, and becomes a warning."""
        for name, error in self.errors.items():
            if name not in spared:
                raise error
            self.warnings.append(f"The step {name} failed. {error}")


def materialize(
    home: Home, source: Source, day: date, keys: Sequence[dg.AssetKey], offline: bool = True
) -> Finished:
    if not DELIVERY_DAYS.has_partition_key(day.isoformat()):
        raise InputError(
            f"--day {day}: give a delivery day from {FIRST_DAY} until tomorrow, "
            f"{DELIVERY_DAYS.get_last_partition_key()}."
        )
    job = dg.Definitions(
        assets=[*FEED_ASSETS, *portfolio_assets(source)],
        jobs=[dg.define_asset_job(_JOB, keys)],
        resources={
            "home": HomeResource(path=str(home.path), offline=offline, portfolio=str(source.path))
        },
    ).resolve_job_def(_JOB)
    result, warnings = _execute(job, home, day)
    if was_interrupted(result.all_events):
        raise KeyboardInterrupt
    compact_run(home, result.run_id)
    failures = failures_in(result.all_events)
    alert_on(Task(home, source, day, result.run_id).alert, failures)
    if not (result.success or failures):
        raise MibelError(f"The run {result.run_id} was stopped. Run the command again.")
    errors = {failure.step: failure.error for failure in failures}
    return Finished(result.run_id, errors, [*warnings, *_feed_problems(result.all_events)])


def _execute(
    job: dg.JobDefinition, home: Home, day: date
) -> tuple[dg.ExecuteInProcessResult, list[str]]:
    """Dagster's history is a convenience: trouble with it must not cost a bid."""

    def run_on(instance: dg.DagsterInstance) -> dg.ExecuteInProcessResult:
        with instance, kept_open(instance):
            return job.execute_in_process(_QUIET, instance, str(day), raise_on_error=False)

    for library in ("alembic", "sqlalchemy"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        return run_on(open_instance(home)), []
    except Exception as error:  # its storage raises errors of several libraries
        reason = str(error).strip().partition("\n")[0]
    warning = (
        f"This run will not show in the UI: {home.dagster} could not be used ({reason}). "
        "It holds only the UI's history, and can be deleted."
    )
    passing = dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}})
    return run_on(passing), [warning]


def _feed_problems(events: Iterable[dg.DagsterEvent]) -> Iterator[str]:
    for event in (event for event in events if event.is_step_materialization):
        problems = event.step_materialization_data.materialization.metadata.get("problems")
        for problem in getattr(problems, "data", ()):
            if problem["outcome"] != "not_published":
                yield problem["message"]
