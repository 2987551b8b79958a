"""OMIE's marginalpdbc and marginalpibc files: `year;month;day;period;Portugal;Spain;`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from pathlib import PurePath

from ingest.feeds.auctions import (
    Prices,
    auction_delivery,
    joined,
    market_day,
    period_from_day_before,
    read_price,
    third_session_start,
)
from ingest.feeds.delivery import Delivery
from ingest.tables.grid import Row
from ingest.text import quoted
from models.errors import InputError

SOURCE = "omie"
_HEADERS = {"MARGINALPDBC": False, "MARGINALPDBCPT": False, "MARGINALPIBC": True}
# Browsers put " (1)" before or after the version.
_NAME = re.compile(r"_(\d{4})(\d\d)(\d\d)(0[1-7])?(?!\d)(?:[^.]*\.([1-9]\d?)(?!\d))?", re.ASCII)
_COUNT = re.compile(r"\s*(\d{1,4})(?:[.,]0{1,2})?\s*", re.ASCII)
_Dated = dict[tuple[date, int], tuple[float, float]]


def header_of(cells: list[str]) -> str | None:
    """The file's opening label, such as MARGINALPDBC, if this row is one."""
    label = "".join(cells).strip().strip(";,").upper()
    return label if label in _HEADERS else None


def parse_price_file(rows: list[Row], name: str, session: int | None = None) -> Delivery:
    """One day's file, or several joined. `session` is for intraday files whose name lacks it."""
    rows = list(_parted(rows))
    starts = [at for at, (_, cells) in enumerate(rows) if header_of(cells)]
    kinds = {_HEADERS[header] for at in starts if (header := header_of(rows[at][1]))}
    if len(kinds) > 1:
        raise InputError(f"{name} joins day-ahead and intraday files; keep one kind a file.")
    title = [row for row in rows[: starts[0]] if row[1][0].strip().isdigit() or _is_end(row[1])]
    body = title + [row for row in rows[starts[0] :] if not header_of(row[1])]
    if sum(_is_end(cells) for _, cells in body) < len(starts):
        raise InputError(f"{name} is cut off: it lacks OMIE's closing '*'. Get the file again.")
    if kinds == {False}:
        days: dict[date, _Dated] = defaultdict(dict)
        for (day, period), prices in _read_rows(body, name).items():
            days[day][day, period] = prices
        return joined([_auction(d, False, None, name) for d in days.values() or [{}]], name)
    if len(starts) == 1:
        return _auction(_read_rows(body, name), True, session, name)
    # An old session also trades hours of the day before, so only the headers part the auctions.
    files = [_read_rows(rows[a + 1 : b], name) for a, b in pairwise([*starts, len(rows)])]
    if not all(files):
        raise InputError(f"{name} joins a session with no rows, and so no day; import it apart.")
    return joined([_auction(dated, True, session, name, joins=True) for dated in files], name)


def _parted(rows: list[Row]) -> Iterator[Row]:
    """A file with no last line end runs its '*' into the next file's header."""
    for number, cells in rows:
        if cells[0].startswith("*") and header_of([cells[0][1:], *cells[1:]]):
            yield from ((number, ["*"]), (number, [cells[0][1:]]))
        else:
            yield number, cells


def _auction(
    dated: _Dated, intraday: bool, session: int | None, name: str, joins: bool = False
) -> Delivery:
    named = None if joins else _NAME.search(PurePath(name).name)
    if dated:
        day = max(day for day, _ in dated)
    elif named and intraday:
        day = market_day(int(named[1]), int(named[2]), int(named[3]), name)
    else:
        remedy = "Its name must tell the day" if intraday else "Get the file again"
        raise InputError(f"{name} has no prices. {remedy}.")
    if named and "".join(named.group(1, 2, 3)) != f"{day:%Y%m%d}":
        named = None
    prices = _by_period(dated, day, intraday, name)
    if intraday:
        session = int(named[4]) if named and named[4] else session or _session(prices, day, name)
    version = int(named[5]) if named and named[5] else 1
    return auction_delivery(prices, day, session if intraday else None, SOURCE, version, name)


def price_file_text(
    day: date,
    spain: Iterable[float],
    portugal: Iterable[float] | None = None,
    intraday: bool = False,
    first_period: int = 1,
) -> str:
    """A whole day's prices as OMIE writes them, leaving out the periods before `first_period`."""
    spain = list(spain)
    pairs = zip(spain if portugal is None else portugal, spain, strict=True)
    rows = [f"{day:%Y;%m;%d};{n};{pt:.2f};{es:.2f};" for n, (pt, es) in enumerate(pairs, start=1)]
    rows = rows[first_period - 1 :]
    return "\r\n".join(["MARGINALPIBC;" if intraday else "MARGINALPDBC;", *rows, "*", ""])


def _is_end(cells: list[str]) -> bool:
    return "".join(cells).strip() == "*"


def _read_rows(rows: list[Row], name: str) -> _Dated:
    dated: _Dated = {}
    for number, cells in (row for row in rows if not _is_end(row[1])):
        place = f"{name}, row {number}"
        year, month, day, period = _read_counts(cells, place)
        key = market_day(year, month, day, place), period
        prices = read_price(cells[5], place), read_price(cells[4], place)
        if period < 1:
            raise InputError(f"{place}: periods count from 1; get the file again.")
        if dated.setdefault(key, prices) != prices:
            raise InputError(
                f"{place}: period {period} is given twice for {key[0]} with different prices; "
                "keep the right row."
            )
    return dated


def _read_counts(cells: list[str], place: str) -> list[int]:
    counts = [count for count in map(_count, cells[:4]) if count is not None]
    if len(counts) < 4 or len(cells) < 6 or "".join(cells[6:]).strip():
        raise InputError(
            f"{place}: {quoted(';'.join(cells))} is not year;month;day;period;Portugal;Spain. "
            "Get the file again."
        )
    return counts


@lru_cache(maxsize=1024)
def _count(cell: str) -> int | None:
    return int(found[1]) if (found := _COUNT.fullmatch(cell)) else None


def _by_period(dated: _Dated, day: date, intraday: bool, name: str) -> Prices:
    prices = {}
    for (row_day, period), pair in dated.items():
        if row_day != day:
            period = period_from_day_before(period, day)
            if not intraday or row_day != day - timedelta(1) or period > 0:
                raise InputError(f"{name} mixes {row_day} and {day}; keep one day a file.")
        prices[period] = pair
    return prices


def _session(prices: Prices, day: date, name: str) -> int:
    """Only the third session, which starts at noon, can be told by its rows."""
    if min(prices, default=0) == third_session_start(day):
        return 3
    raise InputError(
        f"{name}: neither the name nor the rows tell which intraday session this is. "
        f"Name it marginalpibc_{day:%Y%m%d}SS.1, or give --session."
    )
