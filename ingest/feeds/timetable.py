"""When each publisher gives out its rows. History that is loaded later counts as known then."""

from datetime import date, datetime

import polars as pl

from ingest.feeds.auctions import THREE_SESSIONS_FROM
from ingest.feeds.delivery import CO2, DAY_AHEAD, FUTURES, GAS, INTRADAY, madrid_instant
from ingest.feeds.series import FORECASTS, IMBALANCE_PRICES, RESERVE_PRICES
from ingest.feeds.steps import CAPACITY

# Hours on Madrid's clock from the delivery day's midnight: -13 is 11:00 on the day before.
_DAILY_HOURS = {DAY_AHEAD: -11, GAS: -5, CO2: 20}
_SESSION_HOURS = {1: -8, 2: -1, 3: 11}
_SERIES_HOURS = (
    dict.fromkeys(FORECASTS, -13)
    | dict.fromkeys(RESERVE_PRICES, -6)
    | dict.fromkeys(IMBALANCE_PRICES, 24 + 13)
    | {CAPACITY: 0}
)
_FUTURES_HOUR = 20
# ENTSO-E need not show tomorrow's wind and sun until 18:00, six hours after the gate.
ENTSOE_FORECAST_HOUR = -6
# OMIE may correct a day's file until two days after delivery.
CORRECTIONS_END_HOUR = 3 * 24


def published_at(feed: str) -> pl.Expr:
    """The instant at which each of the feed's rows is usually out."""
    day = pl.col("day")
    if feed in _DAILY_HOURS:
        return madrid_instant(day, _DAILY_HOURS[feed])
    if feed == FUTURES:
        return madrid_instant(pl.col("trade_date"), _FUTURES_HOUR)
    if feed == INTRADAY:
        # The hours of the six older sessions are not at hand, so these are the latest possible.
        session = pl.col("session")
        latest = pl.when(session <= 2).then(-1).otherwise(24)
        today = session.replace_strict(_SESSION_HOURS, default=24)
        return madrid_instant(
            day, pl.when(day >= THREE_SESSIONS_FROM).then(today).otherwise(latest)
        )
    quantity = pl.col("series").str.replace(":.*", "")
    hour = quantity.replace_strict(_SERIES_HOURS, default=None, return_dtype=pl.Int64)
    measured = pl.col("start_utc") + pl.duration(minutes=pl.col("minutes"))
    return madrid_instant(day, hour).fill_null(measured)


def due_times(feed: str, item: str, days: list[date]) -> list[datetime]:
    """When each day should be out whole. `item` is as in the view missing_days."""
    day = pl.col("day")
    last_hours = pl.DataFrame({"day": days}, {"day": pl.Date}).with_columns(
        trade_date=day,
        series=pl.lit(item),
        session=session_of(item) or 0,
        start_utc=madrid_instant(day, 23),
        minutes=60,
    )
    return last_hours.select(published_at(feed)).to_series().to_list()


def session_of(item: str) -> int | None:
    """The number in an item such as 'session 2'; None for other items."""
    return int(item.removeprefix("session ")) if item.startswith("session ") else None
