"""Solves, their orders and audits, and the re-plan after the auction."""

import json
import math
from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from models.bidding.result import BidResult
from models.market.orders import Bid, LaterOffers
from models.portfolio.plant import UnitState
from models.settlement.result import AuditReport
from sql.frames import Owner, new_owner
from sql.store import Row, Session

EMISSIONS = ("so2_kg", "nox_kg", "co2_t")


def save_attempt(session: Session, row: Row, states: Mapping[str, UnitState]) -> Owner:
    """A row of `solve_log`. On its own, it records a solve that gave no offers."""
    solve = new_owner(session, "solve_log", "solve_id", row)
    solve.save_states("solve_states", states)
    return solve


def save_solve(
    session: Session,
    row: Row,
    states: Mapping[str, UnitState],
    result: BidResult,
    report: AuditReport,
) -> int:
    solve = save_attempt(session, row | figures_of(result), states)
    solve.save_orders("bid", result.bid)
    profits = {
        "scenario": np.arange(1, len(result.scenario_profit_eur) + 1),
        "plan_profit": result.scenario_profit_eur,
        "offer_profit": report.scenario_profit_eur if report.passed else None,
    }
    solve.save("solve_scenarios", pl.DataFrame(profits))
    session.insert("audits", {"solve_id": solve.id} | audit_figures(report))
    return solve.id


def audit_figures(report: AuditReport) -> Row:
    return {
        "passed": report.passed,
        "violations": [str(violation) for violation in report.violations],
        "offer_profit": _number(report.offer_profit_eur),
        "collateral": _number(report.collateral_eur),
    }


def figures_of(result: BidResult) -> Row:
    """A result under the names that the store and the commands give it."""
    numbers = {
        "expected_profit": result.expected_profit_eur,
        "objective": result.objective_eur,
        "bound": result.bound_eur,
        "gap": result.gap,
        "var": result.var_eur,
        "cvar": result.cvar_eur,
        "coordination_gain": result.coordination_gain_eur,
        **{gas: result.emissions.get(gas) for gas in EMISSIONS},
        "build_seconds": result.build_seconds,
        "solve_seconds": result.solve_seconds,
    }
    figures: Row = {name: _number(value) for name, value in numbers.items()}
    return {"status": result.status, **figures, "settings": json.dumps(result.settings)}


def solve_row(session: Session, solve_id: int) -> Row | None:
    return session.row("FROM solves WHERE solve_id = ?", [solve_id])


def standing_row(session: Session, portfolio: str, day: date) -> Row | None:
    return session.row("FROM solves WHERE stands AND portfolio = ? AND day = ?", [portfolio, day])


def load_bid(session: Session, solve_id: int) -> Bid:
    return Owner(session, "solve_id", solve_id).load_orders("bid", Bid)


def load_result(session: Session, row: Row, bid: Bid) -> BidResult:
    profits = Owner(session, "solve_id", row["solve_id"]).load("solve_scenarios")
    return BidResult(
        status=row["status"],
        bid=bid,
        expected_profit_eur=row["expected_profit"],
        bound_eur=row["bound"],
        gap=row["gap"],
        scenario_profit_eur=profits["plan_profit"].to_numpy(),
        var_eur=row["var"],
        cvar_eur=row["cvar"],
        emissions={gas: row[gas] for gas in EMISSIONS},
        build_seconds=row["build_seconds"],
        solve_seconds=row["solve_seconds"],
        settings=json.loads(row["settings"]),
        objective_eur=row["objective"],
        coordination_gain_eur=row["coordination_gain"],
    )


def load_start_states(session: Session, solve_id: int) -> dict[str, UnitState]:
    return Owner(session, "solve_id", solve_id).load_states("solve_states")


def save_later(session: Session, row: Row, later: LaterOffers) -> int:
    owner = new_owner(session, "later_log", "later_id", row)
    owner.save_orders("later", later)
    return owner.id


def load_later(session: Session, solve_id: int) -> tuple[int, LaterOffers] | None:
    """The first re-plan that passed its audit: a later one could have had hindsight."""
    query = "SELECT min(later_id) FROM later_log WHERE passed AND solve_id = ?"
    if (later_id := session.value(query, [solve_id])) is None:
        return None
    return later_id, Owner(session, "later_id", later_id).load_orders("later", LaterOffers)


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
