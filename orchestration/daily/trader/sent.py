"""Record which offers went to OMIE. They stand from then on, whatever is bid later."""

import json
from pathlib import Path

from models.bidding.earnings import tail_risk
from models.bidding.result import BidResult
from models.errors import InputError, NoResultError
from orchestration.daily.bid import software_versions
from orchestration.daily.fan import make_fan_for, read_version
from orchestration.daily.task import Task
from orchestration.daily.trader.edited import Edited
from orchestration.report.costs import costs_of
from sql import bids, feeds, nominations
from sql.store import Row, Session

_TAKEN_OVER = ("portfolio_version_id", "fan_id", "simulated")


def named_solve(session: Session, task: Task, solve_id: int) -> Row:
    """The row of the solve that --solve names."""
    if row := bids.offers_row(session, task.source.name, task.day, solve_id):
        return row
    raise InputError(
        f"--solve {solve_id} made no offers for {task.source.name!r} on {task.day}; "
        "the view solves lists those that did."
    )


def record_solve(task: Task, solve_id: int | None) -> None:
    """That solve's offers, by default the standing ones."""
    solve_id = solve_id or task.standing().solve_id
    with task.store.write() as session:
        row = named_solve(session, task, solve_id)
        if not (row["audit_passed"] or row["status"] == "edited"):
            raise NoResultError(
                f"Solve {solve_id} failed the audit and was never exported. If you sent offers of "
                "your own, give them with --offers."
            )
        bids.save_sending(session, solve_id, None, task.stamp()["made_at"])


def record_offers(task: Task, edited: Edited, path: Path) -> None:
    """Edited offers are stored as a solve of their own, with the status `edited`."""
    origin, now = edited.origin, task.stamp()["made_at"]
    if origin and edited.is_unchanged and not edited.inputs:
        with task.store.write() as session:
            bids.save_sending(session, origin.solve_id, str(path.absolute()), now)
        return
    row, states = _row_of(task, edited), edited.company.states
    with task.store.write() as session:
        reading_id = bids.save_reading(session, task.source.name, task.day, now, None)
        solve_id = bids.save_solve(
            session, row, reading_id, states, _as_result(edited), edited.report
        )
        bids.save_costs(session, solve_id, costs_of(edited.company))
        nominations.save_held(session, solve_id, edited.company.nominated_mw)
        if edited.inputs:
            feeds.save_index_prices(session, solve_id, edited.inputs.index_prices)
        elif origin:
            prices = feeds.load_index_prices(session, origin.solve_id)
            feeds.save_index_prices(session, solve_id, prices)
        bids.save_sending(session, solve_id, str(path.absolute()), now)


def _row_of(task: Task, edited: Edited) -> Row:
    origin = edited.origin
    if origin and not edited.inputs:
        made_on = origin.row
    else:
        with task.store.write() as session:
            version = read_version(session, task)
        made_on, _ = make_fan_for(task, version)
    source = f"Edited by hand from solve {origin.solve_id}." if origin else "Made outside the desk."
    return (
        {name: made_on[name] for name in _TAKEN_OVER}
        | task.stamp()
        | {
            "portfolio": task.source.name,
            "day": task.day,
            "minutes": edited.company.horizon.minutes,
            "previous_solve_id": origin.row["previous_solve_id"] if origin else None,
            "confidence": edited.company.portfolio.risk.confidence,
            "versions": json.dumps(software_versions()),
            "reason": source,
            "notes": made_on["notes"],
            "before_gate": task.is_before_gate(),
        }
    )


def _as_result(edited: Edited) -> BidResult:
    """No plan lies behind edited offers, so their figures are the audit's."""
    profits, confidence = (
        edited.report.scenario_profit_eur,
        edited.company.portfolio.risk.confidence,
    )
    var_eur, cvar_eur = tail_risk(profits, edited.fan.probability, confidence)
    return BidResult(
        status="edited",
        bid=edited.bid,
        expected_profit_eur=edited.report.offer_profit_eur,
        bound_eur=None,
        gap=None,
        scenario_profit_eur=profits,
        var_eur=var_eur,
        cvar_eur=cvar_eur,
        emissions={},
        build_seconds=0.0,
        solve_seconds=0.0,
    )
