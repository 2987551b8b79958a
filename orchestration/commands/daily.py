"""`mibel bid` and `mibel settle`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import InputError, MibelError, NoResultError
from orchestration.commands import output, results
from orchestration.commands.arguments import Day, OutFolder, PortfolioFile, day_option
from orchestration.report.tables import profit_grid

if TYPE_CHECKING:
    from orchestration.daily.task import Task
    from orchestration.home import Home
    from orchestration.portfolios import Source
    from orchestration.runs import Finished


def bid(
    portfolio: PortfolioFile,
    day: Annotated[date | None, day_option("--day", "The delivery day; tomorrow if none.")] = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Use the stored data, and download nothing.")
    ] = False,
    out: OutFolder = None,
) -> None:
    """Make a day's offers: fan, solve, audit, store and export."""
    from orchestration import clock
    from orchestration.export.folder import check_folder
    from orchestration.home import current_home
    from orchestration.portfolios import remember

    if out:
        check_folder(out)
    with results.withdrawing_on_failure(out):
        home, day = current_home(), day or clock.tomorrow()
        source = _source_of(home, portfolio, day)
    from orchestration.assets.jobs import bid_keys
    from orchestration.daily.task import Task
    from orchestration.runs import materialize

    task = Task(home, source, day)
    with sending_alerts(home):
        with results.withdrawing_on_failure(out):
            finished = materialize(home, source, task.day, bid_keys(source), offline)
            _show_bid(task, finished, out)
        results.warn_all([remember(home, source)])


def settle(portfolio: PortfolioFile, day: Day) -> None:
    """Work out what a day's stored offers earned at the real prices."""
    from orchestration.home import current_home

    home = current_home()
    source = _source_of(home, portfolio, day)
    from orchestration.assets.jobs import settle_keys
    from orchestration.daily.task import Task
    from orchestration.runs import materialize

    with sending_alerts(home):
        finished = materialize(home, source, day, settle_keys(source))
        finished.raise_unless_only("scores", "information_value")
        _show_settlement(Task(home, source, day))
        results.warn_all(finished.warnings)


@contextmanager
def sending_alerts(home: "Home") -> Iterator[None]:
    """They go out last, so that a slow channel holds nothing up."""
    from orchestration.alerts import send_due

    try:
        yield
    finally:
        results.warn_all(send_due(home))


def _source_of(home: "Home", path: Path, day: date) -> "Source":
    """If a file that the home bids every day is broken, the alert is that of a scheduled run."""
    from orchestration.alerts import FILE_REMEDY, Alert, raise_alert
    from orchestration.portfolios import Source, find_sources

    try:
        return Source.of(path)
    except InputError as error:
        for known in find_sources(home):
            if known.path.resolve() == path.resolve():
                with sending_alerts(home):
                    raise_alert(home, Alert("bad_input", str(error), FILE_REMEDY, known.name, day))
        raise


def _show_bid(task: "Task", finished: "Finished", out: Path | None) -> None:
    from orchestration.daily.bid import warnings_about
    from orchestration.daily.export import copy_day, export_path, summary_of
    from sql.bids import row_of_run

    results.warn_all(finished.warnings)
    with task.store.read() as session:
        solve = row_of_run(session, finished.run_id)
        warnings = warnings_about(session, solve) if solve and solve["audit_passed"] else []
    if solve:
        verdict = {name: solve[name] for name in ("audit_passed", "violations", "stands")}
        output.emit(summary_of(solve) | verdict)
    if finished.errors or not solve:
        results.warn_all([task.offers_left_standing()])
        raise next(iter(finished.errors.values()), MibelError("The run stored no offers."))
    if out:
        copy_day(task, out)
    folder = out or export_path(task)
    output.emit({"out": folder}, *results.solve_lines(solve), f"The offers are in {folder}.")
    results.warn_all(warnings)


def _show_settlement(task: "Task") -> None:
    which = "WHERE portfolio = ? AND day = ?", [task.source.name, task.day]
    with task.store.read() as session:

        def rows(view: str) -> list[dict]:
            return session.frame(f"FROM {view} {which[0]}", which[1]).to_dicts()

        if not (standing := rows("settlements")):
            raise NoResultError(
                f"A new bid for {task.day} replaced the offers while they were being settled. "
                "Run the command again."
            )
        (profit,), (settled,) = rows("profits"), standing
        lines, orders, scores = rows("unit_profits"), rows("accepted_orders"), rows("scores")
    fields = profit | {name: settled[name] for name in ("flags", "imbalance_mwh")}
    fields["lines"] = [{key: line[key] for key in ("unit", "source", "profit")} for line in lines]
    fields["orders"] = [{k: o[k] for k in ("unit", "kind", "accepted", "block")} for o in orders]
    fields["scores"] = {score["score"]: score["value"] for score in scores}
    output.emit(
        fields,
        f"{task.source.name}, {task.day}: realized {profit['realized_profit']:,.2f} EUR"
        f"{' (provisional)' if profit['provisional'] else ''}, against "
        f"{profit['expected_profit']:,.2f} expected.",
        output.table(*profit_grid(tuple(line.values()) for line in fields["lines"])),
        *map(results.order_outcome, orders),
        *results.labels(profit["simulated"]),
    )
    results.warn_all(settled["flags"])
