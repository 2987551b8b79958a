"""The trader's say: `bid --dry-run`, `fan`, `audit`, `sent` and `import --portfolio`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import InfeasibleError, InputError, NoResultError
from orchestration.commands.shared import output, results
from orchestration.commands.shared.arguments import Day, PortfolioFile, SolveId

if TYPE_CHECKING:
    from datetime import date

    from orchestration.daily.task import Task
    from orchestration.daily.trader.changes import Offers
    from orchestration.daily.trader.edited import Edited
    from orchestration.home import Home

_EXPORT = "An export's folder or workbook, edited or not."
_ENDED_BY_SENDING = ("no_offers", "infeasible", "solver_failed", "time_limit", "outdated")
_CHANGE_COLUMNS = {
    "periods_changed": "periods changed",
    "offered_mwh_change": "offered, MWh",
    "expected_mwh_change": "expected sales, MWh",
    "expected_eur_change": "expected profit, EUR",
}


def dry_run(portfolio: Path, day: "date", out: Path | None) -> None:
    from orchestration.commands.shared.sending import show_offers
    from orchestration.daily.bid import audit_failure
    from orchestration.daily.trader.changes import Proposal
    from orchestration.daily.trader.what_if import dry_bid, inputs_now
    from orchestration.export.folder import write_export

    task = _task(portfolio, day)
    inputs = inputs_now(task)
    try:
        made, summary = dry_bid(task, inputs)
    except InfeasibleError:
        output.emit(results.no_offers("infeasible") | {"dry_run": True})
        raise
    violations = [str(violation) for violation in made.report.violations]
    verdict = {"audit_passed": not violations, "violations": violations, "stands": False}
    output.emit(summary | verdict | {"out": out})
    if violations:
        raise NoResultError(audit_failure(violations))
    output.emit({}, *results.solve_lines(summary))
    _show_changes(task, Proposal(inputs.company, made.result.bid, inputs.fan))
    if out:
        write_export(out, inputs.company.horizon, summary, made.result.bid, company=inputs.company)
    written = f" These offers are in {out}." if out else ""
    output.emit({}, f"This was a dry run on the stored data: the desk is as it was.{written}")
    show_offers(inputs.company, made.result.bid, inputs.index_prices)
    results.warn_all([summary["reason"], *summary["notes"], *summary["remarks"]])


def fan(
    portfolio: PortfolioFile,
    day: Day,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .parquet file.")],
) -> None:
    """Write a day's scenarios (its fan) as a file for `mibel solve`. Nothing is stored."""
    from orchestration.daily.trader.what_if import fan_of_day
    from orchestration.export.fan_file import check_fan_path, write_fan
    from orchestration.export.folder import check_folder
    from sql.feeds import is_simulated

    check_fan_path(out)
    check_folder(out.parent)
    task = _task(portfolio, day)
    (made, solve_id), simulated = fan_of_day(task), is_simulated(task.store)
    write_fan(out, made, simulated)
    which = f"behind solve {solve_id}" if solve_id else "that a bid would make now"
    output.emit(
        {"out": out, "scenarios": made.scenarios, "periods": made.periods}
        | {"solve_id": solve_id, "simulated": simulated},
        f"The fan {which} is in {out}: {made.scenarios} scenarios of {made.periods} periods.",
        *results.labels(simulated),
    )


def audit(
    portfolio: PortfolioFile,
    day: Day,
    path: Annotated[Path, typer.Argument(metavar="PATH", help=_EXPORT, show_default=False)],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="If they pass, export them here, with orders.csv."),
    ] = None,
) -> None:
    """Check and price offers that you may have edited. Nothing is stored."""
    from orchestration.daily.trader.edited import export_edited
    from orchestration.export.folder import ORDERS

    task = _task(portfolio, day)
    if out:
        _check_audit_out(task, path, out)
    with results.withdrawing_on_failure(out):
        edited = _audited(task, path, check_orders=out is None)
        if not edited.report.passed:
            raise NoResultError(f"The offers in {edited.name} fail the audit. Do not send them.")
        if out:
            export_edited(task, edited, out)
    output.emit(
        {"out": out},
        f"Send {out / ORDERS}, then run `{task.command('sent')} --offers {shlex.quote(str(out))}`."
        if out
        else f"With --out DIR, this also writes their {ORDERS}, which is the file to send.",
    )


