"""What surrounds every asset's work: its task, and an alert and a plain message if it fails."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from models.errors import InfeasibleError, InputError, MibelError, NoResultError, SolverError
from orchestration.alerts import FILE_REMEDY
from orchestration.daily.task import Task, TooEarlyError
from orchestration.home import file_problem
from orchestration.partitions import delivery_day
from orchestration.portfolios import Source
from orchestration.resources import HomeResource

_ALERTS: tuple[tuple[type[MibelError], str, str], ...] = (
    (InputError, "bad_input", FILE_REMEDY),
    (InfeasibleError, "infeasible", "Change the contracts, outages or limits, and bid again."),
    (SolverError, "solver_failed", "Raise [strategy] time_limit_seconds and bid again."),
    (NoResultError, "missing_feed", "Load the missing data, and run again."),
    (MibelError, "run_failed", "Remove the cause, and run again."),
)


@contextmanager
def step(
    context: dg.AssetExecutionContext, home: HomeResource, source: Source, bidding: bool = False
) -> Iterator[Task]:
    """Outside `bidding`, a day with no offers or no prices yet is no cause for an alert."""
    task = Task(home.folder, source, delivery_day(context), context.run.run_id)
    try:
        yield task
    except OSError as error:
        raise _failure(task, MibelError(file_problem(error)), bidding) from None
    except MibelError as error:
        raise _failure(task, error, bidding) from None


def _failure(task: Task, error: MibelError, bidding: bool) -> dg.Failure:
    kind, remedy = next(found for cause, *found in _ALERTS if isinstance(error, cause))
    if bidding:
        task.alert(kind, str(error), f"{remedy} {task.offers_left_standing()}".strip())
    elif not isinstance(error, TooEarlyError):
        # With the offers and the prices there, what has no result is not short of a feed.
        kind, remedy = _ALERTS[-1][1:] if kind == "missing_feed" else (kind, remedy)
        task.alert(kind, str(error), remedy)
    return dg.Failure(str(error), {"exit_status": error.exit_status}, allow_retries=False)
