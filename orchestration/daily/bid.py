"""Solve the day, audit the offers, and store both in one transaction."""

import json
import platform
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from importlib.metadata import version
from typing import TYPE_CHECKING

from models.errors import InfeasibleError, InputError, SolverError
from models.market.calendar import Horizon, gate
from models.portfolio.company import Company, company_on
from models.scenarios.fan import Fan
from models.scenarios.past.indices import IndexPrice, by_index, how_to_load, prices_at_gate
from orchestration import clock
from orchestration.daily.export import withdraw_stale_export
from orchestration.daily.fan import make_fan_for, newest_fan_row, read_version
from orchestration.daily.handover import withdraw_mended
from orchestration.daily.nominations import hold_nominations, missed_nominations
from orchestration.daily.partial import with_partial_offers, withdraw_partial_offers
from orchestration.daily.states import start_of
from orchestration.daily.task import Task
from orchestration.quality import nearness
from orchestration.report.costs import costs_of
from sql import bids, fans, feeds, nominations
from sql.store import Row, Session

if TYPE_CHECKING:
    from models.sequence import AuditedBid

_PACKAGES = ("mibel", "highspy", "linopy", "numpy", "polars", "scipy", "statsmodels")
_STATE_REMEDY = "If they stand otherwise, give their state in a [[state]] table and bid again."
_OUTDATED = "The portfolio file changed while these offers were being made from its earlier text."


@dataclass(frozen=True, eq=False)
class _Attempt:
    """`reading_id` is higher for a bid that read its inputs later, whichever finishes first."""

    task: Task
    text: str
    reading_id: int
    company: Company
    fan: Fan
    row: Row
    index_prices: list[IndexPrice]


def make_offers(task: Task) -> Row:
    """Returns the new solve's row. An attempt that gives no offers is stored too, and raises."""
    from models.sequence import audited_bid

    task.causes.clear()
    earlier_alerts, attempt = task.open_alerts(), _prepare(task)
    try:
        made = audited_bid(attempt.company, attempt.fan)
        is_late = missed_nominations(task, attempt.company, made.result.bid)
        solve = None if is_late else _save(attempt, made)
    except InfeasibleError as error:
        failed = _save_failure(attempt, "infeasible", error)
        raise with_partial_offers(error, task, attempt.company, attempt.fan, failed) from None
    except SolverError as error:
        _save_failure(attempt, "failed", error)
        raise
    if solve is None:  # this time the nominations will hold
        return make_offers(task)
    if solve["audit_passed"]:
        withdraw_partial_offers(task, attempt.reading_id)
    _alert_on(task, solve)
    if solve["stands"]:
        withdraw_mended(task, earlier_alerts, solve)
    withdraw_stale_export(task)
    return solve


def warnings_about(session: Session, solve: Row) -> list[str]:
    """What a trader must know about a solve that passed its audit, or was sent."""
    portfolio, day = solve["portfolio"], solve["day"]
    warnings = [*solve["notes"], *(solve["remarks"] or ())]
    if solve["status"] == "fallback":
        warnings.append(f"These are FALLBACK offers: safe, but not optimised. {solve['reason']}")
    if not solve["stands"] and (standing := bids.standing_row(session, portfolio, day)):
        warnings.append(_why_another_stands(solve, standing))
    if not solve["audit_passed"]:
        warnings.append(f"These offers were sent, and FAIL the audit: {solve['violations'][0]}.")
    following = bids.standing_row(session, portfolio, day + timedelta(days=1))
    if solve["stands"] and following and following["previous_solve_id"] != solve["solve_id"]:
        warnings.append(f"{following['day']} was bid from other unit states; bid it again.")
    return warnings


def _why_another_stands(solve: Row, standing: Row) -> str:
    new, old = solve["solve_id"], standing["solve_id"]
    if standing["sent_at"]:
        return (
            f"This solve, {new}, is on record, but solve {old} was sent to OMIE. Its offers stand, "
            "and they are the ones exported. For the new ones, use `mibel bid --dry-run --out`, "
            "send them, and record that with `mibel sent --offers`."
        )
    if standing["before_gate"] and not solve["before_gate"]:
        return (
            f"The gate for {solve['day']} has closed. This solve, {new}, is on record, but the "
            "offers made before the gate still stand, and they are the ones exported."
        )
    return (
        f"This solve, {new}, is on record, but solve {old} read newer inputs. "
        "Its offers stand, and they are the ones exported."
    )


def software_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def solver_remedy(task: Task, reason: str) -> str:
    """More time helps only a solver that ran out of it."""
    if re.search(r"\btime\b", reason):
        return f"Raise [strategy] time_limit_seconds, and run `{task.command('bid')}`."
    return f"Run `{task.command('bid')}`; if it fails again, try a lower [scenarios] count."


def audit_failure(violations: list[str]) -> str:
    more = f"; and {len(violations) - 3} more" if len(violations) > 3 else ""
    return f"The offers failed the audit and are not exported: {'; '.join(violations[:3])}{more}."