def sent(
    portfolio: PortfolioFile,
    day: Day,
    solve_id: SolveId = None,
    offers: Annotated[Path | None, typer.Option(metavar="PATH", help=_EXPORT)] = None,
    despite_audit: Annotated[
        bool,
        typer.Option(
            "--despite-audit", help="Record --offers that fail the audit, if OMIE took them."
        ),
    ] = False,
) -> None:
    """Record which offers went to OMIE. No later bid replaces them."""
    from orchestration.alerts import withdraw
    from orchestration.commands.daily import sending_alerts
    from orchestration.daily.export import export_day, export_path, summary_of
    from orchestration.daily.trader.sent import record_offers, record_solve

    if solve_id and offers:
        raise InputError("Give --solve or --offers, not both.")
    task = _task(portfolio, day)
    if offers:
        edited = _audited(task, offers)
        if not edited.is_well_formed:
            raise NoResultError("OMIE takes no offers of this form, so nothing is recorded.")
        if not (edited.report.passed or despite_audit):
            raise NoResultError(
                "The offers fail the audit, so nothing is recorded. Correct them and send them "
                "again; or, if they stay at OMIE as they are, add --despite-audit."
            )
        record_offers(task, edited, offers)
    else:
        record_solve(task, solve_id)
    with sending_alerts(task.home):
        solve = export_day(task)
        unbid = [alert for alert in task.open_alerts() if alert["kind"] in _ENDED_BY_SENDING]
        withdraw(task.home, unbid, f"Solve {solve['solve_id']} was sent to OMIE.")
        output.emit(
            summary_of(solve) | {"sent": True, "out": export_path(task)},
            f"Solve {solve['solve_id']} is recorded as sent for {day}, and stands. It is expected "
            f"to earn {solve['expected_profit']:,.2f} EUR. Its offers are in {export_path(task)}.",
        )


def import_for(name: str, paths: list[Path], timezone: str | None) -> None:
    from ingest.tables.clocks import named_clock
    from orchestration.daily.actuals import import_actuals
    from orchestration.home import current_home
    from orchestration.portfolios import portfolio_named

    home = current_home()
    portfolio = portfolio_named(home, name)
    report = import_actuals(home, portfolio, paths, timezone and named_clock(timezone))
    days = sorted(report.days)
    output.emit(
        vars(report) | {"portfolio": portfolio.name, "days": days},
        f"Files: {report.loaded} loaded, {report.unchanged} already stored, "
        f"{len(report.refused)} refused.",
    )
    if days:
        span = str(days[0]) if len(days) == 1 else f"{days[0]} to {days[-1]}"
        output.emit({}, f"`mibel settle` now uses them for {span}; `mibel ui` does so by itself.")
    results.warn_all([*report.notes, *(f"Refused: {reason}" for reason in report.refused)])
    if report.refused:
        raise InputError("What is listed above was refused; the rest is stored.")


def _task(portfolio: Path, day: "date") -> "Task":
    from orchestration.daily.task import Task
    from orchestration.home import current_home
    from orchestration.portfolios import Source

    return Task(current_home(), Source.of(portfolio), day)


def check_out_is_apart(home: "Home", out: Path) -> None:
    if out.resolve().is_relative_to(home.exports):
        raise InputError(f"--out {out} is among the standing offers; give another folder.")


def _check_audit_out(task: "Task", path: Path, out: Path) -> None:
    from ingest.offers_file import WORKBOOK
    from orchestration.export.folder import check_folder

    check_folder(out)
    check_out_is_apart(task.home, out)
    source, folder = path.resolve(), out.resolve()
    if source in (folder, folder / WORKBOOK) or source.is_relative_to(folder / "superseded"):
        raise InputError(f"--out {out} would write over your edits; give another folder.")


def _audited(task: "Task", path: Path, check_orders: bool = True) -> "Edited":
    from orchestration.daily.trader.edited import audit_offers
    from orchestration.export.folder import about_orders_in
    from sql.bids import audit_figures
    from sql.feeds import is_simulated

    edited, simulated = audit_offers(task, path), is_simulated(task.store)
    figures = audit_figures(edited.report)
    verdict = "pass the audit" if edited.report.passed else "FAIL the audit"
    output.emit(
        figures | {"audit_passed": figures["passed"], "simulated": simulated},
        f"{task.source.name}, {task.day}: the offers in {edited.name} {verdict}.",
        *(f"  {violation}" for violation in figures["violations"]),
    )
    if edited.is_well_formed:
        output.emit(
            {},
            f"On the fan they earn {figures['offer_profit']:,.2f} EUR, and need "
            f"{figures['collateral']:,.2f} EUR of collateral.",
        )
        _show_changes(task, edited)
        if check_orders:
            results.warn_all(about_orders_in(path, edited.company, edited.bid))
    output.emit({}, *results.labels(simulated))
    results.warn_all([*edited.notes, *edited.report.remarks])
    return edited


def _show_changes(task: "Task", offers: "Offers") -> None:
    from orchestration.daily.stored import load_standing
    from orchestration.daily.trader.changes import changes_by_unit

    standing = load_standing(task.store, task.source.name, task.day)
    changes = changes_by_unit(standing, offers)
    total_eur = round(sum(change["expected_eur_change"] for change in changes), 2)
    rows = [
        (change["unit"] or "(company)", *(change[name] for name in _CHANGE_COLUMNS))
        for change in changes
        if any(change[name] for name in _CHANGE_COLUMNS)
    ]
    against = (
        f"the standing offers of solve {standing.solve_id}" if standing else "no offers at all"
    )
    output.emit(
        {"standing_solve_id": standing and standing.solve_id}
        | {"changes": changes, "offer_profit_change": total_eur},
        f"Against {against}: {f'{total_eur:+,.2f} EUR' if rows else 'no change'}.",
        *([output.table(("unit", *_CHANGE_COLUMNS.values()), rows)] if rows else []),
    )
