"""When the contracts cannot be met: audited offers for all that can run, written apart.

The day's status stays `infeasible`. They stand only if the trader records them as sent.
"""

import json
import shutil
from contextlib import suppress
from pathlib import Path

from models.errors import InfeasibleError, MibelError, NoResultError
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement.audit import audit
from orchestration.daily.export import export_path, export_turn
from orchestration.daily.task import Task
from orchestration.export.folder import SUMMARY, write_export
from orchestration.export.orders import orders_of
from orchestration.export.unit_codes import about_missing_codes
from orchestration.home import file_problem
from sql import bids
from sql.store import Row

PARTIAL, NOTE = "partial", "SHORTFALL.txt"
_TAKEN_OVER = ("portfolio", "day", "simulated", "solve_id", "reading_id")
_WARNING = (
    "PARTIAL OFFERS. They pass the audit for all that can run, but they do NOT meet the contracts, "
    "and they are not the standing offers."
)


def partial_path(task: Task) -> Path:
    return export_path(task).with_name(f"{task.day}-PARTIAL")


def partial_summary(task: Task) -> Row:
    """Empty unless the day has partial offers."""
    with suppress(OSError, ValueError):
        return json.loads((partial_path(task) / SUMMARY).read_bytes())
    return {}


def with_partial_offers(
    error: InfeasibleError, task: Task, company: Company, fan: Fan, failed: Row
) -> InfeasibleError:
    """Write them, and return the error with their place and the remedy.

    `failed` is the infeasible attempt's row of `solve_log`, with its `reading_id`.
    """
    try:
        withdraw_partial_offers(task, failed["reading_id"])
        outcome = _write(task, company, fan, failed)
    except OSError as failure:
        outcome = f"Offers for what can run could not be written. {file_problem(failure)}"
    except Exception as failure:  # nothing may hide that the day is infeasible
        cause = failure if isinstance(failure, MibelError) else f"It failed: {failure!r}."
        outcome = f"There are no partial offers either. {cause}"
    return InfeasibleError(f"{error} {outcome}".strip())


def withdraw_partial_offers(task: Task, reading_id: int) -> None:
    """Remove those of a bid that read its inputs before this one."""
    with export_turn(task):
        if partial_path(task).exists() and partial_summary(task).get("reading_id", 0) < reading_id:
            shutil.rmtree(partial_path(task))


def remedy_for(company: Company) -> str:
    """The keys that would free this company's units from their contracts."""
    ways = []
    if company.bilateral_mw.any():
        ways.append(
            "raise purchase_limit_mw of [generic_unit], before its nominations close at 10:15"
            if company.portfolio.generic_unit
            else 'buy a [[bilateral]] in the auction with cover = "market", or add a [generic_unit]'
        )
    if company.futures:
        ways.append('give a [[future]] settlement = "financial", if it is settled in cash')
    return f"To make the day feasible, {'; and '.join(ways)}."


def _write(task: Task, company: Company, fan: Fan, failed: Row) -> str:
    from models import desk

    if not company.has_contracts:
        return ""
    made = desk.partial_bid(company, fan)
    report = audit(made.company, made.result.bid, fan, made.result.expected_profit_eur)
    if not report.passed:
        raise NoResultError(f"They failed the audit: {report.violations[0]}.")
    notes = [*failed["notes"], *made.result.notes, *report.remarks]
    notes += [
        *about_missing_codes(company.portfolio),
        *orders_of(made.company, made.result.bid).notes,
    ]
    summary = {name: failed[name] for name in _TAKEN_OVER} | {"status": PARTIAL}
    summary |= {"shortfalls": list(made.shortfalls), "collateral": report.collateral_eur}
    summary |= {"notes": [_WARNING, *notes]}
    folder, remedy = partial_path(task), remedy_for(company)
    with export_turn(task):
        if _is_overtaken(task, failed["reading_id"]):
            return ""
        folder.mkdir(parents=True, exist_ok=True)
        note = (_WARNING, *made.shortfalls, remedy, *notes)
        (folder / NOTE).write_text("\n\n".join(note) + "\n", encoding="utf-8")
        write_export(folder, company.horizon, summary, made.result.bid, company=made.company)
    return (
        f"Audited offers for all that can run are in {folder}. {' '.join(made.shortfalls)} {remedy}"
    )


def _is_overtaken(task: Task, reading_id: int) -> bool:
    """Whether a bid on newer inputs has given offers meanwhile, whole or partial."""
    with task.store.read() as session:
        standing = bids.standing_row(session, task.source.name, task.day) or {}
    return any(
        (row.get("reading_id") or 0) > reading_id for row in (standing, partial_summary(task))
    )
