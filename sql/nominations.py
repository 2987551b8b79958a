"""The generic unit's bilateral share: as it stood at its gate, and as a solve held it."""

from datetime import date, datetime

import numpy as np
import polars as pl

from models.arrays import Floats
from sql.frames import Owner
from sql.store import Row, Session


def standing_at(session: Session, portfolio: str, day: date, instant: datetime) -> Row | None:
    """The row of the solve whose offers stood at that instant before the gate."""
    return session.row(
        """
        FROM solves LEFT JOIN solve_details USING (solve_id) LEFT JOIN (
            SELECT solve_id, max(sending_id) AS sending_id FROM sending_log
            WHERE recorded_at < ? GROUP BY solve_id
        ) USING (solve_id)
        WHERE (audit_passed OR sending_id IS NOT NULL) AND portfolio = ? AND day = ? AND made_at < ?
        ORDER BY sending_id DESC NULLS LAST, reading_id DESC NULLS LAST, solve_id DESC LIMIT 1
        """,
        [instant, portfolio, day, instant],
    )


def save_held(session: Session, solve_id: int, nominated_mw: Floats | None) -> None:
    if nominated_mw is not None:
        rows = pl.DataFrame({"period": np.arange(1, len(nominated_mw) + 1), "mw": nominated_mw})
        Owner(session, "solve_id", solve_id).save("solve_nominations", rows)


def load_held(session: Session, solve_id: int) -> Floats | None:
    """By period. None if that solve was free to choose the share."""
    rows = Owner(session, "solve_id", solve_id).load("solve_nominations")
    return None if rows.is_empty() else rows["mw"].to_numpy(writable=True)
