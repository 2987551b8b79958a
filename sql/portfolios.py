"""Portfolio files as they were when a day was bid."""

import hashlib
from datetime import datetime
from statistics import fmean

from models.market.products import PEAK_HOURS
from models.portfolio.dated import Future
from models.portfolio.portfolio import Portfolio
from sql.frames import new_owner
from sql.store import Row, Session


def save_version(
    session: Session, portfolio: Portfolio, text: str, path: str, now: datetime
) -> int:
    """The id of this text, stored anew only if it differs from the portfolio's latest."""
    latest = session.row(
        "FROM portfolio_versions WHERE portfolio = ? ORDER BY portfolio_version_id DESC LIMIT 1",
        [portfolio.name],
    )
    if latest and latest["text"] == text:
        return latest["portfolio_version_id"]
    row = {"portfolio": portfolio.name, "zone": portfolio.zone, "path": path, "text": text}
    row |= {"sha256": hashlib.sha256(text.encode()).hexdigest()}
    version = new_owner(
        session, "portfolio_versions", "portfolio_version_id", {**row, "stored_at": now}
    )
    for future in portfolio.future:
        session.insert("portfolio_futures", {version.column: version.id} | _terms(future))
    return version.id


def _terms(future: Future) -> Row:
    """A future's columns of the table `portfolio_futures`. The `mw` of a list is its mean."""
    first_day, last_day = future.delivery
    by_hour = future.mw if isinstance(future.mw, list) else None
    if future.is_peak_load:
        all_day = future.mw if isinstance(future.mw, list) else [future.mw] * 24
        by_hour = [mw * (PEAK_HOURS[0] <= hour < PEAK_HOURS[1]) for hour, mw in enumerate(all_day)]
    return {
        "future": future.id,
        "first_day": first_day,
        "last_day": last_day,
        "mw": fmean(future.mw) if isinstance(future.mw, list) else future.mw,
        "price": future.price,
        "settlement": future.settlement,
        "is_peak_load": future.is_peak_load,
        "mw_by_hour": by_hour,
    }


def version_row(session: Session, portfolio_version_id: int) -> Row:
    query = "FROM portfolio_versions WHERE portfolio_version_id = ?"
    return session.frame(query, [portfolio_version_id]).row(0, named=True)
