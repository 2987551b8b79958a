"""OMIE's TXT reports: a title, the periods across, and one row for each quantity."""

import re
from datetime import date
from itertools import pairwise

from ingest.feeds.auctions import (
    auction_delivery,
    joined,
    market_day,
    period_from_day_before,
    read_price,
)
from ingest.feeds.delivery import Delivery, NotUsedError
from ingest.tables.grid import Row
from ingest.text import plain, quoted
from models.errors import InputError

SOURCE = "omie_report"
_DAY = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-](\d{4})|(\d{4})-(\d\d)-(\d\d)(?:T00:00:00)?", re.ASCII)
_PERIOD = re.compile(r"(\d{1,3})|H(\d\d?)Q([1-4])", re.ASCII | re.IGNORECASE)


def is_title(cells: list[str]) -> bool:
    """Whether this row opens one of OMIE's reports."""
    return re.match(r"om(ie|el)_mercado_de_electricidad", plain(cells[0])) is not None


def parse_report(rows: list[Row], name: str) -> Delivery:
    """One report of prices, or several joined."""
    later = [at for at, (_, cells) in enumerate(rows) if is_title(cells)][1:]
    return joined([_auction(rows[a:b], name) for a, b in pairwise([0, *later, len(rows)])], name)


def _auction(rows: list[Row], name: str) -> Delivery:
    title = next(cells for _, cells in rows if is_title(cells))
    day, session = _read_title(title, name)
    periods = _read_periods(rows, day, session, name)
    spain, portugal = (_read_prices(row, periods, name) for row in _price_rows(rows, name))
    if spain.keys() != portugal.keys():
        odd = min(spain.keys() ^ portugal.keys())
        raise InputError(f"{name}: period {odd} has a price for one zone only; get the file again.")
    prices = {period: (spain[period], portugal[period]) for period in spain}
    return auction_delivery(prices, day, session, SOURCE, 1, name)


def _read_title(cells: list[str], name: str) -> tuple[date, int | None]:
    dates = [(n, found) for n, cell in enumerate(cells) if (found := _DAY.fullmatch(cell.strip()))]
    if not dates:
        kind = next((cell.strip() for cell in reversed(cells[2:]) if cell.strip()), "")
        if kind and not plain(kind).startswith("precio_del_mercado"):
            raise NotUsedError(_another_kind(kind, name))
        raise InputError(f"{name}: the report's title has no delivery day; get the file again.")
    at, found = dates[0]
    parts = found.group(3, 2, 1) if found[1] else found.group(4, 5, 6)
    day = market_day(int(parts[0]), int(parts[1]), int(parts[2]), name)
    kind = " ".join(cells[at + 1 :]).strip()
    if plain(kind).startswith("precio_del_mercado_diario"):
        return day, None
    if intraday := re.match(r"precio_del_mercado_intradiario.*_([1-7])$", plain(kind)):
        return day, int(intraday[1])
    # It has the shape of a price report, so the user may well have taken it for one.
    raise InputError(_another_kind(kind, name))


def _another_kind(kind: str, name: str) -> str:
    return (
        f"{name} is an OMIE report of another kind, {quoted(kind)}; only the day-ahead and "
        "intraday price reports are read."
    )


def _read_periods(rows: list[Row], day: date, session: int | None, name: str) -> list[int]:
    number, cells = next((row for row in rows if not row[1][0].strip()), (0, [""]))
    labels = ";".join(cell.strip() for cell in cells[1:]).rstrip(";").split(";")
    found = [match for label in labels if (match := _PERIOD.fullmatch(label))]
    if len(found) < len(labels):
        raise InputError(f"{name}: the row of periods is missing or damaged; get the file again.")
    periods = [int(m[1]) if m[1] else 4 * (int(m[2]) - 1) + int(m[3]) for m in found]
    if session and 1 in periods:
        first = periods.index(1)
        periods[:first] = [period_from_day_before(period, day) for period in periods[:first]]
    if len(set(periods)) < len(periods) or (min(periods) < 1 and not session):
        raise InputError(f"{name}, row {number}: a period is repeated or 0; get the file again.")
    return periods


def _price_rows(rows: list[Row], name: str) -> tuple[Row, Row]:
    """Spain's and Portugal's. Before Portugal joined, one row stands for both."""
    by_zone: dict[str, Row] = {}
    for row in rows:
        label = plain(row[1][0])
        if not label.startswith("precio_marginal"):
            continue
        zone = "ES" if "espa" in label else "PT" if "portug" in label else "both"
        if by_zone.setdefault(zone, row)[1] != row[1]:
            raise InputError(f"{name}, row {row[0]}: a second, different row of prices; keep one.")
        if row is rows[-1] and row[1][-1].strip():
            raise InputError(f"{name} is cut off in row {row[0]}; get the file again.")
    if by_zone.keys() == {"both"}:
        return by_zone["both"], by_zone["both"]
    if by_zone.keys() != {"ES", "PT"}:
        raise InputError(f"{name} lacks a row of marginal prices; get the file again.")
    return by_zone["ES"], by_zone["PT"]


def _read_prices(row: Row, periods: list[int], name: str) -> dict[int, float]:
    number, (label, *cells) = row
    place, unit = f"{name}, row {number}", plain(label)
    if not unit.endswith(("cent_kwh", "eur_mwh")):
        raise InputError(f"{place}: {quoted(label)} is in neither EUR/MWh nor cent/kWh.")
    if "".join(cells[len(periods) :]).strip():
        raise InputError(f"{place}: more prices than periods; get the file again.")
    return {
        period: read_price(cell, place, in_cents_per_kwh=unit.endswith("cent_kwh"))
        for period, cell in zip(periods, cells, strict=False)
        if cell.strip()
    }
