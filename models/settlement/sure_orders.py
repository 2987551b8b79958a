"""Orders that stand in for a known result: they clear to it whatever the price is."""

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.orders import STEPS

# A sale at minus this price clears whatever the auction's price is; one at plus this, never.
BEYOND_ANY_PRICE = 10**6


def sure_steps(unit: str, mw: Floats) -> pl.DataFrame:
    rows = [
        (unit, period, "sell" if net > 0 else "buy", 1, -np.sign(net) * BEYOND_ANY_PRICE, abs(net))
        for period, net in enumerate(mw.round(6).tolist(), start=1)
        if net
    ]
    return pl.DataFrame(rows, STEPS, orient="row")


def swapped(rows: pl.DataFrame, unit: str, own: pl.DataFrame) -> pl.DataFrame:
    """The rows, with `own` in place of that unit's."""
    return pl.concat([rows.filter(pl.col("unit") != unit), own.cast(rows.schema)])
