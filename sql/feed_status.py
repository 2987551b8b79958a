"""What each feed holds and what its server has said, for deciding what to ask next."""

from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from sql.store import Store

_VIEWS = {
    "day_ahead": ("day_ahead_prices", "day"),
    "intraday": ("intraday_prices", "day"),
    "series": ("series_values", "day"),
    "futures": ("futures_prices", "trade_date"),
    "gas": ("gas_prices", "day"),
    "co2": ("co2_prices", "day"),
}
Answer = tuple[datetime, str, str, date, str, str]


def complete_days(store: Store, feed: str, first: date, last: date) -> pl.DataFrame:
    """`item` and `day`, with the `version` of OMIE's own file where there is one."""
    with store.read() as session:
        return session.frame(
            """
            SELECT item, day, version FROM feed_days LEFT JOIN (
                SELECT subject, max(version) AS version FROM raw_files
                WHERE feed = $1 AND source LIKE 'omie%' GROUP BY subject
            ) ON subject = day::VARCHAR || if(feed = 'intraday', ' ' || item, '')
            WHERE feed = $1 AND day BETWEEN $2 AND $3 AND complete
            """,
            [feed, first, last],
        )


def last_answers(store: Store, feed: str, first: date, last: date) -> pl.DataFrame:
    """For each item and day: when its server last answered, and when it last lacked the day."""
    with store.read() as session:
        return session.frame(
            """
            SELECT item, day, max(asked_at) AS answered_at,
                max(asked_at) FILTER (outcome IN ('not_published', 'no_data')) AS lacked_at
            FROM fetch_log
            WHERE feed = ? AND day BETWEEN ? AND ?
                AND outcome IN ('stored', 'unchanged', 'not_published', 'no_data')
            GROUP BY item, day
            """,
            [feed, first, last],
        )


def log_answers(store: Store, answers: Sequence[Answer]) -> None:
    columns = ["asked_at", "feed", "item", "day", "outcome", "message"]
    if answers:
        with store.write() as session:
            session.append("fetch_log", pl.DataFrame(answers, columns, orient="row"))


def current_rows(store: Store, feed: str, first: date, last: date) -> pl.DataFrame:
    view, day = _VIEWS[feed]
    with store.read() as session:
        return session.frame(f"FROM {view} WHERE {day} BETWEEN ? AND ?", [first, last])


def days_imported(store: Store, feed: str) -> list[date]:
    """The days whose standing rows come from a table of the user's own."""
    view, day = _VIEWS[feed]
    with store.read() as session:
        rows = session.frame(f"SELECT DISTINCT {day} FROM {view} WHERE source = 'file'")
    return rows[day].to_list()


def standing_failures(
    store: Store, feed: str, first: date, last: date, outcomes: Sequence[str]
) -> list[tuple[str, str]]:
    """The outcome and message of the days still missing whose last request ended so."""
    asked = [feed, first, last, list(outcomes)]
    where = "WHERE feed = ? AND day BETWEEN ? AND ? AND list_contains(?, {})"
    with store.read() as session:
        # The view is slow, and most stores have no failure to look up.
        if not session.value(f"SELECT count(*) FROM fetch_log {where.format('outcome')}", asked):
            return []
        query = "SELECT DISTINCT last_outcome, last_message FROM missing_days"
        return session.frame(f"{query} {where.format('last_outcome')} ORDER BY ALL", asked).rows()
