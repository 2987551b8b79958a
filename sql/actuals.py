"""Matched programmes and meters, and what a settlement made of them."""

from datetime import date

import polars as pl

from models.settlement.actuals import Basis
from sql.frames import Owner, new_owner
from sql.store import Row, Session

_OF_DAY = "FROM actuals WHERE portfolio = ? AND day = ?"


def save_file(session: Session, record: Row, rows: pl.DataFrame) -> bool:
    """`record` is its row of `raw_files`. False if it is the portfolio's last file over again."""
    portfolio, days = record["subject"], rows["day"]
    held = session.frame(
        "FROM actuals WHERE portfolio = ? AND day BETWEEN ? AND ?",
        [portfolio, days.min(), days.max()],
    )
    held = held.with_columns(pl.col("start_utc").dt.convert_time_zone("UTC"))
    if rows.join(held, on=rows.columns, how="anti").is_empty():
        return False
    owner = new_owner(session, "raw_files", "raw_file_id", record)
    owner.save("actual_rows", rows.with_columns(portfolio=pl.lit(portfolio)))
    return True


def newest_version(session: Session, portfolio: str, day: date) -> int:
    """The highest version of OMIE's file that is stored for the day, or 0."""
    query = """
        SELECT coalesce(max(version), 0) FROM raw_files SEMI JOIN (
            FROM actual_rows WHERE portfolio = ? AND day = ?
        ) USING (raw_file_id) WHERE source = 'omie'
    """
    return session.value(query, [portfolio, day])


def load_day(session: Session, portfolio: str, day: date) -> pl.DataFrame:
    """`unit`, `kind`, `quarter` of the day from 0, `mw` and `raw_file_id`."""
    quarter = "date_diff('minute', madrid_time(day, 0), start_utc) // 15 AS quarter"
    query = f"SELECT unit, kind, {quarter}, mw, raw_file_id {_OF_DAY} ORDER BY ALL"
    return session.frame(query, [portfolio, day])


def newest_programme_file(session: Session, portfolio: str, day: date) -> int:
    """0 if the day has no matched programme."""
    query = f"SELECT coalesce(max(raw_file_id), 0) {_OF_DAY} AND kind = 'matched_mw'"
    return session.value(query, [portfolio, day])


def programme_behind(session: Session, later_id: int) -> int:
    """The newest file of the programme that those later offers were made on, or 0."""
    query = "SELECT coalesce(max(raw_file_id), 0) FROM later_programmes WHERE later_id = ?"
    return session.value(query, [later_id])


def save_basis(session: Session, settlement_id: int, basis: Basis) -> None:
    row = {"settlement_id": settlement_id, "basis": basis.name}
    row |= {"simulated_profit": basis.simulated_eur, "matched_profit": basis.matched_eur}
    session.insert("settlement_bases", row)
    Owner(session, "settlement_id", settlement_id).save("settlement_differences", basis.differences)


def basis_of(session: Session, portfolio: str, day: date) -> Row | None:
    """The day's row of `profit_bases`, with its `differences` by unit. None until settled."""
    if row := session.row("FROM profit_bases WHERE portfolio = ? AND day = ?", [portfolio, day]):
        query = """
            SELECT unit, kind, count(*) AS periods, min(period) AS first_period,
                round(sum((actual_mw - simulated_mw) * minutes / 60), 3) AS mwh
            FROM differences WHERE portfolio = ? AND day = ? GROUP BY ALL ORDER BY kind, unit
        """
        row["differences"] = session.frame(query, [portfolio, day]).to_dicts()
    return row
