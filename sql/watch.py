"""What the sensors ask of the store every few seconds, so each question is cheap."""

from collections.abc import Sequence
from datetime import date, datetime

from sql.store import Row, Session

# A day whose prices are in, with the newest file that has any of its results.
_RESULTS = """
    WITH newest AS (
        SELECT day, max(raw_file_id) AS raw_file_id FROM (
            SELECT day, raw_file_id FROM day_ahead_rows
            UNION ALL SELECT day, raw_file_id FROM intraday_rows
            UNION ALL SELECT day, raw_file_id FROM cancelled_auctions
            UNION ALL SELECT day, raw_file_id FROM series_rows
            UNION ALL SELECT day, raw_file_id FROM actual_rows
            -- An earlier price may stand in for the day's, and a later one shows a holiday.
            UNION ALL SELECT s.day, r.raw_file_id
            FROM (FROM solve_log SEMI JOIN solve_index_prices USING (solve_id)) AS s
            JOIN (FROM gas_rows UNION ALL FROM co2_rows) AS r
                ON r.day BETWEEN s.day - 7 AND s.day + 7
        ) WHERE day >= (SELECT min(day) FROM solve_log) AND day IN (SELECT day FROM day_ahead_rows)
        GROUP BY day
    )
    SELECT solve_id, s.portfolio, s.day, portfolio_version_id, outcome_sha256, raw_file_id
    FROM standing_solves AS s JOIN newest USING (day) LEFT JOIN settlements USING (solve_id)
    WHERE raw_file_id > coalesce(last_raw_file_id, 0)
    ORDER BY s.day DESC
"""
_LAST_ANSWERS = """
    SELECT feed, outcome, arg_max(message, asked_at) AS message FROM (
        FROM fetch_log WHERE asked_at >= ?
        QUALIFY row_number() OVER (PARTITION BY feed, item, day ORDER BY rowid DESC) = 1
    ) GROUP BY feed, outcome ORDER BY feed, outcome
"""


def solves_with_new_results(session: Session) -> list[Row]:
    """Standing solves that are not settled, or were settled before their day's newest file."""
    return session.frame(_RESULTS).to_dicts()


def standing_inputs(session: Session, portfolio: str, day: date) -> Row | None:
    """The standing solve, with its portfolio's text and the newest file that its fan could see."""
    query = """
        SELECT solve_id, last_raw_file_id, text,
            solve_id IN (SELECT solve_id FROM sending_log) AS sent
        FROM standing_solves AS s JOIN fans USING (fan_id)
        JOIN portfolio_versions AS v ON v.portfolio_version_id = s.portfolio_version_id
        WHERE s.portfolio = ? AND s.day = ?
    """
    return session.row(query, [portfolio, day])


def newest_price_file(session: Session, day: date) -> int:
    """0 if the day has no day-ahead prices."""
    query = "SELECT coalesce(max(raw_file_id), 0) FROM day_ahead_rows WHERE day = ?"
    return session.value(query, [day])


def newest_series_files(
    session: Session, names: Sequence[str], first: date, last: date
) -> dict[str, int]:
    """For those of the series that have rows in those days."""
    query = """
        SELECT series, max(raw_file_id) FROM series_rows
        WHERE day BETWEEN ? AND ? AND list_contains(?, lower(series)) GROUP BY series
    """
    return dict(session.frame(query, [first, last, [name.lower() for name in names]]).iter_rows())


def last_answers(session: Session, since: datetime) -> list[Row]:
    """Each outcome that is some day's last word from a feed's server, with one of its messages."""
    return session.frame(_LAST_ANSWERS, [since]).to_dicts()
