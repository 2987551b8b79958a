"""Auction prices that come with times, and not with OMIE's period numbers."""

import polars as pl

from ingest.feeds.auctions import horizon_of
from ingest.feeds.delivery import COLUMNS, DAY_AHEAD, INTRADAY, Delivery, madrid_instant
from ingest.feeds.steps import with_steps
from models.errors import InputError

_DAY, _VALUE = pl.col("day"), pl.col("value")


def price_delivery(
    prices: pl.DataFrame, session: int | None, source: str, name: str, notes: tuple[str, ...]
) -> Delivery:
    """From `series` (the zone), `start_utc`, `value` and perhaps `minutes`.

    Without a `session` they are day-ahead prices. A day that is not whole gets a note.
    """
    feed = INTRADAY if session else DAY_AHEAD
    rows = with_steps(prices)
    if rows.is_empty():
        return Delivery(feed, source, pl.DataFrame(schema=COLUMNS[feed]), notes=notes)
    horizons = {day: horizon_of(day, session) for day in rows["day"].unique()}
    market = _DAY.replace_strict({d: h.minutes for d, h in horizons.items()}, return_dtype=pl.Int64)
    period = (pl.col("start_utc") - madrid_instant(_DAY)).dt.total_minutes() // market + 1
    # History is sometimes regridded: an hour's price then stands in each of its quarters.
    rows = rows.group_by("day", zone="series", period=period, market=market).agg(
        price=_VALUE.first(), prices=_VALUE.n_unique(), step=pl.col("minutes").max()
    )
    odd = rows.filter((pl.col("prices") > 1) | (pl.col("step") > pl.col("market"))).sort("day")
    if not odd.is_empty():
        raise InputError(
            f"{name}: {odd['day'][0]} has prices every {odd['step'][0]} minutes, but the market's "
            f"step was {odd['market'][0]}; they may be sums or means. Give the market's own step."
        )
    elapsed = pl.duration(minutes=(pl.col("period") - 1) * pl.col("market"))
    rows = rows.with_columns(
        start_utc=madrid_instant(_DAY) + elapsed,
        minutes="market",
        session=pl.lit(session, pl.Int64),
    ).sort("zone", "start_utc")
    short_days = [
        f"{day} has {count} of {horizons[day].periods} prices for {zone}, and counts as missing"
        for zone, day, count in rows.group_by("zone", "day", maintain_order=True).len().rows()
        if count < horizons[day].periods
    ]
    return Delivery(feed, source, rows.select(*COLUMNS[feed]), notes=(*notes, *short_days))
