"""Which parser a file needs, told by its content and never by its name."""

from dataclasses import dataclass, replace
from itertools import chain, islice

from ingest.fan_file import FAN_COLUMNS, is_fan_header
from ingest.feeds.delivery import Delivery, NotUsedError, RawFile
from ingest.omie import prices as omie_prices
from ingest.omie import reports as omie_reports
from ingest.omip import pages as omip
from ingest.own.futures import FUTURES_COLUMNS, is_futures_header, parse_futures
from ingest.own.series import SERIES_COLUMNS, is_series_header, parse_series
from ingest.ree import replies as ree
from ingest.tables.grid import Grid, is_binary_table, read_grids, text_grid
from ingest.tables.table import find_table
from ingest.text import decode
from models.errors import InputError

_KNOWN_COLUMNS = {*SERIES_COLUMNS, *FUTURES_COLUMNS, *ree.EXPORT_COLUMNS, *FAN_COLUMNS}
# Sorting OMIE's file in a spreadsheet moves its header below the day's hundred rows.
_MOST_ROWS_ABOVE_HEADER = 150
_MOST_AUCTION_ROWS = 1_000
_EMPTY_ZIP = b"PK\x05\x06"


@dataclass(frozen=True)
class Hints:
    """What the user says about files that do not say it themselves."""

    farm: str | None = None
    session: int | None = None


def parse_file(raw: RawFile, hints: Hints | None = None) -> list[Delivery]:
    """One delivery, or one for each sheet of a workbook that holds data."""
    name = raw.origin
    if not raw.content or raw.content.isspace() or raw.content.startswith(_EMPTY_ZIP):
        raise InputError(f"{name} is empty; get the file again.")
    if is_binary_table(raw.content):
        grids = read_grids(raw.content, name)
    else:
        text = decode(raw.content, name)
        if text.lstrip().startswith("{"):
            return [ree.parse_reply(text, name)]
        if text.lstrip().startswith("<"):
            return [omip.parse_page(text, name)]
        grids = iter([text_grid(text, name)])
    found = [delivery for grid in grids if (delivery := _parse_grid(grid, hints or Hints()))]
    if not found:
        raise InputError(
            f"{name} is not a kind of file that mibel imports: OMIE's prices or reports, REE's "
            "replies or exports, OMIP's pages, a table with a start column, or one with "
            "trade_date, contract and settlement_price. Check its header, or leave it out."
        )
    return found


def _parse_grid(grid: Grid, hints: Hints) -> Delivery | None:
    head = list(islice(grid.rows, _MOST_ROWS_ABOVE_HEADER))
    grid = replace(grid, rows=chain(head, grid.rows))
    for _, cells in head:
        if omie_prices.header_of(cells):
            return omie_prices.parse_price_file(_auction_rows(grid), grid.name, hints.session)
        if omie_reports.is_title(cells):
            return omie_reports.parse_report(_auction_rows(grid), grid.name)
    table = find_table(grid, _is_known_header, _KNOWN_COLUMNS)
    if table is None:
        return None
    names = set(table.columns)
    if is_fan_header(names):
        raise NotUsedError(f"{grid.name} is a fan, which is not stored; give it to `mibel solve`.")
    if ree.is_export_header(names):
        return ree.parse_export(table)
    return parse_futures(table) if is_futures_header(names) else parse_series(table, hints.farm)


def _is_known_header(names: set[str]) -> bool:
    kinds = (is_series_header, is_futures_header, ree.is_export_header, is_fan_header)
    return any(is_kind(names) for is_kind in kinds)


def _auction_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    rows = list(islice(grid.rows, _MOST_AUCTION_ROWS + 1))
    if len(rows) > _MOST_AUCTION_ROWS:
        raise InputError(f"{grid.name} is too long for one auction; keep one day a file.")
    return rows
