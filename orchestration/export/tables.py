"""The tables of an export, each row labelled with what it belongs to."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from models.market.calendar import MADRID, Horizon
from models.market.orders import Bid, LaterOffers
from orchestration.export.cells import FORMULA_START

NAMES = (
    "offers",
    "schedule",
    "blocks",
    "complex_orders",
    "future_shares",
    "intraday_offers",
    "reserve_offers",
    "later_schedule",
)
_LABELS = ("portfolio", "day", "status", "simulated")


def tables_of(
    horizon: Horizon, summary: Mapping[str, Any], bid: Bid, later: LaterOffers | None
) -> dict[str, pl.DataFrame]:
    tables = {
        "offers": bid.steps,
        "schedule": bid.schedule,
        "blocks": bid.blocks,
        "complex_orders": bid.complex_orders,
        "future_shares": bid.future_shares,
    }
    if later:
        tables["intraday_offers"] = later.intraday_steps
        tables["reserve_offers"] = later.reserve
        tables["later_schedule"] = later.schedule
    return {
        name: labelled(rows, horizon.intraday if name == "intraday_offers" else horizon, summary)
        for name, rows in tables.items()
    }


def labelled(rows: pl.DataFrame, horizon: Horizon, summary: Mapping[str, Any]) -> pl.DataFrame:
    """The rows with each period's start, and the portfolio, day and status they belong to."""
    labels = [pl.lit(summary[name]).alias(name) for name in _LABELS if summary[name] is not None]
    return _with_starts(rows, horizon).with_columns(labels)


def csv_text(table: pl.DataFrame) -> str:
    return table.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1")).write_csv()


def _with_starts(rows: pl.DataFrame, horizon: Horizon) -> pl.DataFrame:
    # Sums of ticks carry binary noise that would show as 12.300000000000001.
    rows = rows.with_columns(pl.col(pl.Float64).round(6) + 0.0)
    if horizon.day is None:
        return rows
    starts = [start.astimezone(MADRID).isoformat() for start in horizon.starts_utc]
    return rows.with_columns(start=pl.Series(starts).gather(rows["period"] - 1))
