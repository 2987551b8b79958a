"""What a parser makes of one file, whatever its source."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from models.errors import InputError
from models.scenarios.past.history import INSTANT

DAY_AHEAD, INTRADAY, SERIES, FUTURES = FEEDS = ("day_ahead", "intraday", "series", "futures")
# Only a desk whose portfolios follow an index needs these.
GAS, CO2 = INDEX_FEEDS = ("gas", "co2")

_PRICES: dict[str, Any] = {
    "zone": pl.String,
    "day": pl.Date,
    "period": pl.Int64,
    "start_utc": INSTANT,
    "minutes": pl.Int64,
    "price": pl.Float64,
}
COLUMNS: dict[str, dict[str, Any]] = {
    DAY_AHEAD: _PRICES,
    INTRADAY: _PRICES | {"session": pl.Int64},
    SERIES: {
        "series": pl.String,
        "day": pl.Date,
        "start_utc": INSTANT,
        "minutes": pl.Int64,
        "value": pl.Float64,
    },
    FUTURES: {
        "zone": pl.String,
        "trade_date": pl.Date,
        "contract": pl.String,
        "first_day": pl.Date,
        "last_day": pl.Date,
        "settlement_price": pl.Float64,
    },
    GAS: {"day": pl.Date, "price": pl.Float64},
    CO2: {"day": pl.Date, "price": pl.Float64},
}
KEYS = {
    DAY_AHEAD: ["zone", "day", "start_utc"],
    INTRADAY: ["zone", "day", "session", "start_utc"],
    SERIES: ["series", "start_utc"],
    FUTURES: ["zone", "trade_date", "contract"],
    GAS: ["day"],
    CO2: ["day"],
}
DAY_COLUMN = dict.fromkeys(COLUMNS, "day") | {FUTURES: "trade_date"}
VALUE_COLUMN = dict.fromkeys(COLUMNS, "price") | {SERIES: "value", FUTURES: "settlement_price"}

# Where two sources price one period, the higher wins, whatever the order of loading.
_AUTHORITY = {"omie": 3, "omie_report": 2, "esios": 1, "redata": 0, "entsoe": 0, "file": -1}


class NotUsedError(InputError):
    """A sound file of a kind or a series that the product has no use for."""


@dataclass(frozen=True)
class Hints:
    """What the user says about files that do not say it themselves.

    `zone` is the bidding zone, `clock` a time zone's name, and `index` "mibgas" or "eua".
    """

    farm: str | None = None
    session: int | None = None
    zone: str | None = None
    clock: str | None = None
    index: str | None = None


@dataclass(frozen=True)
class RawFile:
    """A file's bytes. `origin` is a path, or an address without its credentials."""

    name: str
    origin: str
    content: bytes


@dataclass(frozen=True, eq=False)
class Delivery:
    """One feed's rows from one file, with the columns COLUMNS[feed].

    `day` is set when the file is one auction's. `subject` is what the bytes alone do not say,
    such as the farm. `notes` tell the user what was assumed or left out.
    """

    feed: str
    source: str
    rows: pl.DataFrame
    day: date | None = None
    session: int | None = None
    version: int = 1
    subject: str = ""
    notes: tuple[str, ...] = ()

    @property
    def authority(self) -> int:
        return _AUTHORITY[self.source] if self.feed in (DAY_AHEAD, INTRADAY) else 0

    @property
    def days(self) -> set[date]:
        return {self.day} if self.day else set(self.rows[DAY_COLUMN[self.feed]].unique())


@dataclass(frozen=True, eq=False)
class Parsed:
    """A file, and one delivery that was read from it."""

    raw: RawFile
    delivery: Delivery

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.raw.content).hexdigest()


def madrid_date(instant: pl.Expr) -> pl.Expr:
    """An instant's date on Madrid's clock."""
    return instant.dt.convert_time_zone("Europe/Madrid").dt.date()


def madrid_instant(day: pl.Expr, hours: int | pl.Expr = 0) -> pl.Expr:
    """That many hours on Madrid's clock from the day's midnight, in UTC."""
    clock = day.cast(pl.Datetime("us")) + pl.duration(hours=hours)
    return clock.dt.replace_time_zone("Europe/Madrid").dt.convert_time_zone("UTC")
