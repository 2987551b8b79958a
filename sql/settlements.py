"""Settlements and scores."""

from collections.abc import Mapping
from datetime import datetime

import polars as pl

from models.settlement.result import Settlement
from sql.bids import EMISSIONS
from sql.frames import Owner, new_owner
from sql.store import Row, Session


def save_settlement(
    session: Session, row: Row, settlement: Settlement, raw_file_ids: tuple[int, ...]
) -> int:
    figures = {
        "realized_profit": settlement.realized_profit_eur,
        **{gas: settlement.emissions.get(gas) for gas in EMISSIONS},
        "imbalance_mwh": float(settlement.imbalance_mwh),
        "provisional": bool(settlement.provisional),
        "flags": list(settlement.flags),
    }
    owner = new_owner(session, "settlement_log", "settlement_id", row | figures)
    owner.save("settlement_lines", settlement.lines)
    owner.save("settlement_dispatch", settlement.dispatch)
    owner.save("settlement_accepted", settlement.accepted)
    owner.save("settlement_trades", settlement.trades)
    owner.save("settlement_afrr", settlement.afrr)
    owner.save_states("settlement_states", settlement.end_states)
    owner.save_file_ids("settlement_files", raw_file_ids)
    return owner.id


def settlement_row(session: Session, solve_id: int) -> Row | None:
    query = "FROM settlement_log WHERE solve_id = ? ORDER BY settlement_id DESC LIMIT 1"
    return session.row(query, [solve_id])


def has_newer(session: Session, solve_id: int, last_raw_file_id: int, later_id: int | None) -> bool:
    """Whether the solve's settlement has newer files than these, or later offers they lack."""
    if (row := settlement_row(session, solve_id)) is None:
        return False
    return row["last_raw_file_id"] > last_raw_file_id or bool(row["later_id"] and not later_id)


def load_settlement(session: Session, solve_id: int) -> Settlement | None:
    """The latest settlement of that solve."""
    if (row := settlement_row(session, solve_id)) is None:
        return None
    owner = Owner(session, "settlement_id", row["settlement_id"])
    return Settlement(
        lines=owner.load("settlement_lines"),
        dispatch=owner.load("settlement_dispatch"),
        accepted=owner.load("settlement_accepted"),
        end_states=owner.load_states("settlement_states"),
        emissions={gas: row[gas] for gas in EMISSIONS},
        imbalance_mwh=row["imbalance_mwh"],
        provisional=row["provisional"],
        flags=tuple(row["flags"]),
        trades=owner.load("settlement_trades"),
        afrr=owner.load("settlement_afrr"),
    )


def save_scores(
    session: Session, solve_id: int, scores: Mapping[str, float | None], now: datetime
) -> None:
    values = pl.Series(list(scores.values()), dtype=pl.Float64).fill_nan(None)
    rows = pl.DataFrame({"score": list(scores), "value": values})
    batch = Owner(session, "score_id", session.next_id("score_log", "score_id"))
    batch.save("score_log", rows.with_columns(solve_id=solve_id, made_at=now))
