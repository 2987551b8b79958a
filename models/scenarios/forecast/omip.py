"""The price level that OMIP's futures implied for each day, as of that day's gate."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from models.arrays import Floats
from models.scenarios.past.known import Known

_PUBLISHED_DAYS_BEFORE = 2
_OLDEST_SESSION = timedelta(days=5)
_WEEK_DAYS, _MONTH_DAYS = 7, 31


def omip_levels(known: Known, days: Sequence[date]) -> dict[str, Floats]:
    """`near` is the shortest day, weekend or week contract that delivers on the day, and `month`
    the next month to start. Each is a column of one price a day, NaN where there is none."""
    length = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1
    futures = known.history.futures.with_columns(length=length).drop_nulls("settlement_price")
    futures = futures.filter(pl.col("length") <= _MONTH_DAYS)
    known.note_files(futures)
    wanted = pl.DataFrame({"day": days}).with_columns(
        cutoff=pl.col("day") - timedelta(days=_PUBLISHED_DAYS_BEFORE)
    )
    sessions = futures.select(pl.col("trade_date").unique().sort())
    quotes = wanted.join_asof(
        sessions, left_on="cutoff", right_on="trade_date", tolerance=_OLDEST_SESSION
    ).join(futures, on="trade_date")
    short = pl.col("length") <= _WEEK_DAYS
    choices = {
        "near": quotes.filter(short, pl.col("day").is_between("first_day", "last_day")),
        "month": quotes.filter(~short),
    }
    levels = {}
    for name, order in (("near", "length"), ("month", "first_day")):
        best = choices[name].sort(order, "contract").unique("day", keep="first")
        prices = wanted.join(best, on="day", how="left", maintain_order="left")["settlement_price"]
        levels[name] = prices.to_numpy()[:, None]
    return levels
