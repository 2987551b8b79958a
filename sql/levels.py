"""The stores' levels on settled days."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from models.units.storage.store import Store
from sql.frames import Owner
from sql.store import Row, Session

_FIRST_LEVELS = {"unit": pl.String, "first_level_mwh": pl.Float64, "water_value": pl.Float64}


def save_first_levels(session: Session, settlement_id: int, stores: Sequence[Store]) -> None:
    rows = [(store.id, store.level_mwh, store.water_value) for store in stores]
    owner = Owner(session, "settlement_id", settlement_id)
    owner.save("settlement_stores", pl.DataFrame(rows, _FIRST_LEVELS, orient="row"))


def level_rows(session: Session, portfolio: str, day: date) -> dict[str, Row]:
    """By store, its row of the view `store_levels`."""
    rows = session.frame("FROM store_levels WHERE portfolio = ? AND day = ?", [portfolio, day])
    return {row["unit"]: row for row in rows.to_dicts()}


def final_levels(session: Session, portfolio: str, day: date) -> dict[str, float]:
    return {
        unit: row["final_level_mwh"] for unit, row in level_rows(session, portfolio, day).items()
    }
