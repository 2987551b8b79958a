"""What should be there by now, and is not."""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import product

from ingest.feeds.series import FORECASTS
from ingest.http.publishers import TOKEN_VARIABLE
from ingest.http.server import Outcome
from models.errors import InputError
from models.market.calendar import MADRID, madrid_day, madrid_time
from orchestration.alerts import Alert
from orchestration.daily.task import Task
from orchestration.home import Home
from orchestration.portfolios import Source, find_sources
from orchestration.settings import read_settings, settings_or_defaults
from orchestration.watch.gates import days_in_play, overdue_at_gates, results_due_from
from orchestration.watch.morning import day_bid_at, uses_forecasts
from sql import watch
from sql.alerts import open_from_deadlines
from sql.overview import last_failure
from sql.store import Row, Session

_FORECASTS_EXPECTED_FOR = timedelta(days=7)
_WATCHED_FOR = timedelta(days=7)


def overdue(home: Home, now: datetime) -> list[Alert]:
    """The wording of a cause stays the same all day, so that its alert goes out once."""
    settings, sources = settings_or_defaults(home), find_sources(home)
    local, day = now.astimezone(MADRID).time(), day_bid_at(now)
    alerts = list(_bad_settings(home, day))
    with home.store.read() as session:
        if local >= settings.bid_at:
            since = madrid_time(madrid_day(now), settings.bid_at.hour, settings.bid_at.minute)
            alerts += _failing_feeds(session, day, since)
        if local >= settings.offers_due_at and sources:
            alerts += _missing_prices(session, madrid_day(now))
            for source in sources:
                alerts += _missing_offers(session, source, day)
                alerts += _missing_forecasts(session, source, day)
        needed_from = results_due_from(sources, day)
        if (local >= settings.results_due_at and sources) or (needed_from and now >= needed_from):
            alerts += _missing_prices(session, day)
        for source, each in product(sources, days_in_play(now)):
            alerts += overdue_at_gates(session, Task(home, source, each), now)
    return [replace(alert, from_deadline=True) for alert in alerts]


def no_longer_overdue(home: Home, now: datetime) -> list[Row]:
    """The open alerts of `overdue` whose cause has gone, whatever the time of day."""
    with home.store.read() as session:
        opened = open_from_deadlines(session, madrid_day(now) - _WATCHED_FOR)
    if not opened:
        return []
    settings, sources, holding = settings_or_defaults(home), find_sources(home), list[Alert]()
    with home.store.read() as session:
        for day in {alert["day"] for alert in opened}:
            eve, bid_at = day - timedelta(days=1), settings.bid_at
            holding += _bad_settings(home, day)
            holding += _failing_feeds(session, day, madrid_time(eve, bid_at.hour, bid_at.minute))
            holding += _missing_prices(session, day)
            for source in sources:
                holding += _missing_offers(session, source, day)
                holding += overdue_at_gates(session, Task(home, source, day), now)
                holding += _missing_forecasts(session, source, day)
    causes = {(alert.portfolio, alert.day, alert.cause) for alert in holding}
    unbid = {(alert.portfolio, alert.day) for alert in holding if alert.kind == "no_offers"}
    return [
        row
        for row in opened
        if (row["portfolio"], row["day"], row["cause"]) not in causes
        and not (row["kind"] == "no_offers" and (row["portfolio"], row["day"]) in unbid)
    ]


def _bad_settings(home: Home, day: date) -> Iterator[Alert]:
    try:
        read_settings(home)
    except InputError as error:
        yield Alert("bad_input", str(error), "Correct it; until then the defaults hold.", day=day)


def _failing_feeds(session: Session, day: date, since: datetime) -> Iterator[Alert]:
    for answer in watch.last_answers(session, since):
        if Outcome(answer["outcome"]).is_failure:
            cause = f"The feed {answer['feed']} fails: {answer['outcome'].replace('_', ' ')}."
            yield Alert("missing_feed", cause, answer["message"], day=day)


def _missing_prices(session: Session, day: date) -> Iterator[Alert]:
    if not watch.newest_price_file(session, day):
        remedy = f"Run `mibel fetch --from {day} --to {day}`, or `mibel import` OMIE's file."
        yield Alert("missing_feed", f"The day-ahead prices of {day} are overdue.", remedy, day=day)


def _missing_offers(session: Session, source: Source, day: date) -> Iterator[Alert]:
    if watch.standing_inputs(session, source.name, day) is None:
        why = last_failure(session, source.name, day) or "No bid has finished."
        cause, path = f"There are no valid offers. {why}", shlex.quote(str(source.path))
        remedy = f"Run `mibel bid {path} --day {day}` before 12:00, or offer by hand."
        last_run = session.value(
            "SELECT arg_max(run_id, alert_id) FROM alert_log WHERE portfolio = ? AND day = ?",
            [source.name, day],
        )
        yield Alert("no_offers", cause, remedy, source.name, day, last_run)


def _missing_forecasts(session: Session, source: Source, day: date) -> Iterator[Alert]:
    """A desk that runs on OMIE alone is not told so every day."""
    lately = watch.newest_series_files(session, FORECASTS, day - _FORECASTS_EXPECTED_FOR, day)
    held = watch.newest_series_files(session, FORECASTS, day, day)
    expected = FORECASTS if os.environ.get(TOKEN_VARIABLE) else lately
    with suppress(InputError):
        if set(expected) - set(held) and uses_forecasts(source.read()[0]):
            cause = "REE's next-day forecasts are overdue, so the fan is made without them."
            remedy = "Review the offers. They are made again if the forecasts come in time."
            yield Alert("missing_feed", cause, remedy, source.name, day)
