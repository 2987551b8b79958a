"""The feeds' rows, read back as the history that fans and settlements work from."""

from collections.abc import Sequence
from dataclasses import astuple
from datetime import date

import polars as pl

from models.scenarios.past.history import CANCELLED, FUTURES, INDICES, PRICES, SERIES_ROWS, History
from models.scenarios.past.indices import IndexPrice
from sql.frames import Owner
from sql.store import Session, Store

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
# Portugal gets no price that is known to be Spain's: one from a publisher, or with a stated zone.
# The first row of a unit's own series comes whatever its day, to show that there is one.
_SERIES = """
    WITH first_of_units AS (
        SELECT min(rowid) FROM series_rows WHERE contains(series, '_mw:') GROUP BY series
    ),
    unzoned AS (
        SELECT raw_file_id FROM raw_files WHERE source = 'file' AND subject NOT LIKE '%zone %'
    )
    FROM series_rows
    WHERE (
            day <= $3 AND (day >= $2 OR series = 'wind_capacity_mw')
            OR rowid IN (FROM first_of_units)
        )
        AND CASE
            WHEN series LIKE '%price:PT' THEN $1 = 'PT'
            WHEN series LIKE '%price' AND series NOT LIKE '%:%'
                THEN $1 = 'ES' OR raw_file_id IN (FROM unzoned)
            ELSE true
        END
    ORDER BY raw_file_id, series, start_utc
"""
# All of them: an old price stands in for a missing one, and a later one shows a holiday.
_INDICES = """
    SELECT 'mibgas' AS "index", * FROM gas_rows UNION ALL SELECT 'eua', * FROM co2_rows
    ORDER BY raw_file_id, day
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
    """Every revision of the rows of those days. Spain's forecasts and output serve both zones."""
    days = [first_day or date(1900, 1, 1), last_day or date(9000, 1, 1)]
    with store.read() as session:
        return History(
            day_ahead=_shaped(session.frame(_DAY_AHEAD, [zone, *days]), PRICES),
            intraday=_shaped(session.frame(_INTRADAY, [zone, *days]), PRICES),
            series=_shaped(session.frame(_SERIES, [zone, *days]), SERIES_ROWS),
            futures=_shaped(session.frame(_FUTURES, [zone, *days]), FUTURES),
            cancelled=_shaped(session.frame(_CANCELLED, days), CANCELLED),
            indices=_shaped(session.frame(_INDICES), INDICES),
        )


def load_indices(store: Store) -> History:
    """A history of gas and CO2 prices alone."""
    with store.read() as session:
        return History(indices=_shaped(session.frame(_INDICES), INDICES))


def save_index_prices(session: Session, solve_id: int, prices: Sequence[IndexPrice]) -> None:
    columns = ["index_name", "price_day", "price", "raw_file_id"]
    rows = pl.DataFrame([astuple(price) for price in prices], columns, orient="row")
    Owner(session, "solve_id", solve_id).save("solve_index_prices", rows)


def load_index_prices(session: Session, solve_id: int) -> list[IndexPrice]:
    """The gas and CO2 prices on which that solve was made."""
    rows = Owner(session, "solve_id", solve_id).load("solve_index_prices")
    return [IndexPrice(*row) for row in rows.iter_rows()]


def is_simulated(store: Store) -> bool:
    """Whether this home holds a simulated market. It never holds real data as well."""
    with store.read() as session:
        return bool(session.value("SELECT bool_or(simulated) FROM raw_files"))


def _shaped(rows: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    return rows.select(pl.col(name).cast(kind) for name, kind in schema.items())
