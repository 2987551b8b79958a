"""Hand the days to workers and store what they return. This process is the only writer."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from math import gcd

from models.errors import MibelError, NoResultError
from models.scenarios.past.history import History
from orchestration import clock
from orchestration.backtest.ceiling import ceiling_rows
from orchestration.backtest.chain import SHORTEST_STRETCH_DAYS, Chain, Place, place_after
from orchestration.backtest.data import history_for, sha256_of, trial_history
from orchestration.backtest.day import DayTask, run_day
from orchestration.backtest.trial import Trial
from orchestration.backtest.workers import Workers, open_workers
from sql import backtests
from sql.feeds import is_simulated
from sql.store import Row, Store

_SAVE_EVERY_SECONDS = 3

Advance = Callable[[int], None]


@dataclass(eq=False)
class Run:
    """A trial under way. `error` is what stopped it, and `resumed_days` what was stored before.

    `no_ceiling` says why a finished one has none.
    """

    trial: Trial
    backtest_id: int
    history: History
    chain: Chain
    resumed_days: int
    error: MibelError | None = None
    no_ceiling: str | None = None
    failures: dict[Place, MibelError] = field(default_factory=dict)
    unsaved: list[Row] = field(default_factory=list)

    @property
    def is_over(self) -> bool:
        return self.chain.is_whole or self.error is not None

    def take(self, place: Place, result: Row | MibelError) -> list[Place]:
        """Record a day's result, and return where to go on from."""
        onward = []
        if isinstance(result, MibelError):
            self.failures[place] = result
        else:
            self.chain.add(result)
            self.unsaved.append(result)
            onward = [place_after(result)]
        if error := self.failures.get(self.chain.end):
            self.error = type(error)(
                f"The backtest of {self.trial.portfolio.name!r} stopped at {self.chain.end[0]}. "
                f"{error}"
            )
        return [self.chain.end, *onward]


def run_backtests(
    store: Store,
    trials: Sequence[Trial],
    *,
    scheduler: str | None = None,
    processes: int | None = None,
    restart: bool = False,
    advance: Advance = lambda days: None,
) -> list[Run]:
    """Walk each trial, or what is left of it. One that stops does not stop the others."""
    runs = _open_runs(store, trials, restart)
    advance(sum(run.resumed_days for run in runs))
    left = [len(run.chain.days) - run.resumed_days for run in runs if not run.is_over]
    if left:
        stretches = sum(max(1, days // SHORTEST_STRETCH_DAYS) for days in left)
        with open_workers(scheduler, processes, stretches) as workers:
            _Walk(store, runs, workers, advance).to_the_end()
    for run in runs:
        if run.chain.is_whole:
            _add_ceiling(store, run)
    return runs


def _add_ceiling(store: Store, run: Run) -> None:
    with store.read() as session:
        if backtests.has_ceiling(session, run.backtest_id):
            return
    try:
        rows = ceiling_rows(run.trial, run.history)
    except NoResultError as error:
        run.no_ceiling = str(error)
    else:
        with store.write() as session:
            backtests.save_ceiling(session, run.backtest_id, rows)


def _open_runs(store: Store, trials: Sequence[Trial], restart: bool) -> list[Run]:
    histories = [trial_history(store, trial) for trial in trials]
    stamp = {"simulated": is_simulated(store), "started_at": clock.now()}
    runs = []
    for trial, history in zip(trials, histories, strict=True):
        sha256 = trial.sha256(sha256_of(history))
        with store.write() as session:
            backtest_id = None if restart else backtests.find(session, sha256)
            if backtest_id is None:
                backtest_id = backtests.begin(session, trial.row() | stamp | {"sha256": sha256})
            chain = Chain(trial.days, backtests.load_steps(session, backtest_id))
            backtests.save(session, backtest_id, [], chain.linked)
        runs.append(Run(trial, backtest_id, history, chain, chain.days_walked))
    return runs


class _Walk:
    def __init__(self, store: Store, runs: list[Run], workers: Workers, advance: Advance) -> None:
        self.store, self.runs, self.workers, self.advance = store, runs, workers, advance
        self.running: dict[Future, tuple[Run, Place]] = {}
        self.saved_at = time.monotonic()
        unfinished = [run for run in runs if not run.is_over]
        # With as many stretches for each run as fill the last round of workers.
        stretches = workers.slots // gcd(workers.slots, len(unfinished))
        self.waiting = [(r, place) for r in unfinished for place in r.chain.starts(stretches)]

    def to_the_end(self) -> None:
        try:
            while not all(run.is_over for run in self.runs):
                self._submit()
                for future in wait(self.running, return_when=FIRST_COMPLETED).done:
                    self._collect(future)
                if time.monotonic() - self.saved_at > _SAVE_EVERY_SECONDS:
                    self._save()
        finally:
            self._save()

    def _submit(self) -> None:
        while self.waiting and len(self.running) < self.workers.slots:
            run, place = job = self.waiting.pop(0)
            known = job in self.running.values() or place in run.failures
            if run.chain.needs(place) and not (run.is_over or known):
                day, states = place
                task = DayTask(run.trial, day, states, history_for(run.history, run.trial, day))
                self.running[self.workers.executor.submit(run_day, task)] = job

    def _collect(self, future: Future) -> None:
        run, place = self.running.pop(future)
        before = run.chain.days_walked
        self.waiting += [(run, onward) for onward in run.take(place, future.result())]
        self.advance(run.chain.days_walked - before)

    def _save(self) -> None:
        if changed := [run for run in self.runs if run.unsaved]:
            with self.store.write() as session:
                for run in changed:
                    backtests.save(session, run.backtest_id, run.unsaved, run.chain.linked)
            for run in changed:
                run.unsaved = []
        self.saved_at = time.monotonic()
