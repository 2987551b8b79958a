"""The feeds' rows, read back as the history that fans and settlements work from."""

from datetime import date

import polars as pl

from models.scenarios.history import CANCELLED, FUTURES, PRICES, SERIES_ROWS, History
from sql.store import Store

_RANKED = "ORDER BY authority, version, raw_file_id"

# A reply from REE may stop short. Part of a day is on record, but nothing is bid or settled on it.
_DAY_AHEAD = f"""
    SELECT r.* FROM day_ahead_rows AS r JOIN raw_files USING (raw_file_id)
    SEMI JOIN (
        SELECT raw_file_id, day FROM day_ahead_rows WHERE zone = $1 AND day BETWEEN $2 AND $3
        GROUP BY raw_file_id, day HAVING sum(minutes) = minutes_in(day)
    ) USING (raw_file_id, day)
    WHERE zone = $1 {_RANKED}, start_utc
"""
# Until 2024 the first session also traded the last hours of the day before: periods below 1.
_INTRADAY = f"""
    SELECT r.* FROM intraday_rows AS r JOIN raw_files USING (raw_file_id)
    WHERE zone = $1 AND day BETWEEN $2 AND $3 AND session = 1 AND period >= 1
        AND day IN (
            SELECT day FROM intraday_prices
            WHERE zone = $1 AND day BETWEEN $2 AND $3 AND session = 1
        )
    {_RANKED}, start_utc
"""
# Installed wind holds until the next figure, so one from before the first day still counts.
_SERIES = """
    FROM series_rows WHERE day <= $2 AND (day >= $1 OR series = 'wind_capacity_mw')
    ORDER BY raw_file_id, series, start_utc
"""
_FUTURES = """
    FROM futures_rows WHERE zone = $1 AND trade_date BETWEEN $2 AND $3
    ORDER BY raw_file_id, trade_date, contract
"""
_CANCELLED = """
    FROM cancelled_auctions WHERE session = 1 AND day BETWEEN $1 AND $2 ORDER BY raw_file_id, day
"""


def load_history(
    store: Store, zone: str, first_day: date | None = None, last_day: date | None = None
) -> History:
    """Every revision of the rows of those days. REE's series are the same for both zones."""
    days = [first_day or date(1900, 1, 1), last_day or date(9000, 1, 1)]
    with store.read() as session:
        return History(
            day_ahead=_shaped(session.frame(_DAY_AHEAD, [zone, *days]), PRICES),
            intraday=_shaped(session.frame(_INTRADAY, [zone, *days]), PRICES),
            series=_shaped(session.frame(_SERIES, days), SERIES_ROWS),
            futures=_shaped(session.frame(_FUTURES, [zone, *days]), FUTURES),
            cancelled=_shaped(session.frame(_CANCELLED, days), CANCELLED),
        )


def is_simulated(store: Store) -> bool:
    """Whether this home holds a simulated market. It never holds real data as well."""
    with store.read() as session:
        return bool(session.value("SELECT bool_or(simulated) FROM raw_files"))


def _shaped(rows: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    return rows.select(pl.col(name).cast(kind) for name, kind in schema.items())
