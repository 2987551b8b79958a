"""What gas and CO2 made a combined cycle's power cost, as of each day's gate."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from models.arrays import Floats
from models.scenarios.forecast.rolling import daily, lagged, trailing
from models.scenarios.past.indices import OLDEST_DAYS
from models.scenarios.past.known import Known

# MWh of gas and tonnes of CO2 for one MWh of power, at 53 % efficiency.
_USED_PER_MWH = {"mibgas": 1.9, "eua": 0.37}
_PUBLISHED_DAYS_BEFORE = {"mibgas": 1, "eua": 2}
_FEWEST_DAYS = 28


def fuel_costs(known: Known, days: Sequence[date]) -> dict[str, Floats]:
    """By index, a column of EUR per MWh of power for each day, NaN where no recent price is known.

    It is empty unless the last day and four weeks of others have both prices.
    """
    costs = {}
    for index, used in _USED_PER_MWH.items():
        lag = _PUBLISHED_DAYS_BEFORE[index]
        cutoffs = pl.DataFrame({"day": [day - timedelta(days=lag) for day in days]})
        rows = known.history.indices.filter(index=index).select("day", "price").sort("day")
        last = cutoffs.join_asof(rows, on="day", tolerance=timedelta(OLDEST_DAYS[index] - lag))
        costs[index] = used * last["price"].to_numpy()[:, None]
    has_both = ~np.isnan(costs["mibgas"] + costs["eua"])[:, 0]
    if not has_both[-1] or has_both.sum() <= _FEWEST_DAYS:
        return {}
    known.note_files(known.history.indices)
    return costs


def fuel_signals(cost: Floats, prices: Floats) -> list[Floats]:
    """In EUR/MWh: the cost's move since yesterday, over recent days, and its lead on recent peaks.

    Recent power prices already hold the older fuel prices, so only what is new can help.
    """
    filled = pl.Series(cost[:, 0]).fill_nan(None).forward_fill().backward_fill().to_numpy()[:, None]
    peaks = trailing(daily(np.sort(prices, axis=1)[:, -6:]), 3)
    signals = (filled - lagged(filled), filled - trailing(filled, 5), filled - peaks)
    return [np.where(np.isnan(cost), 0, signal) for signal in signals]
