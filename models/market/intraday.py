"""The form of an offer to an intraday auction."""

from typing import Any

import polars as pl

MAX_INTRADAY_STEPS = 5
# As `STEPS`, in numbered offers. A unit's offers clear each on its own.
INTRADAY_STEPS: dict[str, Any] = {
    "unit": pl.String,
    "period": pl.Int64,
    "side": pl.String,
    "step": pl.Int64,
    "price": pl.Float64,
    "mw": pl.Float64,
    "offer": pl.Int64,
}


def as_numbered_offers(steps: pl.DataFrame) -> pl.DataFrame:
    """Curves of any length, cut into offers that the auction takes."""
    before = pl.col("step") - 1
    return steps.with_columns(
        step=before % MAX_INTRADAY_STEPS + 1, offer=before // MAX_INTRADAY_STEPS + 1
    )
