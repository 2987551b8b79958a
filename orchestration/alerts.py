"""Alerts and messages: to the store, then once to each channel. Nothing here can fail a bid."""

import hashlib
import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date, datetime
from pathlib import Path
from urllib.parse import urlsplit

from filelock import FileLock

from models.errors import MibelError
from models.market.calendar import MADRID, Horizon, gate
from orchestration import clock
from orchestration.home import Home
from orchestration.settings import read_settings, settings_or_defaults
from sql import alerts as alert_store
from sql.store import Row, StoreError

HEADLINES = {
    "solver_failed": "the solver failed",
    "time_limit": "the solve ran out of time",
    "infeasible": "the day is infeasible",
    "failed_check": "a check failed",
    "missing_feed": "a feed is missing",
    "no_offers": "no valid offers",
    "no_later_offers": "no offers for a later auction",
    "partial_offers": "some units have no later offers",
    "outdated": "the offers are of an earlier file",
    "unknown_state": "the units' state is assumed",
    "bad_input": "a file needs correcting",
    "run_failed": "a run failed",
    "test": "test alert",
    "offers_ready": "offers are ready",
    "offers_replaced": "offers are REPLACED",
    "withdrawn": "an alert is withdrawn",
}
_ANNOUNCEMENTS = ("offers_ready", "offers_replaced")
_SENT_FILES = ("orders.csv", "nominations.csv")
_PERIODS = re.compile(r"\bperiods? (\d{1,3})(?: to (\d{1,3}))?\b(?! ?[(:]\d| to \d)")
FILE_REMEDY = "Correct the file, try it with `mibel check`, and run again."
_SENDING_TURN_SECONDS = 30


@dataclass(frozen=True)
class Alert:
    """`link` is to the run unless given. `attachment` is a file's path.

    `gate_at` is the gate that it is about, unless that is the day-ahead one.
    """

    kind: str
    cause: str
    remedy: str
    portfolio: str | None = None
    day: date | None = None
    run_id: str | None = None
    link: str | None = None
    attachment: str | None = None
    from_deadline: bool = False
    gate_at: datetime | None = None


def raise_alert(home: Home, alert: Alert) -> None:
    """Record it, unless the same one is open. `send_due` sends it."""
    settings = settings_or_defaults(home)
    link = alert.link or settings.link_to(alert.run_id)
    row = asdict(alert) | {"link": link, "raised_at": clock.now()}
    try:
        with home.store.write() as session:
            alert_store.save_once(session, row)
    except StoreError:
        # With a full disk, a message that may repeat is better than none.
        for url in settings.channels:
            send(url, row, home.is_demo)


def withdraw(home: Home, alerts: Sequence[Row], reason: str) -> None:
    """Mark these rows of `alert_log` as no longer holding, and say so where an alert went."""
    if not alerts:
        return
    now = clock.now()
    with suppress(StoreError), home.store.write() as session:
        for alert in alerts:
            is_new = alert_store.save_withdrawal(session, alert["alert_id"], reason, now)
            if is_new and alert["kind"] not in _ANNOUNCEMENTS:
                raised = alert["raised_at"].astimezone(MADRID)
                cause = f"{reason} The alert of {raised:%H:%M} no longer holds: {alert['cause']}"
                row = {name: alert[name] for name in ("portfolio", "day", "link", "gate_at")}
                row |= {"kind": "withdrawn", "cause": cause, "remedy": "Nothing needs doing."}
                row |= {"withdraws_alert_id": alert["alert_id"], "raised_at": now}
                alert_store.save(session, row)


def with_clock_times(text: str, day: date) -> str:
    """Such as "periods 37 to 40 (09:00 to 10:00)"."""
    horizon = Horizon.of(day)
    edges = [f"{start.astimezone(MADRID):%H:%M}" for start in horizon.starts_utc] + ["24:00"]

    def timed(found: re.Match[str]) -> str:
        first, last = int(found[1]), int(found[2] or found[1])
        if not 1 <= first <= last <= horizon.periods:
            return found[0]
        return f"{found[0]} ({edges[first - 1]} to {edges[last]})"

    return _PERIODS.sub(timed, text)


