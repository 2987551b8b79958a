"""One pandera schema a feed. It guards every write, and is the feed asset's blocking check."""

from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from ingest.feeds.auctions import FIRST_YEAR, LAST_YEAR, horizon_of
from ingest.feeds.delivery import (
    CO2,
    COLUMNS,
    DAY_AHEAD,
    FUTURES,
    GAS,
    INTRADAY,
    KEYS,
    SERIES,
    madrid_date,
    madrid_instant,
)
from ingest.feeds.indices import PRICE_RANGE
from ingest.feeds.series import LARGEST_VALUE, LOWEST_MW, NAMES, PORTUGUESE, UNIT_SERIES_PATTERN
from ingest.feeds.steps import CAPACITY
from ingest.own.futures import LARGEST_PRICE
from models.market.calendar import ZONES

_DAY, _START, _MINUTES = pl.col("day"), pl.col("start_utc"), pl.col("minutes")
_NAME, _VALUE = pl.col("series"), pl.col("value")


def _rule(name: str, holds: pl.Expr) -> pa.Check:
    return pa.Check(lambda data: data.lazyframe.select(holds.alias("holds")), name=name)


def _market_step(session: int | None) -> pa.Check:
    def holds(data: pa.PolarsData) -> pl.LazyFrame:
        days = data.lazyframe.select(_DAY.unique()).collect()["day"]
        steps = {day: horizon_of(day, session).minutes for day in days}
        return data.lazyframe.select(_MINUTES.eq(_DAY.replace_strict(steps, default=0)))

    return pa.Check(holds, name="minutes is the market's step on that day")


def _price_rules(session: int | None) -> list[pa.Check]:
    elapsed = pl.duration(minutes=(pl.col("period") - 1) * _MINUTES)
    first_hour = -24 if session else 0
    return [
        _rule("zone is ES or PT", pl.col("zone").is_in(ZONES)),
        _rule(f"price is within {LARGEST_PRICE:,} EUR/MWh", pl.col("price").abs() <= LARGEST_PRICE),
        _rule("start_utc is the period's start", _START.eq(madrid_instant(_DAY) + elapsed)),
        _rule(
            "the period lies in its day",
            _START.is_between(madrid_instant(_DAY, first_hour), madrid_instant(_DAY, 24), "left"),
        ),
        _market_step(session),
    ]


def _index_rules(feed: str) -> list[pa.Check]:
    lowest, highest = PRICE_RANGE[feed]
    return [
        _rule(
            f"price is from {lowest} to {highest:,}", pl.col("price").is_between(lowest, highest)
        ),
        _rule("the day is real", _DAY.dt.year().is_between(FIRST_YEAR, LAST_YEAR)),
    ]


_RULES = {
    GAS: _index_rules(GAS),
    CO2: _index_rules(CO2),
    DAY_AHEAD: _price_rules(session=None),
    INTRADAY: [*_price_rules(1), _rule("session is 1 to 7", pl.col("session").is_between(1, 7))],
    SERIES: [
        _rule(
            "the series is known",
            _NAME.is_in([*NAMES, *PORTUGUESE]) | _NAME.str.contains(UNIT_SERIES_PATTERN),
        ),
        _rule("day is the start's day in Madrid", _DAY.eq(madrid_date(_START))),
        _rule(
            "rows are whole hours or quarter-hours",
            _NAME.eq(CAPACITY) | (_MINUTES.is_in([15, 60]) & (_START.dt.minute() % _MINUTES == 0)),
        ),
        _rule(f"value is within {LARGEST_VALUE:,}", _VALUE.abs() <= LARGEST_VALUE),
        _rule("power is not negative", ~_NAME.str.contains("_mw") | (_VALUE >= LOWEST_MW)),
    ],
    FUTURES: [
        _rule(
            f"settlement_price is within {LARGEST_PRICE:,} EUR/MWh",
            pl.col("settlement_price").abs() <= LARGEST_PRICE,
        ),
        _rule("delivery ends after it begins", pl.col("first_day") <= pl.col("last_day")),
        _rule(
            "the trading day is real",
            pl.col("trade_date").dt.year().is_between(FIRST_YEAR, LAST_YEAR),
        ),
    ],
}

SCHEMAS = {
    feed: pa.DataFrameSchema(
        {name: pa.Column(kind) for name, kind in columns.items()},
        checks=_RULES[feed],
        unique=KEYS[feed],
        name=feed,
    )
    for feed, columns in COLUMNS.items()
}


def violations(feed: str, rows: pl.DataFrame) -> list[str]:
    """Each broken rule with its first row; empty when the rows are sound."""
    try:
        SCHEMAS[feed].validate(rows.select(*COLUMNS[feed]), lazy=True)
    except SchemaErrors as errors:
        firsts = errors.failure_cases.unique("check", keep="first", maintain_order=True)
        return [_describe(case, rows, feed) for case in firsts.iter_rows(named=True)]
    return []


def _describe(case: dict[str, Any], rows: pl.DataFrame, feed: str) -> str:
    broken = f"breaks the rule '{case['check']}'"
    if case["index"] is None:
        return f"column {case['column']} {broken}"
    row = rows.select(*COLUMNS[feed]).row(case["index"], named=True)
    return f"the row ({', '.join(f'{name} {value}' for name, value in row.items())}) {broken}"
