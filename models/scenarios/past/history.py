"""What the feeds have published for one zone, with the time each row became known."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import polars as pl

INSTANT = pl.Datetime("us", "UTC")
_KNOWN: dict[str, Any] = {"known_at": INSTANT, "raw_file_id": pl.Int64}

PRICES: dict[str, Any] = {
    "day": pl.Date,
    "period": pl.Int64,
    "start_utc": INSTANT,
    "minutes": pl.Int64,
    "price": pl.Float64,
} | _KNOWN
# `series` is a column name of a series file, "wind_capacity_mw", or one unit's, such as
# "wind_mw:ID". Portugal's prices end in ":PT". Reserve prices are in EUR per MW and hour.
SERIES_ROWS: dict[str, Any] = {
    "series": pl.String,
    "start_utc": INSTANT,
    "minutes": pl.Int64,
    "value": pl.Float64,
} | _KNOWN
FUTURES: dict[str, Any] = {
    "trade_date": pl.Date,
    "contract": pl.String,
    "first_day": pl.Date,
    "last_day": pl.Date,
    "settlement_price": pl.Float64,
} | _KNOWN
# `index` is "mibgas", by day of delivery in EUR/MWh, or "eua", by trading day in EUR/t.
INDICES: dict[str, Any] = {"index": pl.String, "day": pl.Date, "price": pl.Float64} | _KNOWN
CANCELLED: dict[str, Any] = {"day": pl.Date} | _KNOWN
# An auction that did not take place has one row, with no period and no price.
AUCTIONS: dict[str, Any] = {
    "day": pl.Date,
    "session": pl.Int64,
    "period": pl.Int64,
    "price": pl.Float64,
    "raw_file_id": pl.Int64,
}


@dataclass(frozen=True, eq=False)
class History:
    """Every revision of every row, a later revision below an earlier one.

    `intraday` is the first session. Pass only the result of `as_of` to anything that bids.
    """

    day_ahead: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=PRICES))
    intraday: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=PRICES))
    series: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SERIES_ROWS))
    futures: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=FUTURES))
    # The days whose first intraday session is known not to have taken place.
    cancelled: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=CANCELLED))
    indices: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=INDICES))
    # The results of all intraday auctions, as last revised. `as_of` leaves them out: only the
    # steps after the day-ahead auction read them, each by the auctions' timetable.
    auctions: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=AUCTIONS))

    def as_of(self, instant: datetime | None) -> "History":
        """The revision of each row that stood at `instant` (None: now), in order of time."""

        def standing(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
            if instant is not None:
                rows = rows.filter(pl.col("known_at") <= instant)
            # The last of each run of equal keys: ten times as fast as `unique` on a year of rows.
            last = pl.any_horizontal(pl.col(k).ne_missing(pl.col(k).shift(-1)) for k in key)
            return rows.sort(key, maintain_order=True).filter(last)

        return History(
            standing(self.day_ahead, "start_utc"),
            standing(self.intraday, "start_utc"),
            standing(self.series, "series", "start_utc"),
            standing(self.futures, "trade_date", "contract"),
            standing(self.cancelled, "day"),
            standing(self.indices, "index", "day"),
        )
