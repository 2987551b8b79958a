"""When to fetch, and when to bid again before the gate."""

import hashlib
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from ingest.feeds.series import FORECASTS
from models.errors import InputError
from models.market.calendar import MADRID, gate, madrid_day
from models.portfolio.portfolio import Portfolio
from models.scenarios.farms.output import forecast_series
from models.scenarios.past.indices import prices_at_gate
from orchestration.home import Home
from orchestration.portfolios import Source
from orchestration.settings import settings_or_defaults
from sql import actuals, watch
from sql.feeds import load_index_prices, load_indices

FETCH_EVERY_MINUTES = 10
_HOURLY_FETCH_MINUTE = 40
_RESULTS_FROM = time(12, 50)
_SCHEDULES_TURN = timedelta(minutes=2)
_RETRY_SECONDS = 600


@dataclass(frozen=True)
class Due:
    """A run that is due. One with the same `key` is never launched again."""

    source: Source
    day: date
    reason: str
    key: str


def day_bid_at(instant: datetime) -> date:
    return madrid_day(instant) + timedelta(days=1)


def fetch_is_due(home: Home, instant: datetime) -> bool:
    """Every hour, and more often while tomorrow's forecasts or prices are awaited."""
    local, day = instant.astimezone(MADRID).time(), day_bid_at(instant)
    settings = settings_or_defaults(home)
    with home.store.read() as session:
        forecasts = watch.newest_series_files(session, FORECASTS, day, day)
        priced = watch.newest_price_file(session, day)
    before_rebid = settings.bid_at < local < settings.last_rebid_at
    return (
        local.minute == _HOURLY_FETCH_MINUTE
        or (before_rebid and len(forecasts) < len(FORECASTS))
        or (local >= _RESULTS_FROM and not priced)
    )


def rebid_due(home: Home, source: Source, now: datetime) -> Due | None:
    settings, day = settings_or_defaults(home), day_bid_at(now)
    scheduled = datetime.combine(madrid_day(now), settings.bid_at, MADRID)
    if not scheduled + _SCHEDULES_TURN <= now < gate(day):
        return None
    with home.store.read() as session:
        standing = watch.standing_inputs(session, source.name, day)
        forecasts = watch.newest_series_files(session, FORECASTS, day, day)
        prices = watch.newest_price_file(session, madrid_day(now))
        programme = actuals.newest_programme_file(session, source.name, madrid_day(now))
    portfolio, text = _as_it_is(source)
    digest = hashlib.sha256(text.encode()).hexdigest()[:12]
    if standing is None:
        attempt = int(now.timestamp()) // _RETRY_SECONDS
        return Due(source, day, "there are no offers yet", f"{digest} attempt {attempt}")
    if standing["sent"] or now.astimezone(MADRID).time() > settings.last_rebid_at:
        return None
    if text != standing["text"]:
        return Due(source, day, "the file has changed", f"{digest} after {standing['solve_id']}")
    wanted = forecasts.values() if portfolio and uses_forecasts(portfolio) else ()
    own = _own_forecast_files(home, portfolio, day) if portfolio else []
    if (newest := max([prices, *wanted, *own])) > standing["last_raw_file_id"]:
        return Due(source, day, "a forecast or a price came late", f"file {newest}")
    if programme > standing["last_raw_file_id"]:
        return Due(source, day, "today's matched programme came late", f"file {programme}")
    if portfolio and (files := _newer_index_files(home, portfolio, day, standing["solve_id"])):
        return Due(source, day, "a gas or CO2 price came late", f"index files {files}")
    return None


def _own_forecast_files(home: Home, portfolio: Portfolio, day: date) -> list[int]:
    if not (names := [forecast_series(farm) for farm in portfolio.farms]):
        return []
    with home.store.read() as session:
        return list(watch.newest_series_files(session, names, day, day).values())


def _newer_index_files(home: Home, portfolio: Portfolio, day: date, solve_id: int) -> list[int]:
    """The files of the prices that a bid would use now, where that solve had others."""
    with home.store.read() as session:
        used = load_index_prices(session, solve_id)
    if not used:
        return []
    latest = prices_at_gate(portfolio, day, load_indices(home.store))
    return [price.raw_file_id for price in latest if price not in used]


def uses_forecasts(portfolio: Portfolio) -> bool:
    settings = portfolio.scenarios
    return settings.use_ree_forecasts and (settings.method == "forecast" or bool(portfolio.farms))


def _as_it_is(source: Source) -> tuple[Portfolio | None, str]:
    """A broken file counts as changed: its run fails, and the alert says why."""
    try:
        return source.read()
    except InputError as error:
        return None, str(error)
