"""One OMIE auction's prices, checked against the delivery calendar."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from ingest.feeds.delivery import COLUMNS, DAY_AHEAD, INTRADAY, Delivery
from ingest.text import quoted
from models.errors import InputError
from models.market.calendar import Horizon, madrid_time
from models.market.rules import THREE_SESSIONS_FROM, rules_on

# Spain's price and Portugal's, by period. Periods below 1 lie in the day before.
Prices = Mapping[int, tuple[float, float]]
FIRST_YEAR, LAST_YEAR = 1998, 2100
_WHOLE_DAY_SESSIONS = (1, 2)
_USUAL_PRICE = re.compile(r"-?\d{1,4}(\.\d\d?)?", re.ASCII)
_PRICE = re.compile(r"[+-]?(\d{1,6}([.,]\d*)?|[.,]\d+)([eE][+-]0\d)?", re.ASCII)
_GROUPED_PRICE = re.compile(r"[+-]?\d{1,2}(\.\d{3},|,\d{3}\.| \d{3}[.,])\d+", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][.,]\d{3}")


def market_day(year: int, month: int, day: int, place: str) -> date:
    """That date, or an InputError that names `place` if it cannot be a market day."""
    try:
        if FIRST_YEAR <= year <= LAST_YEAR:
            return date(year, month, day)
    except ValueError:
        pass
    raise InputError(f"{place}: {year}-{month}-{day} is not a market day; get the file again.")


def read_price(cell: str, place: str, in_cents_per_kwh: bool = False) -> float:
    """A cell in EUR/MWh. OMIE gives two decimals of that, or three of a cent per kWh."""
    if not in_cents_per_kwh and _USUAL_PRICE.fullmatch(cell):
        return float(cell)
    text = cell.strip().replace("\u2212", "-").replace("\u00a0", " ")
    if _GROUPED_PRICE.fullmatch(text):
        text = re.sub("[., ]", "", text, count=1)
    elif not in_cents_per_kwh and _MAYBE_THOUSANDS.fullmatch(text) and not text.endswith("0"):
        raise InputError(
            f"{place}: price {quoted(cell)} is ambiguous: its mark may be for decimals or for "
            "thousands. Use the file as OMIE gives it."
        )
    if not _PRICE.fullmatch(text):
        raise InputError(f"{place}: {quoted(cell)} is not a price; get the file again.")
    price = float(text.replace(",", "."))
    return round(price * 10, 6) if in_cents_per_kwh else price


def horizon_of(day: date, session: int | None) -> Horizon:
    """The periods of that day's intraday auctions, or with no session of its day-ahead auction."""
    return Horizon.of(day, rules_on(day).intraday_minutes if session else None)


def third_session_start(day: date) -> int | None:
    """The period at noon, where session 3 starts; None while there were six sessions."""
    horizon = horizon_of(day, session=3)
    return horizon.periods - horizon.periods_in(12) + 1 if day >= THREE_SESSIONS_FROM else None


def period_from_day_before(period: int, day: date) -> int:
    """A period of the day before `day`, renumbered so that its last is 0."""
    return period - Horizon.of(day - timedelta(1), rules_on(day).intraday_minutes).periods


def auction_delivery(
    prices: Prices, day: date, session: int | None, source: str, version: int, name: str
) -> Delivery:
    """One auction's rows. An intraday auction with no prices is one that did not take place."""
    horizon = horizon_of(day, session)
    if prices or not session:
        _require_whole(prices, day, session, name)
    periods = np.array(sorted(prices), dtype=np.int64)
    midnight = np.datetime64(madrid_time(day).replace(tzinfo=None), "us")
    starts = midnight + (periods - 1) * np.timedelta64(horizon.minutes, "m")
    count = 2 * len(periods)
    columns = {
        "zone": ["ES"] * len(periods) + ["PT"] * len(periods),
        "day": np.full(count, np.datetime64(day)),
        "period": np.tile(periods, 2),
        "start_utc": pl.Series(np.tile(starts, 2)).dt.replace_time_zone("UTC"),
        "minutes": np.full(count, horizon.minutes),
        "price": np.array([prices[period] for period in periods]).T.ravel(),
    } | ({"session": np.full(count, session)} if session else {})
    feed = INTRADAY if session else DAY_AHEAD
    subject = f"{day} session {session}" if session else str(day)
    rows = pl.DataFrame(columns, COLUMNS[feed])
    return Delivery(feed, source, rows, day, session, version, subject)


def joined(auctions: Sequence[Delivery], name: str) -> Delivery:
    """One delivery of the auctions that a file holds. Their versions are no longer known."""
    first = auctions[0]
    if len(auctions) == 1:
        return first
    if any(auction.feed != first.feed for auction in auctions):
        raise InputError(f"{name} joins day-ahead and intraday files; keep one kind a file.")
    distinct: dict[str, pl.DataFrame] = {}
    for auction in auctions:
        if not distinct.setdefault(auction.subject, auction.rows).equals(auction.rows):
            raise InputError(f"{name} has {auction.subject} twice with different prices; keep one.")
    sessions = sorted({f"session {auction.session}" for auction in auctions if auction.session})
    rows = pl.concat(distinct.values(), rechunk=True)
    return Delivery(first.feed, first.source, rows, subject=", ".join(sessions))


def _require_whole(prices: Prices, day: date, session: int | None, name: str) -> None:
    horizon = horizon_of(day, session)
    latest_start = 1
    if session and session not in _WHOLE_DAY_SESSIONS:
        latest_start = third_session_start(day) or horizon.periods
    first = min([latest_start, *prices])
    missing = [period for period in range(first, horizon.periods + 1) if period not in prices]
    whole = f"{day} has {horizon.periods} periods of {horizon.minutes} minutes"
    if missing:
        more = f" and {len(missing) - 1} more are" if len(missing) > 1 else " is"
        raise InputError(
            f"{name} is incomplete: {whole}, but period {missing[0]}{more} missing. "
            "Get the file again."
        )
    if max(prices) > horizon.periods:
        raise InputError(f"{name} has a period {max(prices)}, but {whole}. Get the file again.")
