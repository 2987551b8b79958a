"""What the desk page asks of the store."""

from datetime import date

from models.units.generic.table import GENERIC_UNIT_ID
from sql.store import Row, Session


def open_alerts(session: Session, since: date) -> list[Row]:
    """Those for that delivery day or a later one, newest first."""
    query = "FROM open_alerts WHERE coalesce(day, raised_at::DATE) >= ? ORDER BY alert_id DESC"
    return session.frame(query, [since]).to_dicts()


def last_failure(session: Session, portfolio: str, day: date) -> str | None:
    """Why the day's last bid gave no valid offers. None if none has failed."""
    query = """
        SELECT cause FROM open_alerts WHERE portfolio = ? AND day = ? AND kind IN (
            'infeasible', 'solver_failed', 'failed_check', 'bad_input', 'run_failed', 'missing_feed'
        ) AND alert_id NOT IN (SELECT alert_id FROM alert_log WHERE from_deadline)
        ORDER BY alert_id DESC LIMIT 1
    """
    return session.value(query, [portfolio, day])


def nominations(session: Session, solve_id: int) -> set[str]:
    """Who delivers bilateral contracts in that solve: "generic", "own", both or neither."""
    query = """
        SELECT DISTINCT if(unit = ?, 'generic', 'own') AS who FROM bid_schedule
        WHERE solve_id = ? AND bilateral_mw > 0
    """
    return set(session.frame(query, [GENERIC_UNIT_ID, solve_id])["who"])


def month_so_far(session: Session, portfolio: str, first: date, last: date) -> Row:
    """Over the settled days of `first`'s month, up to `last`."""
    query = """
        SELECT count(*) AS days, sum(b.realized_profit) AS realized,
            sum(expected_profit) AS expected, count(*) FILTER (b.provisional) AS provisional_days,
            count(*) FILTER (basis = 'simulation') AS simulated_days
        FROM profit_bases AS b JOIN standing_solves USING (solve_id)
        WHERE b.portfolio = $1 AND b.day BETWEEN $2 AND least($3, last_day($2))
    """
    return session.frame(query, [portfolio, first, last]).row(0, named=True)


def recent_days(session: Session, portfolio: str, count: int) -> list[Row]:
    query = """
        SELECT s.day, expected_profit, realized_profit, basis
        FROM standing_solves AS s LEFT JOIN profit_bases USING (solve_id)
        WHERE s.portfolio = ? ORDER BY s.day DESC LIMIT ?
    """
    return session.frame(query, [portfolio, count]).to_dicts()
