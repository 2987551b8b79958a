"""What the desk page shows."""

from datetime import date, datetime, timedelta
from typing import Any

from models.market import calendar
from models.market.calendar import MADRID, madrid_day
from orchestration.alerts import HEADLINES
from orchestration.assets.keys import tomorrow_job_name
from orchestration.export.folder import ORDERS, exported_solve_id
from orchestration.home import Home
from orchestration.names import file_name
from orchestration.portfolios import Source, find_sources
from orchestration.quality import status_in_words
from orchestration.report.page import render
from sql import bids, overview
from sql.store import Row, Session

_DOWNLOADS = (
    *("offers.xlsx", "orders.csv", "nominations.csv", "offers.csv"),
    *("intraday_offers.csv", "reserve_offers.csv"),
)
_RECENT_DAYS = 7


def overview_page(home: Home, now: datetime, ui_url: str) -> str:
    today, sources = madrid_day(now), find_sources(home)
    with home.store.read() as session:
        alerts = overview.open_alerts(session, today - timedelta(days=_RECENT_DAYS))
        cards = [_card(home, session, source, now) for source in sources]
    for alert in alerts:
        alert["headline"] = HEADLINES[alert["kind"]]
        alert["raised_at"] = alert["raised_at"].astimezone(MADRID)
    for card in cards:
        card["alerts"] = [alert for alert in alerts if alert["portfolio"] == card["name"]]
    names = {source.name for source in sources}
    return render(
        "desk.html",
        now=now.astimezone(MADRID),
        tomorrow=today + timedelta(days=1),
        cards=cards,
        alerts=[alert for alert in alerts if alert["portfolio"] not in names],
        simulated=home.is_demo,
        ui_url=ui_url,
    )


def _card(home: Home, session: Session, source: Source, now: datetime) -> dict[str, Any]:
    today = madrid_day(now)
    tomorrow, folder = today + timedelta(days=1), file_name(source.name)
    solve = bids.standing_row(session, source.name, tomorrow)
    exports = home.exports / folder
    is_exported = (
        solve is not None and exported_solve_id(exports / str(tomorrow)) == solve["solve_id"]
    )
    nominated = overview.nominations(session, solve["solve_id"]) if solve else set()
    files = [(tomorrow, name) for name in _DOWNLOADS if is_exported]
    # The last auction's orders are made on the delivery day itself.
    files += [
        (day, f"{step.name}/{ORDERS}")
        for day in (today, tomorrow)
        for step in source.steps
        if madrid_day(step.gate(day)) >= today
    ]
    return {
        "name": source.name,
        "folder": folder,
        "job": tomorrow_job_name(source),
        "solve": solve,
        "status": _status(solve, overview.last_failure(session, source.name, tomorrow)),
        "gate": _next_gate(source, nominated, now),
        "downloads": [(day, name) for day, name in files if (exports / str(day) / name).is_file()],
        "month": overview.month_so_far(session, source.name, today.replace(day=1), tomorrow),
        "days": overview.recent_days(session, source.name, _RECENT_DAYS),
    }


def _status(solve: Row | None, failure: str | None) -> dict[str, str]:
    if solve is None:
        return {"text": "No offers", "tone": "bad" if failure else "", "detail": failure or ""}
    made = f"{solve['made_at'].astimezone(MADRID):%H:%M}"
    detail = f"Solve {solve['solve_id']} of {made}, {status_in_words(solve)}."
    if solve["sent_at"]:
        text, tone = f"Sent, recorded at {solve['sent_at'].astimezone(MADRID):%H:%M}", "good"
    elif solve["status"] == "fallback":
        text, tone = "Fallback offers, not sent", "bad"
    else:
        text, tone = "Offers ready, not sent", "warn"
    return {"text": text, "tone": tone, "detail": detail}


def _next_gate(source: Source, nominated: set[str], now: datetime) -> dict[str, Any]:
    """`nominated` has "generic" and "own", if such units deliver bilateral contracts."""

    def gates(day: date) -> list[tuple[datetime, str]]:
        every = [
            ("generic" in nominated, calendar.generic_nomination_gate(day), "generic nominations"),
            (True, calendar.gate(day), "day-ahead offers"),
            ("own" in nominated, calendar.nomination_gate(day), "bilateral nominations"),
            *((True, step.gate(day), step.title) for step in source.gates),
        ]
        return [(at, f"{what} for {day}") for applies, at, what in every if applies and at > now]

    at, what = min(gate for n in (0, 1, 2) for gate in gates(madrid_day(now) + timedelta(days=n)))
    hours, minutes = divmod((at - now) // timedelta(minutes=1), 60)
    return {"at": at.astimezone(MADRID), "what": what, "left": f"{hours} h {minutes:02d} min"}
