"""Solve the day, audit the offers, and store both in one transaction."""

import json
import platform
from dataclasses import dataclass, replace
from datetime import timedelta
from importlib.metadata import version

from models.bidding.result import BidResult
from models.errors import InfeasibleError, InputError, MibelError, SolverError
from models.market.calendar import Horizon, gate
from models.portfolio.company import Company, company_on
from models.scenarios.fan import Fan
from models.settlement.audit import audit
from orchestration import clock
from orchestration.daily.export import withdraw_stale_export
from orchestration.daily.fan import fan_to_bid_on
from orchestration.daily.states import start_of
from orchestration.daily.task import Task
from sql import bids
from sql.store import Row, Session

_PACKAGES = ("mibel", "highspy", "linopy", "numpy", "polars", "scipy", "statsmodels")
_STATE_REMEDY = "If they stand otherwise, give their state in a [[state]] table and bid again."


@dataclass(frozen=True, eq=False)
class _Attempt:
    task: Task
    company: Company
    fan: Fan
    row: Row


def make_offers(task: Task) -> Row:
    """Returns the new row of the view `solves`. An attempt that gives no offers raises."""
    attempt = _prepare(task)
    try:
        result, reason = _solve(attempt)
    except (InfeasibleError, SolverError) as error:
        status = "infeasible" if isinstance(error, InfeasibleError) else "failed"
        with task.store.write() as session:
            row = _stamped(attempt) | {"status": status, "reason": str(error)}
            bids.save_attempt(session, row, attempt.company.states)
        raise
    report = audit(attempt.company, result.bid, attempt.fan)
    with task.store.write() as session:
        row = _stamped(attempt) | {"reason": reason}
        row["notes"] = [*row["notes"], *(() if reason else result.notes)]
        solve_id = bids.save_solve(session, row, attempt.company.states, result, report)
        solve = session.frame("FROM solves WHERE solve_id = ?", [solve_id]).row(0, named=True)
    withdraw_stale_export(task)
    _alert_on(task, solve)
    return solve


def warnings_about(session: Session, solve: Row) -> list[str]:
    """What a trader must know about a solve that passed its audit."""
    portfolio, day, warnings = solve["portfolio"], solve["day"], list(solve["notes"])
    if solve["status"] == "fallback":
        warnings.append(f"These are FALLBACK offers: safe, but not optimised. {solve['reason']}")
    if not solve["stands"]:
        warnings.append(
            f"The gate for {day} has closed. This solve is on record, but the offers made before "
            "the gate still stand, and they are the ones exported."
        )
    following = bids.standing_row(session, portfolio, day + timedelta(days=1))
    if solve["stands"] and following and following["previous_solve_id"] != solve["solve_id"]:
        warnings.append(f"{following['day']} was bid from other unit states; bid it again.")
    return warnings


def software_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def _prepare(task: Task) -> _Attempt:
    portfolio, text = task.source.read()
    fan_row, fan = fan_to_bid_on(task, portfolio, text)
    start, horizon = start_of(task, portfolio), Horizon.of(task.day)
    row = {name: fan_row[name] for name in ("portfolio", "day", "portfolio_version_id", "fan_id")}
    row |= {
        "minutes": horizon.minutes,
        "previous_solve_id": start.previous_solve_id,
        "confidence": portfolio.risk.confidence,
        "versions": json.dumps(software_versions()),
        "notes": fan_row["notes"] + ([f"{start.doubt} {_STATE_REMEDY}"] if start.doubt else []),
        "simulated": fan_row["simulated"],
    }
    if start.doubt and clock.now() < gate(task.day):
        task.alert("unknown_state", start.doubt, _STATE_REMEDY)
    return _Attempt(task, company_on(portfolio, horizon, start.states), fan, row)


def _stamped(attempt: _Attempt) -> Row:
    stamp = attempt.task.stamp()
    return attempt.row | stamp | {"before_gate": stamp["made_at"] < gate(attempt.task.day)}


def _solve(attempt: _Attempt) -> tuple[BidResult, str | None]:
    """The result, and why it is a fallback if it is one."""
    from models import desk

    try:
        return desk.bid_for_day(attempt.company, attempt.fan), None
    except (InputError, InfeasibleError):
        raise
    except Exception as error:  # whatever went wrong, the gate still needs offers
        reason = str(error) if isinstance(error, MibelError) else f"The solver failed: {error!r}."
    if _solved_before(attempt):
        raise SolverError(f"{reason} The offers solved earlier for this same portfolio stand.")
    try:
        return replace(desk.fallback_bid(attempt.company, attempt.fan), status="fallback"), reason
    except MibelError as error:
        raise SolverError(f"{reason} There are no fallback offers either. {error}") from error


def _solved_before(attempt: _Attempt) -> bool:
    """Whether optimised offers stand that a fallback could only make worse."""
    with attempt.task.store.read() as session:
        standing = bids.standing_row(session, attempt.row["portfolio"], attempt.task.day)
        return (
            standing is not None
            and standing["status"] != "fallback"
            and standing["portfolio_version_id"] == attempt.row["portfolio_version_id"]
            and bids.load_start_states(session, standing["solve_id"]) == attempt.company.states
        )


def audit_failure(violations: list[str]) -> str:
    more = f"; and {len(violations) - 3} more" if len(violations) > 3 else ""
    return f"The offers failed the audit and are not exported: {'; '.join(violations[:3])}{more}."


def _alert_on(task: Task, solve: Row) -> None:
    if not solve["audit_passed"]:
        remedy = "Do not send them. Bid again with other [strategy] settings, or bid by hand."
        task.alert("failed_check", audit_failure(solve["violations"]), remedy)
    elif solve["status"] == "fallback":
        remedy = (
            "Safe fallback offers are stored and exported. Review them, or raise [strategy] "
            "time_limit_seconds and bid again before the gate."
        )
        task.alert("solver_failed", solve["reason"], remedy)
    elif solve["status"] == "time_limit":
        gap = "an unknown gap" if solve["gap"] is None else f"a gap of {solve['gap']:.1%}"
        remedy = "The offers are valid. For better ones, raise [strategy] time_limit_seconds."
        task.alert("time_limit", f"The solver stopped at its time limit with {gap}.", remedy)
