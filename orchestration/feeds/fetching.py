"""Downloads what the store lacks. A feed's trouble is reported, and never stops the others."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta

from ingest.feeds.delivery import CO2, DAY_AHEAD, FEEDS, FUTURES, GAS, INTRADAY, SERIES
from ingest.http.publishers import connect
from ingest.http.server import FetchError, Outcome
from ingest.omip.download import omip_day
from models.errors import InputError
from models.market.calendar import gate
from orchestration import clock
from orchestration.feeds.from_indices import fetch_index
from orchestration.feeds.from_omie import fetch_auctions
from orchestration.feeds.from_ree import fetch_series, fetch_stand_ins
from orchestration.feeds.loading import require_same_kind
from orchestration.feeds.report import FetchReport
from orchestration.feeds.run import Run
from orchestration.feeds.wanted import Wanted, wanted_days
from sql.store import Store

FIRST_MARKET_DAY = date(1998, 1, 1)
# How far back the daily job fills each feed, and how long it may take over it.
HISTORY_DAYS = {DAY_AHEAD: 365, INTRADAY: 90, SERIES: 365, FUTURES: 7, GAS: 7, CO2: 7}
_ROUTINE_SECONDS = {DAY_AHEAD: 120, INTRADAY: 40, SERIES: 60, FUTURES: 20, GAS: 10, CO2: 10}
_FEWEST_SECONDS = 10
_SHARE_OF_TIME_TO_GATE = 0.05
_STAND_IN_SECONDS = 20


def fetch_days(
    store: Store,
    first: date,
    last: date,
    *,
    feeds: Iterable[str] = FEEDS,
    routine: bool = False,
    last_session: int = 1,
    seconds: float = math.inf,
    progress: Callable[..., None] = lambda steps=1, total=None: None,
) -> FetchReport:
    """Days are delivery days, and trading days for futures and CO2. Each feed may take `seconds`.

    A `routine` fetch leaves out the intraday sessions after `last_session`, gaps that were asked
    for within the week, and checks for corrections that were made within hours.
    """
    if not FIRST_MARKET_DAY <= first <= last <= clock.today() + timedelta(days=366):
        raise InputError(
            f"Cannot fetch from {first} to {last}: give the earlier day first, and days from "
            f"{FIRST_MARKET_DAY} to a year ahead."
        )
    with store.read() as session:
        require_same_kind(session, simulated=False)
    plans = {
        feed: wanted_days(store, feed, first, last, clock.now(), routine, last_session)
        for feed in feeds
    }
    progress(0, sum(map(len, plans.values())))
    with connect() as publishers:
        run = Run(store, publishers, progress)
        for feed, wanted in plans.items():
            _allow(run, seconds)
            try:
                _FETCHERS[feed](run, _already_open(run, wanted))
            finally:
                run.write_log()
    return run.report


def fetch_for_day(
    store: Store, day: date, feeds: Iterable[str] = FEEDS, last_session: int = 1
) -> FetchReport:
    """What a bid or a settlement of that delivery day needs, newest first, in bounded time."""
    to_gate = (gate(day) - clock.now()).total_seconds()
    spare = max(_FEWEST_SECONDS, to_gate * _SHARE_OF_TIME_TO_GATE) if to_gate > 0 else math.inf
    report = FetchReport()
    for feed in feeds:
        first, last = days_needed(feed, day)
        seconds = min(_ROUTINE_SECONDS[feed], spare)
        report.add(
            fetch_days(
                store,
                first,
                last,
                feeds=[feed],
                routine=True,
                last_session=last_session,
                seconds=seconds,
            )
        )
    return report


def days_needed(feed: str, day: date) -> tuple[date, date]:
    """An offer may use futures sessions up to two days before delivery."""
    last = day - timedelta(days=2 if feed == FUTURES else 0)
    return max(FIRST_MARKET_DAY, last - timedelta(days=HISTORY_DAYS[feed])), last


def _allow(run: Run, seconds: float) -> None:
    for server in run.publishers.servers:
        server.deadline = time.monotonic() + seconds


def _already_open(run: Run, wanted: Sequence[Wanted]) -> list[Wanted]:
    now = clock.now()
    for want in wanted:
        if now < want.opens_at:
            run.advance()
            if not want.held:
                run.report.miss(want, Outcome.NOT_PUBLISHED, "It is not due to be published yet.")
    return [want for want in wanted if now >= want.opens_at]


def _fetch_prices(run: Run, wanted: Sequence[Wanted]) -> None:
    lacking = fetch_auctions(run, wanted)
    for_ree = [want for want, error in lacking if _ree_may_have(want, error)]
    if for_ree and math.isfinite(run.publishers.omie.deadline):
        _allow(run, _STAND_IN_SECONDS)
    found = fetch_stand_ins(run, for_ree) if for_ree else set()
    for want, error in lacking:
        if error and (error.outcome.is_failure or want not in found):
            run.failed(want, error)
        elif want in found:
            run.got(want, Outcome.STORED)
        else:
            run.lacked(want, "OMIE")


def _ree_may_have(want: Wanted, error: FetchError | None) -> bool:
    """Before the delivery day, OMIE's "not yet" is the ordinary answer, and would be REE's too."""
    if want.held or want.item not in ("ES", "session 1"):
        return False
    is_early = error is None or error.outcome == Outcome.NOT_PUBLISHED
    return not is_early or want.day <= clock.today()


def _fetch_futures(run: Run, wanted: Sequence[Wanted]) -> None:
    for want in wanted:
        try:
            if page := omip_day(run.publishers.omip, want.day, want.item):
                run.got(want, run.keep_one(page, [want]))
            else:
                run.lacked(want, "OMIP")
        except FetchError as error:
            run.failed(want, error)
        run.advance()


_FETCHERS = {
    DAY_AHEAD: _fetch_prices,
    INTRADAY: _fetch_prices,
    SERIES: fetch_series,
    FUTURES: _fetch_futures,
    GAS: fetch_index,
    CO2: fetch_index,
}
