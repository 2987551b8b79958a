"""What changed since the previous bid."""

import difflib
import re
from typing import Any

from orchestration.daily.stored import StoredBid, load_stored
from orchestration.daily.task import Task
from orchestration.daily.trader.changes import changes_by_unit
from sql import bids, portfolios

_MOST_LINES = 20


def since_previous(task: Task, stored: StoredBid) -> dict[str, Any] | None:
    """The changes in profit, mean price, the file's lines and each unit's offers."""
    with task.store.read() as session:
        if not (row := bids.previous_row(session, stored.row)):
            return None
        before = load_stored(session, row)
        old, new = (
            portfolios.version_row(session, each["portfolio_version_id"])["text"].splitlines()
            for each in (row, stored.row)
        )
    lines = [
        line
        for line in list(difflib.unified_diff(old, new, n=0))[2:]
        if re.match(r"[+-]\s*\S", line)
    ]
    more = [f"and {len(lines) - _MOST_LINES} more lines"] * (len(lines) > _MOST_LINES)
    changes = changes_by_unit(before, stored)
    return {
        "solve_id": before.solve_id,
        "day": row["day"],
        "profit_eur": stored.row["expected_profit"] - row["expected_profit"],
        "price": float(stored.fan.mean().day_ahead.mean() - before.fan.mean().day_ahead.mean()),
        "lines": lines[:_MOST_LINES] + more,
        "units": [c for c in changes if c["periods_changed"] or c["expected_eur_change"]],
    }
