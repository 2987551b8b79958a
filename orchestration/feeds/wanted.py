"""Which days to ask a server for: those that are missing, or may have been corrected since."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from ingest.feeds.delivery import CO2, DAY_AHEAD, FUTURES, GAS, INTRADAY, SERIES
from ingest.feeds.series import FORECASTS, IMBALANCE_PRICES, OUTPUTS
from ingest.feeds.timetable import CORRECTIONS_END_HOUR, due_times
from ingest.ree.indicators import RESERVE_SPLIT_FROM, SERIES_OF
from models.market.calendar import ZONES, days_between, gate, madrid_day, madrid_time
from sql import feed_status
from sql.store import Store

# OMIE's day-ahead file has both zones, so Spain's stands for both.
_ITEMS = {
    DAY_AHEAD: ("ES",),
    INTRADAY: ("session 1", "session 2", "session 3"),
    SERIES: tuple(SERIES_OF.values()),
    FUTURES: ZONES,
    GAS: ("mibgas",),
    CO2: ("eua",),
}
_IMBALANCE_REVISED_FOR = timedelta(days=8)
_OVERDUE_AFTER = timedelta(days=1)
_ROUTINE_RECHECK = timedelta(hours=6)
_ROUTINE_RETRY_OF_OLD_GAPS = timedelta(days=7)


@dataclass(frozen=True)
class Wanted:
    """One item of a feed on one day. `item` is as in the view missing_days."""

    feed: str
    item: str
    day: date
    due_at: datetime
    held: bool = False
    version: int | None = None
    answered_at: datetime | None = None
    lacked_at: datetime | None = None

    @property
    def opens_at(self) -> datetime:
        """Before this, no server can have any of it."""
        if self.feed == DAY_AHEAD:
            return gate(self.day)
        if self.item in OUTPUTS:
            return madrid_time(self.day)
        return self.due_at - timedelta(hours=11 if self.item in FORECASTS else 1)

    @property
    def final_at(self) -> datetime:
        """After this, the publisher is not expected to change it."""
        if self.feed in (DAY_AHEAD, INTRADAY):
            return madrid_time(self.day) + timedelta(hours=CORRECTIONS_END_HOUR)
        if self.item in IMBALANCE_PRICES:
            return madrid_time(self.day) + _IMBALANCE_REVISED_FOR
        return self.opens_at

    @property
    def was_late(self) -> bool:
        """Seen missing when it mattered. A forecast has only an hour's grace before the gate."""
        if self.lacked_at is None:
            return False
        if self.item in FORECASTS:
            return self.lacked_at >= self.due_at
        return madrid_day(self.lacked_at) > madrid_day(self.due_at)

    def is_overdue(self, now: datetime) -> bool:
        return now >= self.due_at + _OVERDUE_AFTER


def wanted_days(
    store: Store,
    feed: str,
    first: date,
    last: date,
    now: datetime,
    routine: bool,
    last_session: int = 1,
) -> list[Wanted]:
    """Newest first. A `routine` fetch serves the daily job, and asks for less: of the intraday
    auctions, for those up to `last_session`."""
    held = {(i, d): v for i, d, v in feed_status.complete_days(store, feed, first, last).rows()}
    answers = {(i, d): t for i, d, *t in feed_status.last_answers(store, feed, first, last).rows()}
    items = _ITEMS[feed][:last_session] if routine and feed == INTRADAY else _ITEMS[feed]
    candidates = (
        Wanted(
            feed,
            item,
            day,
            due_at,
            (item, day) in held,
            held.get((item, day)),
            *answers.get((item, day), ()),
        )
        for item in items
        for day, due_at in _published_days(feed, item, days_between(first, last))
    )
    wanted = (want for want in candidates if _worth_asking(want, now, routine))
    return sorted(wanted, key=lambda want: want.day, reverse=True)


def by_month(wanted: Sequence[Wanted]) -> list[list[Wanted]]:
    """One request's worth each: an item's days within a calendar month."""
    months: dict[tuple[str, int, int], list[Wanted]] = {}
    for want in wanted:
        months.setdefault((want.item, want.day.year, want.day.month), []).append(want)
    return list(months.values())


def _published_days(feed: str, item: str, days: list[date]) -> Iterator[tuple[date, datetime]]:
    if feed in (FUTURES, CO2):
        days = [day for day in days if day.isoweekday() <= 5]
    if item == "reserve_up_price":
        days = [day for day in days if day >= RESERVE_SPLIT_FROM]
    return zip(days, due_times(feed, item, days), strict=True)


def _worth_asking(want: Wanted, now: datetime, routine: bool) -> bool:
    since = now - want.answered_at if want.answered_at else timedelta.max
    if not want.held:
        settled = want.answered_at is not None and want.is_overdue(want.answered_at)
        recent = now < want.final_at
        return not (routine and settled and not recent and since < _ROUTINE_RETRY_OF_OLD_GAPS)
    is_auction = want.feed in (DAY_AHEAD, INTRADAY)
    if is_auction and want.version is None:  # REE stands in until OMIE's own file comes
        return not routine or since >= _ROUTINE_RECHECK
    if now < want.final_at:
        return is_auction and (not routine or since >= _ROUTINE_RECHECK)
    return want.answered_at is not None and want.answered_at < want.final_at
