"""The steps after the day-ahead auction: their offers, and the results of their auctions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from models.market.afrr import AfrrOffers
from models.market.afternoon import RESERVE, SESSIONS, SessionOffers, StepOffers
from models.portfolio.plant import UnitState
from models.scenarios.companions import RESERVE_SERIES
from models.scenarios.past.history import AUCTIONS
from models.scenarios.past.zones import in_zone
from sql.frames import Owner, new_owner
from sql.store import Row, Session, Store

# By step: the prefix of its offers' tables, and their type.
_KINDS: dict[str, tuple[str, type[StepOffers]]] = {RESERVE.name: ("afrr", AfrrOffers)}
_KINDS |= {step.name: ("session", SessionOffers) for step in SESSIONS.values()}
_AUCTIONS = """
    WITH priced AS (
        SELECT day, session, period, price, raw_file_id FROM intraday_prices
        WHERE zone = $1 AND day BETWEEN $2 AND $3 AND period >= 1
    )
    FROM priced UNION ALL BY NAME
    SELECT day, session, max(raw_file_id) AS raw_file_id
    FROM cancelled_auctions ANTI JOIN priced USING (day, session)
    WHERE day BETWEEN $2 AND $3 GROUP BY ALL
    ORDER BY day, session, period
"""
_NEWEST_INPUT = """
    SELECT coalesce(max(raw_file_id), 0) FROM (
        SELECT day, raw_file_id FROM day_ahead_rows
        UNION ALL SELECT day, raw_file_id FROM intraday_rows WHERE session <= $3
        UNION ALL SELECT day, raw_file_id FROM cancelled_auctions WHERE session <= $3
        UNION ALL SELECT day, raw_file_id FROM actuals WHERE portfolio = $1 AND kind = 'matched_mw'
        UNION ALL SELECT day, raw_file_id FROM series_rows WHERE regexp_matches(series, $4)
    ) WHERE day = $2
"""


def load_auctions(store: Store, zone: str, first_day: date, last_day: date) -> pl.DataFrame:
    """For `History.auctions`."""
    with store.read() as session:
        rows = session.frame(_AUCTIONS, [zone, first_day, last_day])
    return rows.select(pl.col(name).cast(kind) for name, kind in AUCTIONS.items())


def has_result(session: Session, day: date, number: int) -> bool:
    """Whether that intraday auction's prices are stored, or word that it did not take place."""
    query = """
        SELECT count(*) FROM (
            SELECT day, session FROM intraday_rows
            UNION ALL SELECT day, session FROM cancelled_auctions
        ) WHERE day = ? AND session = ?
    """
    return bool(session.value(query, [day, number]))


def newest_input_file(
    session: Session, portfolio: str, day: date, last_session: int, series: str
) -> int:
    """Of the day's auctions up to that one, its programme, and the series that match `series`."""
    return session.value(_NEWEST_INPUT, [portfolio, day, last_session, series])


def reserve_price_files(session: Session, zone: str, first_day: date, last_day: date) -> list[int]:
    """For up and for down, the newest file with that zone's prices in those days, or 0.

    As in `load_history`, a user's file that states no zone serves both.
    """
    query = """
        SELECT coalesce(max(raw_file_id), 0) FROM series_rows JOIN raw_files USING (raw_file_id)
        WHERE day BETWEEN $1 AND $2
            AND (series = $4 OR series = $3 AND source = 'file' AND subject NOT LIKE '%zone %')
    """
    return [
        session.value(query, [first_day, last_day, name, in_zone(name, zone)])
        for name in RESERVE_SERIES
    ]


def is_live(session: Session, portfolio: str, day: date) -> bool:
    """Whether the day was bid in time, or recorded as sent before its end. Else it is a replay."""
    query = "SELECT count(*) FROM live_days WHERE portfolio = ? AND day = ?"
    return bool(session.value(query, [portfolio, day]))


def save_step(
    session: Session, row: Row, offers: StepOffers | None, states: Mapping[str, UnitState]
) -> int:
    owner = new_owner(session, "step_log", "step_id", row)
    owner.save_states("step_states", states)
    if offers:
        owner.save_orders(_KINDS[row["step"]][0], offers)
    return owner.id


def step_row(session: Session, step_id: int) -> Row:
    return session.frame("FROM steps WHERE step_id = ?", [step_id]).row(0, named=True)


def row_of_run(session: Session, run_id: str, step: str) -> Row:
    return session.frame("FROM steps WHERE run_id = ? AND step = ?", [run_id, step]).row(named=True)


def last_attempt(session: Session, portfolio: str, day: date, step: str) -> Row | None:
    """With the `text` of the portfolio that it read."""
    query = """
        SELECT s.*, text FROM steps AS s JOIN portfolio_versions USING (portfolio_version_id)
        WHERE s.portfolio = ? AND day = ? AND step = ? ORDER BY step_id DESC LIMIT 1
    """
    return session.row(query, [portfolio, day, step])


def standing_rows(session: Session, portfolio: str, day: date) -> dict[str, Row]:
    """By step, in the order of their gates."""
    query = "FROM steps WHERE stands AND portfolio = ? AND day = ? ORDER BY gate_at"
    return {row["step"]: row for row in session.frame(query, [portfolio, day]).to_dicts()}


def load_offers(session: Session, row: Row) -> StepOffers:
    offers = Owner(session, "step_id", row["step_id"]).load_orders(*_KINDS[row["step"]])
    return replace(offers, notes=tuple(row["notes"]))


def load_states(session: Session, step_id: int) -> dict[str, UnitState]:
    return Owner(session, "step_id", step_id).load_states("step_states")


def save_settled(session: Session, settlement_id: int, step_ids: Sequence[int]) -> None:
    rows = pl.DataFrame({"step_id": pl.Series(step_ids, dtype=pl.Int64)})
    Owner(session, "settlement_id", settlement_id).save("settlement_steps", rows)


def is_settled_without_some(session: Session, settlement: Row, portfolio: str, day: date) -> bool:
    """Whether the day has standing offers that this row of `settlement_log` did not count."""
    counted = Owner(session, "settlement_id", settlement["settlement_id"]).load("settlement_steps")
    standing = {row["step_id"] for row in standing_rows(session, portfolio, day).values()}
    return not standing <= set(counted["step_id"])