def send_due(home: Home) -> list[str]:
    """Send what each channel has not taken yet. Returns what the user should be told."""
    try:
        channels = read_settings(home).channels
        if not channels or not home.store.path.exists():
            return []
        with FileLock(home.store.path.with_name("alerts.lock"), timeout=_SENDING_TURN_SECONDS):
            dead = [url for url in channels if not _send_due_on(home, url)]
    except (MibelError, OSError) as error:
        return [f"Alerts could not be sent, and will be tried again. {error}"]
    return [f"{channel_name(url)} did not take an alert. It will be tried again." for url in dead]


def try_channels(home: Home) -> dict[str, bool]:
    """Whether each channel took a test alert. One that did not is not tried again."""
    settings, now = read_settings(home), clock.now()
    alert = Alert("test", "Someone ran `mibel alerts test`.", "Nothing needs doing.")
    row = asdict(alert) | {"link": settings.link_to(None), "raised_at": now}
    taken = {channel_name(url): send(url, row, home.is_demo) for url in settings.channels}
    with home.store.write() as session:
        alert_id = alert_store.save(session, row)
        for channel, delivered in taken.items():
            alert_store.save_delivery(session, alert_id, channel, delivered, now)
    return taken


def send(url: str, alert: Row, simulated: bool) -> bool:
    import apprise

    logging.getLogger("apprise").disabled = True  # its messages can quote the address's secret
    portfolio, day = alert["portfolio"] or "all portfolios", alert["day"] or "any day"
    label = "mibel (simulated)" if simulated else "mibel"
    title = f"{label}: {HEADLINES[alert['kind']]}: {portfolio}, {day}"
    is_news = alert["kind"] in (*_ANNOUNCEMENTS, "withdrawn", "test")
    kind = apprise.NotifyType.INFO if is_news else apprise.NotifyType.FAILURE
    text = apprise.NotifyFormat.TEXT
    with suppress(Exception):  # a channel's plug-in may raise anything
        channel, files = apprise.Apprise(), _attached(alert["attachment"]) or None
        return channel.add(url) and bool(
            channel.notify(_body(alert), title, notify_type=kind, body_format=text, attach=files)
        )
    return False


def _attached(attachment: str | None) -> list[str]:
    """The file, after those beside it that are sent to the market."""
    if not attachment:
        return []
    files = [*map(Path(attachment).with_name, _SENT_FILES), Path(attachment)]
    return [str(file) for file in dict.fromkeys(files) if file.is_file()]


def _body(alert: Row) -> str:
    day, is_announcement = alert["day"], alert["kind"] in _ANNOUNCEMENTS
    lines = {
        "Portfolio": alert["portfolio"] or "all portfolios",
        "Delivery day": day or "any day",
        "Time": f"{alert['raised_at'].astimezone(MADRID):%H:%M on %Y-%m-%d}, Madrid",
    }
    if day:
        closes = alert.get("gate_at") or gate(day)
        tense = "closes" if clock.now() < closes else "closed"
        lines["Gate"] = f"{tense} at {closes.astimezone(MADRID):%H:%M on %Y-%m-%d}"
    labels = ("Offers", "Next", "Report") if is_announcement else ("Cause", "Remedy", "Run")
    lines |= zip(labels, (alert["cause"], alert["remedy"], alert["link"]), strict=True)
    return "\n".join(f"{label}: {text}" for label, text in lines.items())


def channel_name(url: str) -> str:
    """Tells channels apart without their secrets, which some services put where the host goes."""
    digest = hashlib.sha256(url.encode()).hexdigest()[:6]
    with suppress(ValueError):
        return f"{urlsplit(url).scheme or 'channel'} ({digest})"
    return f"channel ({digest})"


def _send_due_on(home: Home, url: str) -> bool:
    channel = channel_name(url)
    with home.store.read() as session:
        due = alert_store.due_on(session, channel, clock.now())
    for alert in due:
        delivered = send(url, alert, home.is_demo)
        with home.store.write() as session:
            alert_store.save_delivery(session, alert["alert_id"], channel, delivered, clock.now())
        if not delivered:
            return False
    return True
