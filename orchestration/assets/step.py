"""What surrounds every asset's work: its task, and an alert and a plain message if it fails."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from models.errors import InfeasibleError, InputError, MibelError, NoResultError, SolverError
from orchestration.alerts import FILE_REMEDY
from orchestration.daily.bid import solver_remedy
from orchestration.daily.task import Task, TooEarlyError
from orchestration.home import file_problem
from orchestration.portfolios import Source
from orchestration.runtime.partitions import delivery_day
from orchestration.runtime.resources import HomeResource


@contextmanager
def step(
    context: dg.AssetExecutionContext,
    home: HomeResource,
    source: Source,
    bidding: bool = False,
    verb: str | None = None,
) -> Iterator[Task]:
    """Outside `bidding`, a day with no offers or no prices yet is no cause for an alert.

    `verb` is the command that does this work again, if that is neither `bid` nor `settle`.
    """
    task = Task(home.folder, source, delivery_day(context), context.run.run_id)
    try:
        yield task
    except OSError as error:
        raise _failure(task, MibelError(file_problem(error)), bidding, verb) from None
    except MibelError as error:
        raise _failure(task, error, bidding, verb) from None


def _failure(task: Task, error: MibelError, bidding: bool, verb: str | None) -> dg.Failure:
    verb = verb or ("bid" if bidding or task.is_before_gate() else "settle")
    if bidding:
        kind, remedy = _kind_and_remedy(task, error, bidding, verb)
        standing = task.offers_left_standing(task.run_id)
        task.alert(kind, str(error), f"{remedy} {standing}".strip())
    elif not isinstance(error, TooEarlyError):
        kind, remedy = _kind_and_remedy(task, error, bidding, verb)
        task.alert(kind, str(error), remedy)
    return dg.Failure(str(error), {"exit_status": error.exit_status}, allow_retries=False)


def _kind_and_remedy(task: Task, error: MibelError, bidding: bool, verb: str) -> tuple[str, str]:
    again = f"run `{task.command(verb)}`."
    if isinstance(error, InputError):
        return "bad_input", FILE_REMEDY
    if isinstance(error, InfeasibleError):
        return "infeasible", f"Change the contracts, outages or limits in the file, and {again}"
    if isinstance(error, SolverError):
        return "solver_failed", solver_remedy(task, str(error))
    # With the offers and the prices there, what has no result is not short of a feed.
    if isinstance(error, NoResultError) and bidding:
        return "missing_feed", f"Load that data with `mibel fetch` or `mibel import`, and {again}"
    return "run_failed", f"Do as the cause says, and {again}"
