"""Backtests: their runs, the days walked, and the totals."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from sql.frames import Owner, new_owner
from sql.store import Row, Session

_PLACE = ["day", "start_states"]
_SHORTFALL_DAYS = """
    SELECT count(DISTINCT day)
    FROM (SELECT day, unnest(notes) AS note FROM backtest_days WHERE backtest_id = ?)
    WHERE regexp_matches(note, '^The (fan|perfect|mean|yesterday) plan ')
"""
_LINES_BY_UNIT = """
    SELECT unit, source, sum(profit_eur) AS eur FROM backtest_lines WHERE backtest_id = ?
    GROUP BY unit, source ORDER BY unit, sum(eur) OVER (PARTITION BY source) DESC, source
"""
# The generic unit has no ceiling of its own, and goes with the company's contracts.
_UNITS = """
    SELECT unit, sum(profit_eur) AS realized, coalesce(sum(ceiling_profit), 0) AS ceiling
    FROM (
        SELECT CASE WHEN count(ceiling_profit) OVER (PARTITION BY unit) > 0 THEN unit END AS unit,
            profit_eur, ceiling_profit
        FROM backtest_units WHERE backtest_id = ?
    )
    GROUP BY unit
    HAVING unit IS NOT NULL OR round(realized) <> 0 OR round(ceiling) <> 0 ORDER BY unit NULLS LAST
"""


def find(session: Session, sha256: str) -> int | None:
    return session.value("SELECT max(backtest_id) FROM backtest_runs WHERE sha256 = ?", [sha256])


def begin(session: Session, row: Row) -> int:
    return new_owner(session, "backtest_runs", "backtest_id", row).id


def load_steps(session: Session, backtest_id: int) -> list[Row]:
    return Owner(session, "backtest_id", backtest_id).load("backtest_steps").to_dicts()


def save(session: Session, backtest_id: int, steps: Sequence[Row], linked: Sequence[Row]) -> None:
    """Add what is not there yet: two commands may be walking the same backtest."""
    run = Owner(session, "backtest_id", backtest_id)
    for table, rows, key in (("backtest_steps", steps, _PLACE), ("backtest_links", linked, "day")):
        stored = run.load(table)
        new = pl.DataFrame(
            [[row.get(name) for name in stored.columns] for row in rows],
            stored.schema,
            orient="row",
        )
        run.save(table, new.join(stored, on=key, how="anti", maintain_order="left"))


def has_ceiling(session: Session, backtest_id: int) -> bool:
    query = "SELECT count(*) > 0 FROM backtest_ceilings WHERE backtest_id = ?"
    return session.value(query, [backtest_id])


def save_ceiling(session: Session, backtest_id: int, rows: pl.DataFrame) -> None:
    """Unless another command has just done so."""
    if not has_ceiling(session, backtest_id):
        Owner(session, "backtest_id", backtest_id).save("backtest_ceilings", rows)


def ids(session: Session) -> list[int]:
    return session.frame("SELECT backtest_id FROM backtest_runs ORDER BY 1").to_series().to_list()


def days(session: Session, backtest_id: int) -> pl.DataFrame:
    query = "FROM backtest_day_details WHERE backtest_id = ? ORDER BY day"
    return session.frame(query, [backtest_id])


def lines_by_unit(session: Session, backtest_id: int) -> pl.DataFrame:
    """Unit, source and EUR over all its days, from the largest income to the largest cost."""
    return session.frame(_LINES_BY_UNIT, [backtest_id])


def units(session: Session, backtest_id: int) -> list[Row]:
    return session.frame(_UNITS, [backtest_id]).to_dicts()


def summary(session: Session, backtest_id: int) -> Row:
    """Its row of `backtest_details`, with the days on each step of the fan's method, and the
    number of days on which some plan fell short."""
    query = "FROM backtest_details WHERE backtest_id = ?"
    row = session.frame(query, [backtest_id]).row(0, named=True)
    methods = session.frame(
        "SELECT method_used, count(*) FROM backtest_days WHERE backtest_id = ? "
        "GROUP BY ALL ORDER BY 2 DESC, 1",
        [backtest_id],
    )
    return row | {
        "days": row["days"] or 0,
        "methods_used": dict(methods.iter_rows()),
        "shortfall_days": session.value(_SHORTFALL_DAYS, [backtest_id]),
    }


def totals(session: Session, backtest_id: int, first_day: date, last_day: date) -> Row | None:
    query = "FROM backtest_totals(?, ?) WHERE backtest_id = ?"
    return session.row(query, [first_day, last_day, backtest_id])
