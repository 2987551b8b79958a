"""Portfolio files as they were when a day was bid."""

import hashlib
from datetime import datetime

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
        first_day, last_day = future.delivery
        terms = {"first_day": first_day, "last_day": last_day, "mw": future.mw}
        session.insert(
            "portfolio_futures",
            {version.column: version.id, "future": future.id, "price": future.price} | terms,
        )
    return version.id


def version_row(session: Session, portfolio_version_id: int) -> Row:
    query = "FROM portfolio_versions WHERE portfolio_version_id = ?"
    return session.frame(query, [portfolio_version_id]).row(0, named=True)
