"""`mibel bid` and `mibel settle`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import InputError, MibelError, NoResultError
from orchestration.commands import offers
from orchestration.commands.shared import output, results
from orchestration.commands.shared.arguments import Day, OutFolder, PortfolioFile, day_option
from orchestration.report.tables import about_basis, profit_grid

if TYPE_CHECKING:
    from orchestration.daily.task import Task
    from orchestration.home import Home
    from orchestration.portfolios import Source
    from orchestration.runtime.runs import Finished


def bid(
    portfolio: PortfolioFile,
    day: Annotated[
        date | None, day_option("--day", "The delivery day; tomorrow by default.")
    ] = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Use the stored data, and download nothing.")
    ] = False,
    out: OutFolder = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Store nothing, and compare with the offers in force.")
    ] = False,
    schedule: Annotated[
        bool,
        typer.Option(
            "--schedule",
            help="Bid this file daily, in place of the portfolio of the same name.",
        ),
    ] = False,
) -> None:
    """Make, audit and export a day's offers for the day-ahead auction."""
    from orchestration import clock
    from orchestration.export.folder import check_folder
    from orchestration.home import current_home
    from orchestration.portfolios import remember

    if out:
        check_folder(out)
    if dry_run:
        _check_dry_run(current_home(), out, schedule)
    with results.withdrawing_on_failure(out):
        home, day = current_home(), day or clock.tomorrow()
        if dry_run:
            return offers.dry_run(portfolio, day, out)
        source = source_of(home, portfolio, day)
    from orchestration.assets.jobs import bid_keys
    from orchestration.daily.task import Task
    from orchestration.runtime.runs import materialize

    task = Task(home, source, day)
    results.warn_all([_what_it_replaces(task)])
    with sending_alerts(home):
        with results.withdrawing_on_failure(out):
            finished = materialize(home, source, task.day, bid_keys(source), offline)
            _show_bid(task, finished, out)
        results.warn_all([remember(home, source, take_over=schedule)])
    return None


def settle(portfolio: PortfolioFile, day: Day) -> None:
    """Work out what a day's stored offers earned at the real prices."""
    from orchestration.home import current_home

    home = current_home()
    source = source_of(home, portfolio, day)
    from orchestration.assets.jobs import settle_keys
    from orchestration.daily.task import Task
    from orchestration.runtime.runs import materialize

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


def _check_dry_run(home: "Home", out: Path | None, schedule: bool) -> None:
    if schedule:
        raise InputError("A dry run schedules nothing; give --dry-run or --schedule.")
    if out:
        offers.check_out_is_apart(home, out)


def _what_it_replaces(task: "Task") -> str | None:
    """For a file that is not the scheduled one of its name. It is said before any work starts."""
    from orchestration.portfolios import scheduled_elsewhere
    from sql.bids import standing_row

    if not (scheduled := scheduled_elsewhere(task.home, task.source)):
        return None
    with task.store.read() as session:
        standing = standing_row(session, task.source.name, task.day)
    if standing is None:
        effect = f"Its offers will be the standing ones for {task.day}."
    elif standing["sent_at"] or (standing["before_gate"] and not task.is_before_gate()):
        effect = f"The offers of solve {standing['solve_id']} will still stand."
    else:
        effect = (
            f"It will replace the standing offers for {task.day}, solve {standing['solve_id']}."
        )
    return (
        f"{task.source.name!r} is scheduled from {scheduled.path}, and this is another file. "
        f"{effect} For a what-if, stop now with Ctrl-C and add --dry-run."
    )


def source_of(home: "Home", path: Path, day: date) -> "Source":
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
    from orchestration.commands.shared.sending import show_before_sending, show_partial_offers
    from orchestration.daily.bid import warnings_about
    from orchestration.daily.export import copy_day, export_path, summary_of
    from sql.bids import row_of_run, solve_row

    results.warn_all(finished.warnings)
    with task.store.read() as session:
        solve = row_of_run(session, finished.run_id)
        warnings = warnings_about(session, solve) if solve and solve["audit_passed"] else []
    if solve:
        verdict = {name: solve[name] for name in ("audit_passed", "violations", "stands")}
        output.emit(summary_of(solve) | verdict)
        show_partial_offers(task, solve)
    if finished.errors or not solve:
        results.warn_all([task.offers_left_standing(finished.run_id)])
        raise next(iter(finished.errors.values()), MibelError("The run stored no offers."))
    folder, exported = out or export_path(task), solve
    if (exported_id := copy_day(task, out)) and exported_id != solve["solve_id"]:
        # The figures beside a folder's name must be those of the offers in it.
        with task.store.read() as session:
            exported = solve_row(session, exported_id) or solve
            warnings = [*warnings_about(session, exported), *warnings]
        output.emit({"stands": False, "not_exported": summary_of(solve)})
    output.emit(
        summary_of(exported) | {"out": folder},
        *results.solve_lines(exported),
        f"The offers of solve {exported['solve_id']} are in {folder}.",
    )
    show_before_sending(task, exported)
    results.warn_all(warnings)


def _show_settlement(task: "Task") -> None:
    from sql.actuals import basis_of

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
        basis = basis_of(session, task.source.name, task.day) or {}
    fields = profit | {name: settled[name] for name in ("flags", "imbalance_mwh")}
    fields |= basis
    fields["lines"] = [{key: line[key] for key in ("unit", "source", "profit")} for line in lines]
    fields["orders"] = [{k: o[k] for k in ("unit", "kind", "accepted", "block")} for o in orders]
    fields["scores"] = {score["score"]: score["value"] for score in scores}
    output.emit(
        fields,
        f"{task.source.name}, {task.day}: realized {profit['realized_profit']:,.2f} EUR"
        f"{' (provisional)' if profit['provisional'] else ''}, against "
        f"{profit['expected_profit']:,.2f} expected.",
        *about_basis(basis),
        output.table(*profit_grid(tuple(line.values()) for line in fields["lines"])),
        *map(results.order_outcome, orders),
        *results.labels(profit["simulated"]),
    )
    results.warn_all(settled["flags"])
