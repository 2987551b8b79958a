"""What loading a file needs from the store. All of it runs inside the caller's transaction."""

from collections.abc import Collection
from datetime import date

import polars as pl

from sql.store import Session

# For each feed: its table, what identifies a row, and the column that holds its day.
_TABLES = {
    "day_ahead": ("day_ahead_rows", "zone, day, start_utc", "day"),
    "intraday": ("intraday_rows", "zone, day, session, start_utc", "day"),
    "series": ("series_rows", "series, start_utc", "day"),
    "futures": ("futures_rows", "zone, trade_date, contract", "trade_date"),
    "gas": ("gas_rows", "day", "day"),
    "co2": ("co2_rows", "day", "day"),
}


def files_with(session: Session, hashes: Collection[str]) -> pl.DataFrame:
    return session.frame(
        """
        SELECT sha256, subject, version FROM raw_files
        WHERE sha256 IN (SELECT unnest(string_split(?, ' ')))
        """,
        [" ".join(hashes)],
    )


def latest_hash(session: Session, name: str) -> str | None:
    return session.value(
        "SELECT arg_max(sha256, raw_file_id) FROM raw_files WHERE name = ?", [name]
    )


def holds_other_kind(session: Session, simulated: bool) -> bool:
    """Whether simulated files would land among real ones, or real among simulated."""
    return session.value("SELECT count(*) > 0 FROM raw_files WHERE simulated != ?", [simulated])


def standing_rows(session: Session, feed: str, first_day: date, last_day: date) -> pl.DataFrame:
    """The latest revision of each row from each authority."""
    table, key, day = _TABLES[feed]
    return session.frame(
        f"""
        SELECT r.*, authority, version FROM {table} AS r JOIN raw_files USING (raw_file_id)
        WHERE {day} BETWEEN ? AND ?
        QUALIFY row_number() OVER (
            PARTITION BY {key}, authority ORDER BY version DESC, raw_file_id DESC
        ) = 1
        """,
        [first_day, last_day],
    )


def append_rows(session: Session, feed: str, rows: pl.DataFrame) -> None:
    session.append(_TABLES[feed][0], rows)
