"""Solves, their orders and audits, and the re-plan after the auction."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from models.bidding.result import BidResult
from models.market.orders import Bid, LaterOffers
from models.portfolio.plant import UnitState
from models.settlement.result import AuditReport
from sql.frames import Owner, new_owner
from sql.store import Row, Session

EMISSIONS = ("so2_kg", "nox_kg", "co2_t")
_SOLVES = """
    FROM solves LEFT JOIN solve_details USING (solve_id) LEFT JOIN (
        SELECT solve_id, max(recorded_at) AS sent_at FROM sending_log GROUP BY solve_id
    ) USING (solve_id)
"""


def save_reading(
    session: Session, portfolio: str, day: date, now: datetime, run_id: str | None
) -> int:
    """The place of a bid's inputs in the order of reading. The solve with the highest stands."""
    row = {"portfolio": portfolio, "day": day, "read_at": now, "run_id": run_id}
    return new_owner(session, "input_readings", "reading_id", row).id


def save_attempt(session: Session, row: Row, states: Mapping[str, UnitState]) -> Owner:
    """A row of `solve_log`. On its own, it records a solve that gave no offers."""
    solve = new_owner(session, "solve_log", "solve_id", row)
    solve.save_states("solve_states", states)
    return solve


def save_solve(
    session: Session,
    row: Row,
    reading_id: int,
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
    details = {"solve_id": solve.id, "reading_id": reading_id} | quality_of(result, report)
    session.insert("solve_details", details)
    return solve.id


def save_costs(session: Session, solve_id: int, costs: Sequence[Row]) -> None:
    """`costs` has a row for each plant and mode, with lists from the lowest cost to the highest."""
    rows = [
        {name: row[name] for name in ("unit", "mode", "full_load_cost")}
        | {
            f"{name}_{end}": float(row[name][at])
            for name in ("marginal_cost", "marginal_cost_with_tax", "startup_cost")
            for end, at in (("from", 0), ("to", -1))
        }
        for row in costs
    ]
    Owner(session, "solve_id", solve_id).save("solve_costs", pl.DataFrame(rows))


def previous_row(session: Session, solve: Row) -> Row | None:
    """The day's last valid solve before this one; else the standing one of the day before."""
    where = "audit_passed AND portfolio = ? AND day = ? AND solve_id < ?"
    values = [solve["portfolio"], solve["day"], solve["solve_id"]]
    earlier = session.row(f"{_SOLVES} WHERE {where} ORDER BY solve_id DESC LIMIT 1", values)
    return earlier or standing_row(session, solve["portfolio"], solve["day"] - timedelta(days=1))


def quality_of(result: BidResult, report: AuditReport) -> Row:
    """What the search proved, and what the audit remarked on."""
    return {
        "proven": bool(result.proven),
        "search_gap": _number(result.search_gap),
        "foresight_eur": _number(result.foresight_eur),
        "remarks": list(report.remarks),
    }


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
    """Its row of the view `solves`, with its details and `sent_at`, or None for those."""
    return session.row(f"{_SOLVES} WHERE solve_id = ?", [solve_id])


def offers_row(session: Session, portfolio: str, day: date, solve_id: int | str) -> Row | None:
    """As `solve_row`, if that solve gave offers for this portfolio and day."""
    where = "solve_id = try_cast(? AS BIGINT) AND portfolio = ? AND day = ?"
    query = f"{_SOLVES} WHERE {where} AND audit_passed IS NOT NULL"
    return session.row(query, [solve_id, portfolio, day])


def save_sending(session: Session, solve_id: int, path: str | None, now: datetime) -> None:
    row = {"solve_id": solve_id, "path": path, "recorded_at": now}
    new_owner(session, "sending_log", "sending_id", row)


def row_of_run(session: Session, run_id: str) -> Row | None:
    return session.row(f"{_SOLVES} WHERE run_id = ?", [run_id])


def standing_row(session: Session, portfolio: str, day: date) -> Row | None:
    return session.row(f"{_SOLVES} WHERE stands AND portfolio = ? AND day = ?", [portfolio, day])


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
        proven=bool(row["proven"]),
        search_gap=row["search_gap"],
        foresight_eur=row["foresight_eur"],
    )


def load_start_states(session: Session, solve_id: int) -> dict[str, UnitState]:
    return Owner(session, "solve_id", solve_id).load_states("solve_states")


def save_later(
    session: Session, row: Row, later: LaterOffers, programme_file_ids: tuple[int, ...] = ()
) -> int:
    owner = new_owner(session, "later_log", "later_id", row)
    owner.save_file_ids("later_programmes", programme_file_ids)
    owner.save_orders("later", later)
    owner.save("later_notes", pl.DataFrame({"note": pl.Series(later.notes, dtype=pl.String)}))
    return owner.id


def load_later(session: Session, solve_id: int) -> tuple[int, LaterOffers] | None:
    """Of the re-plans on the newest matched programme, the first that passed its audit: a later
    one could have had hindsight."""
    query = """
        SELECT later_id FROM later_log LEFT JOIN later_programmes USING (later_id)
        WHERE passed AND solve_id = ? ORDER BY raw_file_id DESC NULLS LAST, later_id LIMIT 1
    """
    if (later_id := session.value(query, [solve_id])) is None:
        return None
    owner = Owner(session, "later_id", later_id)
    notes = tuple(owner.load("later_notes")["note"])
    return later_id, replace(owner.load_orders("later", LaterOffers), notes=notes)


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
