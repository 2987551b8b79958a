"""Alerts, and the attempts to send them."""

from datetime import date, datetime, timedelta

from sql.frames import new_owner
from sql.store import Row, Session

_RETRY_FOR = timedelta(hours=24)
_SAME_ALERT = """
    SELECT count(*) FROM alert_log ANTI JOIN alert_withdrawals USING (alert_id)
    WHERE kind = ? AND portfolio IS NOT DISTINCT FROM ? AND day IS NOT DISTINCT FROM ? AND cause = ?
"""
# A minute after each of the first ten failures, then ten. What was withdrawn is not sent any more,
# and word of a withdrawal goes only where the alert went.
_DUE = """
    SELECT a.* FROM alert_log AS a ANTI JOIN alert_withdrawals USING (alert_id)
    LEFT JOIN (
        SELECT alert_id, bool_or(delivered) AS delivered,
            max(tried_at) + to_minutes(if(count(*) < 10, 1, 10)) AS retry_at
        FROM alert_deliveries WHERE channel = $1 GROUP BY alert_id
    ) USING (alert_id)
    WHERE kind != 'test' AND raised_at > $2
        AND (delivered IS NULL OR (NOT delivered AND retry_at <= $3))
        AND (withdraws_alert_id IS NULL OR withdraws_alert_id IN (
            SELECT alert_id FROM alert_deliveries WHERE channel = $1 AND delivered
        ))
    ORDER BY alert_id
"""
_STANDING = "FROM alert_log ANTI JOIN alert_withdrawals USING (alert_id)"


def save_once(session: Session, alert: Row) -> None:
    key = [alert[name] for name in ("kind", "portfolio", "day", "cause")]
    if not session.value(_SAME_ALERT, key):
        save(session, alert)


def save(session: Session, alert: Row) -> int:
    return new_owner(session, "alert_log", "alert_id", alert).id


def open_for(session: Session, portfolio: str, day: date) -> list[Row]:
    query = "FROM messages SEMI JOIN open_alerts USING (alert_id) WHERE portfolio = ? AND day = ?"
    return session.frame(query, [portfolio, day]).to_dicts()


def open_at_gate(session: Session, portfolio: str, gate: datetime) -> list[Row]:
    """What that gate's own runs have raised, and not its deadlines."""
    query = """
        FROM messages SEMI JOIN open_alerts USING (alert_id)
        WHERE portfolio = ? AND gate_at = ? AND NOT from_deadline
    """
    return session.frame(query, [portfolio, gate]).to_dicts()


def open_from_deadlines(session: Session, since: date) -> list[Row]:
    return session.frame(f"{_STANDING} WHERE from_deadline AND day >= ?", [since]).to_dicts()


def announcements(session: Session, portfolio: str, day: date) -> list[Row]:
    """The messages that the day's offers are ready, unless they were withdrawn."""
    where = "kind IN ('offers_ready', 'offers_replaced') AND portfolio = ? AND day = ?"
    return session.frame(f"{_STANDING} WHERE {where}", [portfolio, day]).to_dicts()


def save_withdrawal(session: Session, alert_id: int, reason: str, now: datetime) -> bool:
    """False if it was withdrawn already."""
    if session.value("SELECT count(*) FROM alert_withdrawals WHERE alert_id = ?", [alert_id]):
        return False
    row = {"alert_id": alert_id, "reason": reason, "withdrawn_at": now}
    session.insert("alert_withdrawals", row)
    return True


def due_on(session: Session, channel: str, now: datetime) -> list[Row]:
    return session.frame(_DUE, [channel, now - _RETRY_FOR, now]).to_dicts()


def save_delivery(
    session: Session, alert_id: int, channel: str, delivered: bool, now: datetime
) -> None:
    row = {"alert_id": alert_id, "channel": channel, "delivered": delivered, "tried_at": now}
    session.insert("alert_deliveries", row)