def _prepare(task: Task) -> _Attempt:
    # All in one turn at the store, so that a later reading never has an older file or fan.
    with task.store.write() as session:
        current = read_version(session, task)
        reading_id = bids.save_reading(
            session, task.source.name, task.day, clock.now(), task.run_id
        )
        fan_row = newest_fan_row(session, task, current.text)
        found = (fan_row, fans.load_fan(session, fan_row["fan_id"])) if fan_row else None
    fan_row, fan = found or make_fan_for(task, current)
    portfolio = current.portfolio
    horizon = Horizon.of(task.day).with_price_limits(
        fan_row["price_floor"], fan_row["price_ceiling"]
    )
    start = start_of(task, portfolio)
    row = {name: fan_row[name] for name in ("portfolio", "day", "portfolio_version_id", "fan_id")}
    row |= {
        "minutes": horizon.minutes,
        "previous_solve_id": start.previous_solve_id,
        "confidence": portfolio.risk.confidence,
        "versions": json.dumps(software_versions()),
        "notes": fan_row["notes"] + ([f"{start.doubt} {_STATE_REMEDY}"] if start.doubt else []),
        "simulated": fan_row["simulated"],
    }
    if start.doubt and task.is_before_gate():
        task.alert("unknown_state", start.doubt, _STATE_REMEDY)
    prices = prices_at_gate(portfolio, task.day, feeds.load_indices(task.store))
    for price in prices:
        if stale := price.staleness(task.day):
            remedy = f"The offers are made on it. {how_to_load(price.index, task.day)}"
            task.alert("missing_feed", stale, remedy)
            row["notes"].append(f"{stale} {remedy}")
    company = company_on(portfolio, horizon, start.states, by_index(prices))
    company, about_nominations = hold_nominations(task, company)
    row["notes"] += about_nominations
    return _Attempt(task, current.text, reading_id, company, fan, row, prices)


def _stamped(attempt: _Attempt) -> Row:
    stamp = attempt.task.stamp()
    return attempt.row | stamp | {"before_gate": stamp["made_at"] < gate(attempt.task.day)}


def _save_failure(attempt: _Attempt, status: str, error: Exception) -> Row:
    with attempt.task.store.write() as session:
        row = _stamped(attempt) | {"status": status, "reason": str(error)}
        solve_id = bids.save_attempt(session, row, attempt.company.states).id
    return row | {"solve_id": solve_id, "reading_id": attempt.reading_id}


def _save(attempt: _Attempt, made: "AuditedBid") -> Row:
    """For the same inputs, optimised offers beat a fallback, in either order."""
    reason, reading_id = made.fallback_reason, attempt.reading_id
    with attempt.task.store.write() as session:
        if rival := _standing_on_same_inputs(session, attempt):
            if reason and rival["status"] != "fallback":
                raise SolverError(
                    f"{reason} The offers solved earlier for this same portfolio stand."
                )
            if not reason and rival["status"] == "fallback":
                reading_id = max(reading_id, rival["reading_id"] or 0)
        row = _stamped(attempt) | {"reason": reason}
        row["notes"] = [*row["notes"], *made.result.notes, *[_OUTDATED] * _is_outdated(attempt)]
        states = attempt.company.states
        solve_id = bids.save_solve(session, row, reading_id, states, made.result, made.report)
        feeds.save_index_prices(session, solve_id, attempt.index_prices)
        bids.save_costs(session, solve_id, costs_of(attempt.company))
        nominations.save_held(session, solve_id, attempt.company.nominated_mw)
        solve = bids.solve_row(session, solve_id)
    assert solve, "it was stored just now"
    return solve


def _standing_on_same_inputs(session: Session, attempt: _Attempt) -> Row | None:
    standing = bids.standing_row(session, attempt.row["portfolio"], attempt.task.day)
    same = (
        standing is not None
        and standing["portfolio_version_id"] == attempt.row["portfolio_version_id"]
        and bids.load_start_states(session, standing["solve_id"]) == attempt.company.states
        and feeds.load_index_prices(session, standing["solve_id"]) == attempt.index_prices
        and fans.horizon_of(session, standing["fan_id"]) == attempt.company.horizon
    )
    return standing if same else None


def _is_outdated(attempt: _Attempt) -> bool:
    with suppress(InputError):
        return attempt.task.source.read()[1] != attempt.text
    return True


def _alert_on(task: Task, solve: Row) -> None:
    if not solve["audit_passed"]:
        remedy = "Do not send them. Bid again with other [strategy] settings, or bid by hand."
        task.alert("failed_check", audit_failure(solve["violations"]), remedy)
    elif solve["status"] == "fallback":
        remedy = "Safe fallback offers are exported; review them. For optimised ones: "
        remedy += solver_remedy(task, solve["reason"])
        task.alert("solver_failed", solve["reason"], remedy)
    elif solve["status"] == "time_limit":
        near = nearness(solve) or "at an unknown distance from the best plan"
        remedy = "The offers are valid. For better ones, raise [strategy] time_limit_seconds."
        task.alert("time_limit", f"The solver stopped at its time limit, {near}.", remedy)
    if solve["stands"] and _OUTDATED in solve["notes"]:
        cause = f"Solve {solve['solve_id']} stands. {_OUTDATED}"
        task.alert("outdated", cause, f"Run `{task.command('bid')}` before the gate.")
