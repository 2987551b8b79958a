"""The commands run the same assets as the UI, in their own process."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

import dagster as dg

from models.errors import InputError, MibelError
from orchestration.assets.jobs import portfolio_assets
from orchestration.feeds.assets import FEED_ASSETS
from orchestration.home import Home
from orchestration.instance import open_instance
from orchestration.partitions import DELIVERY_DAYS, FIRST_DAY
from orchestration.portfolios import Source
from orchestration.resources import HomeResource

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass
class Finished:
    """`errors` are by asset name, in the order in which they happened."""

    run_id: str
    errors: dict[str, MibelError] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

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
    with _instance(home) as (instance, warnings):
        result = dg.materialize(
            [*FEED_ASSETS, *portfolio_assets(source)],
            selection=keys,
            partition_key=day.isoformat(),
            resources={"home": HomeResource(path=str(home.path), offline=offline)},
            instance=instance,
            run_config=_QUIET,
            raise_on_error=False,
        )
    finished = Finished(result.run_id, warnings=warnings)
    for event in result.all_events:
        _note(finished, event)
    if not (result.success or finished.errors):
        raise MibelError(f"The run {result.run_id} was stopped. Run the command again.")
    return finished


@contextmanager
def _instance(home: Home) -> Iterator[tuple[dg.DagsterInstance, list[str]]]:
    """Dagster's history is a convenience: trouble with it must not cost a bid."""
    logging.getLogger("alembic").setLevel(logging.ERROR)
    try:
        instance, warnings = open_instance(home), []
    except Exception as error:  # its storage raises errors of several libraries
        reason = str(error).partition("\n")[0]
        instance = dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}})
        warnings = [
            f"This run will not show in the UI: {home.dagster} could not be used ({reason}). "
            "It holds only the UI's history, and can be deleted."
        ]
    with instance:
        yield instance, warnings


def _note(finished: Finished, event: dg.DagsterEvent) -> None:
    name, data = (event.step_key or "").rpartition("__")[2], event.event_specific_data
    if isinstance(data, dg.AssetCheckEvaluation) and data.blocking and not data.passed:
        finished.errors[name] = MibelError(f"{data.asset_key.to_user_string()}: {data.description}")
    elif event.is_step_materialization:
        problems = event.step_materialization_data.materialization.metadata.get("problems")
        finished.warnings += [p["message"] for p in getattr(problems, "data", ()) if _matters(p)]
    elif event.is_step_failure or event.is_resource_init_failure:
        finished.errors.setdefault(name, _error_of(name, data))


def _matters(problem: dict[str, str]) -> bool:
    return problem["outcome"] != "not_published"


def _error_of(name: str, data: object) -> MibelError:
    if (told := getattr(data, "user_failure_data", None)) and "exit_status" in told.metadata:
        bad_input = told.metadata["exit_status"].value == InputError.exit_status
        return (InputError if bad_input else MibelError)(told.description)
    error = getattr(data, "error", None)
    while error and error.cause:
        error = error.cause
    message = error.message.strip() if error else "no reason was given"
    return MibelError(f"The step {name} failed: {message}. `mibel ui` shows the run's full log.")
