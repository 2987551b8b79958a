"""Alerts, and the attempts to send them."""

from datetime import datetime, timedelta

from sql.frames import new_owner
from sql.store import Row, Session

_RETRY_FOR = timedelta(hours=24)
_SAME_ALERT = """
    SELECT count(*) FROM alert_log
    WHERE kind = ? AND portfolio IS NOT DISTINCT FROM ? AND day IS NOT DISTINCT FROM ? AND cause = ?
"""
# A minute after each of the first ten failures, then ten.
_DUE = """
    SELECT a.* FROM alert_log AS a
    LEFT JOIN (
        SELECT alert_id, bool_or(delivered) AS delivered,
            max(tried_at) + to_minutes(if(count(*) < 10, 1, 10)) AS retry_at
        FROM alert_deliveries WHERE channel = $1 GROUP BY alert_id
    ) USING (alert_id)
    WHERE kind != 'test' AND raised_at > $2
        AND (delivered IS NULL OR (NOT delivered AND retry_at <= $3))
    ORDER BY alert_id
"""


def save_once(session: Session, alert: Row) -> None:
    key = [alert[name] for name in ("kind", "portfolio", "day", "cause")]
    if not session.value(_SAME_ALERT, key):
        save(session, alert)


def save(session: Session, alert: Row) -> int:
    return new_owner(session, "alert_log", "alert_id", alert).id


def due_on(session: Session, channel: str, now: datetime) -> list[Row]:
    return session.frame(_DUE, [channel, now - _RETRY_FOR, now]).to_dicts()


def save_delivery(
    session: Session, alert_id: int, channel: str, delivered: bool, now: datetime
) -> None:
    row = {"alert_id": alert_id, "channel": channel, "delivered": delivered, "tried_at": now}
    session.insert("alert_deliveries", row)
