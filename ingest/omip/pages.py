"""OMIP's market data page, and the chart of one contract."""

import json
import re
from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import PurePath
from typing import TYPE_CHECKING

import polars as pl

from ingest.feeds.auctions import market_day, read_price
from ingest.feeds.delivery import FUTURES, Delivery, NotUsedError
from ingest.own.futures import futures_rows
from ingest.tables.table import ROW
from ingest.text import plain
from models.errors import InputError
from models.market.products import resolve_product

if TYPE_CHECKING:
    from bs4 import BeautifulSoup, Tag

SOURCE = "omip"
INSTRUMENTS = {"ES": "FTB", "PT": "FPB"}
_NO_PRICE = ("", "n.a.")
_QUOTES = pl.Schema(
    {ROW: pl.Int64, "trade_date": pl.Date, "contract": pl.String, "settlement_price": pl.Float64}
)
_CHART_NAME = re.compile(r"(F[A-Z]B) ?((?:D|WE|M)(?!k))? ?(\w+-\d\d)")


class NoTableError(InputError):
    """A web page without prices: what OMIP sends when it is asked too fast."""


def parse_page(text: str, name: str, asked_day: date | None = None) -> Delivery:
    """The day's settlement prices: column D, never D-1. On a holiday there are no rows."""
    lower = text.lower()
    if any(lower.count(f"<{tag}") > lower.count(f"</{tag}>") for tag in ("table", "html")):
        raise InputError(f"{name} is cut off; get the page again.")
    from bs4 import BeautifulSoup  # slow to load, and most runs read no page

    page = BeautifulSoup(text, "html.parser")
    tables = list(filter(None, map(_rows_from_header, page.select("table"))))
    # The column names are in the table's body, so a day with no rows may lack them too.
    if not tables and not any(map(_is_empty, page.select("table"))):
        if chart := page.select_one("[data-chart]"):
            return _parse_chart(str(chart["data-chart"]), name)
        raise NoTableError(
            f"{name} is a web page with no table of prices, perhaps an error page that was saved "
            "in the file's place. Get the file again."
        )
    prices = [quote for rows in tables for quote in _settlements(rows, name)]
    day = _trade_date(page, name) or asked_day
    if day is None:
        raise InputError(f"{name} does not tell its trading day; use `mibel fetch` for that day.")
    quotes = [(row, day, contract, price) for row, contract, price in prices if _is_base(contract)]
    others = sorted({contract for _, contract, _ in prices if not _is_base(contract)})
    notes = (f"not base-load contracts, and not used: {', '.join(others)}",) if others else ()
    rows = futures_rows(pl.DataFrame(quotes, _QUOTES, orient="row"), name)
    return Delivery(FUTURES, SOURCE, rows, subject=str(day), notes=notes)


def _rows_from_header(table: "Tag") -> list[list[str]]:
    for popup in table.select("span.chart-popup"):
        popup.extract()
    rows = [
        [c.get_text(" ", strip=True) for c in row.select("td, th")] for row in table.select("tr")
    ]
    headers = (n for n, cells in enumerate(rows) if cells and plain(cells[0]) == "contract_name")
    return rows[next(headers, len(rows)) :]


def _is_empty(table: "Tag") -> bool:
    return not any(cell.get_text(strip=True) for cell in table.select("td"))


def _settlements(rows: list[list[str]], name: str) -> Iterator[tuple[int, str, float]]:
    header = [plain(cell) for cell in rows[0]]
    columns = [n for n, label in enumerate(header) if label in ("d", "d_mwh", "d_eur_mwh")]
    if len(columns) != 1:
        raise InputError(f"{name} has no column 'D (EUR/MWh)'; OMIP may have changed its page.")
    for number, cells in enumerate(rows[1:], start=2):
        place = f"{name}, row {number}"
        if len(cells) <= 1:
            continue
        if len(cells) != len(header):
            raise InputError(f"{place} does not fit the table's header; get the page again.")
        if cells[columns[0]].lower() not in _NO_PRICE:
            yield number, cells[0], read_price(cells[columns[0]], place)


def _is_base(contract: str) -> bool:
    try:
        resolve_product(contract)
    except InputError:
        return False
    return True


def _trade_date(page: "BeautifulSoup", name: str) -> date | None:
    """Only the links beside each contract carry it."""
    links = " ".join(str(link["href"]) for link in page.select("table a[href]"))
    days = set(re.findall(r"[?&]date=(\d{4})-(\d\d)-(\d\d)", links))
    if len(days) > 1:
        raise InputError(f"{name} mixes trading days; get the page again.")
    return next((market_day(int(y), int(m), int(d), name) for y, m, d in days), None)


def _parse_chart(settings: str, name: str) -> Delivery:
    named = _CHART_NAME.search(PurePath(name).name)
    if not named:
        raise NotUsedError(
            f"{name} is an OMIP chart that does not name its contract; put that in the file's "
            "name, as in chart_FTBWk45-26.html."
        )
    contract = " ".join(filter(None, named.groups()))
    try:
        (line,) = (s for s in json.loads(settings)["series"] if s["name"].startswith("Price"))
        quotes = [
            (row, datetime.fromtimestamp(stamp / 1000, UTC).date(), contract, float(price))
            for row, (stamp, price) in enumerate(line["data"], start=1)
            if price is not None
        ]
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, OSError):
        raise InputError(f"{name} is a damaged OMIP chart; get it again.") from None
    rows = futures_rows(pl.DataFrame(quotes, _QUOTES, orient="row"), name)
    return Delivery(FUTURES, SOURCE, rows, subject=contract)
