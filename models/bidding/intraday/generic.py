"""The generic unit's part of an intraday auction: what did not clear is offered again."""

import numpy as np
import polars as pl

from models.bidding.intraday.curves import Curve, SessionInputs, UnitPlan
from models.market.orders import Bid
from models.units.generic.table import GENERIC_UNIT_ID


def plan_generic(session: SessionInputs, bid: Bid) -> UnitPlan:
    """At the prices of its day-ahead steps, which are those of its contracts."""
    own, periods = pl.col("unit") == GENERIC_UNIT_ID, session.horizon.periods
    programme_mw = session.standing.units[GENERIC_UNIT_ID].programme_mw
    # The programme if every purchase and no sale had cleared.
    least_mw = bid.schedule.filter(own).sort("period")["bilateral_mw"].to_numpy().copy()
    steps: list[list[tuple[float, float]]] = [[] for _ in range(periods)]
    buys = np.zeros(periods, dtype=bool)
    rows = bid.steps.filter(own).sort("price").select("period", "side", "price", "mw")
    for period, side, price, mw in rows.iter_rows():
        steps[period - 1].append((price, mw))
        if side == "buy":
            least_mw[period - 1] -= mw
            buys[period - 1] = True
    first = session.first
    curves = [Curve(float(least_mw[t]), steps[t], friction=0.0) for t in range(first, periods)]
    # What has cleared stays: the after-market contracts may have no room to undo it.
    lowest_mw = np.where(buys, -np.inf, programme_mw)[first:]
    highest_mw = np.where(buys, programme_mw, np.inf)[first:]
    return UnitPlan(GENERIC_UNIT_ID, np.ones(len(curves), dtype=int), curves, lowest_mw, highest_mw)
