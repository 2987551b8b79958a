"""Where long work runs: in this process, in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
)
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from models.errors import InputError, NoResultError
from orchestration.cli import spare_the_collector

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 60
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Workers:
    """`slots` is how many tasks run at once. Tasks take and return values; none opens the store."""

    executor: Executor
    slots: int


def map_tasks(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    scheduler: str | None = None,
    processes: int | None = None,
    advance: Callable[[], None] = lambda: None,
) -> list[_Result]:
    """`function` of each item, in order. It must be a module's own function, so that it pickles."""
    items = list(items)
    with open_workers(scheduler, processes, len(items)) as workers:
        results = []
        for result in workers.executor.map(function, items):
            results.append(result)
            advance()
        return results


def open_workers(
    scheduler: str | None, processes: int | None, most_tasks: int
) -> AbstractContextManager[Workers]:
    """A Dask scheduler's workers, else local processes: by default one for each core."""
    if scheduler and processes:
        raise InputError(
            "Give --scheduler or --processes, not both: a cluster has its own workers."
        )
    if scheduler:
        return _cluster(scheduler)
    # Unlike os.cpu_count, this knows a container's limit.
    from joblib import cpu_count

    count = min(processes or cpu_count(), most_tasks)
    return _local(count) if count > 1 else nullcontext(Workers(_ThisProcess(), 1))


class _ThisProcess(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        future: Future = Future()
        future.set_result(fn(*args, **kwargs))
        return future

    def map(self, fn: Callable[..., Any], *iterables: Iterable[Any], **_: Any) -> Iterator[Any]:
        return map(fn, *iterables)


@contextmanager
def _local(count: int) -> Iterator[Workers]:
    # A fork would copy the locks of polars' and DuckDB's threads.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _serve_while, (lifeline,))
    try:
        yield Workers(pool, count)
    except BrokenExecutor:
        raise NoResultError(
            "A worker process died, perhaps for lack of memory. Run the command again with fewer "
            "--processes."
        ) from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _serve_while(lifeline: Any) -> None:
    """End this worker, even mid-solve, once its parent is done or dead."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    spare_the_collector()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install it with `pip install 'mibel[dask]'`."
        ) from None
    # It logs tracebacks when it loses the scheduler, which the errors below already tell.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
        except TimeoutError:
            raise NoResultError(
                f"The scheduler has no workers. Start some with `dask worker {address}`."
            ) from None
        try:
            yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()))
        except (KilledWorker, CancelledError):
            raise NoResultError(
                f"The cluster at {address} gave up a task. Check that its scheduler is up and its "
                "workers have enough memory, then run the command again."
            ) from None
