"""Which parser a file needs, told by its content and never by its name."""

import re
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from ingest.entsoe.documents import parse_document
from ingest.entsoe.exports import is_entsoe_header, parse_entsoe_export
from ingest.fan_file import FAN_COLUMNS, is_fan_header
from ingest.feeds.delivery import Delivery, Hints, NotUsedError, RawFile
from ingest.mibgas.prices import MIBGAS_COLUMNS, is_mibgas_header, parse_mibgas
from ingest.omie.prices import header_of, parse_price_file
from ingest.omie.reports import is_title, parse_report
from ingest.omip.pages import parse_page
from ingest.own.futures import FUTURES_COLUMNS, is_futures_header, parse_futures
from ingest.own.indices import INDEX_COLUMNS, is_index_header, parse_indices
from ingest.own.prices import PRICE_COLUMNS, is_price_header, parse_prices
from ingest.own.series import SERIES_COLUMNS, is_series_header, parse_series, series_columns
from ingest.ree.replies import EXPORT_COLUMNS, is_export_header, parse_export, parse_reply
from ingest.sendeco2.prices import SENDECO2_COLUMNS, is_sendeco2_header, parse_sendeco2
from ingest.tables.grid import Grid, is_binary_table, read_grids, text_grid
from ingest.tables.periods import PERIOD_COLUMNS, WITHIN_DAY
from ingest.tables.table import Table, find_table
from ingest.text import decode
from models.errors import InputError

_KNOWN_COLUMNS = {
    *(*SERIES_COLUMNS, *FUTURES_COLUMNS, *EXPORT_COLUMNS, *FAN_COLUMNS, *PERIOD_COLUMNS),
    *(*PRICE_COLUMNS, *INDEX_COLUMNS, *MIBGAS_COLUMNS, *SENDECO2_COLUMNS),
}
# Sorting OMIE's file in a spreadsheet moves its header below the day's hundred rows.
_MOST_ROWS_ABOVE_HEADER = 150
_EMPTY_ZIP = b"PK\x05\x06"
_FIRST_TAG = re.compile(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)")


def parse_file(raw: RawFile, hints: Hints | None = None) -> list[Delivery]:
    """One delivery for each feed that the file holds, on each sheet of a workbook."""
    name = raw.origin
    if not raw.content or raw.content.isspace() or raw.content.startswith(_EMPTY_ZIP):
        raise InputError(f"{name} is empty; get the file again.")
    if is_binary_table(raw.content):
        grids = read_grids(raw.content, name)
    else:
        text = decode(raw.content, name)
        if re.match(r"\s*(\{|\[\s*\{)", text):
            return [parse_reply(text, name)]
        if text.lstrip().startswith("<"):
            return _parse_markup(text.lstrip(), name)
        grids = iter([text_grid(text, name)])
    found = [delivery for grid in grids for delivery in _parse_grid(grid, hints or Hints())]
    if not found:
        raise InputError(
            f"{name} is not a kind of file that mibel imports: a file of OMIE, REE, OMIP, ENTSO-E, "
            "MIBGAS or SENDECO2, or a table with a header such as start, wind_mw; date, hour, "
            "Spain; date, gas, eua; or trade_date, contract, settlement_price. Check its header, "
            "or leave it out."
        )
    return found


def _parse_markup(text: str, name: str) -> list[Delivery]:
    tag = found[1] if (found := _FIRST_TAG.search(text)) else "html"
    if tag.endswith("_MarketDocument"):
        return parse_document(text, name)
    if text.startswith("<?xml") and tag.lower() != "html":
        raise NotUsedError(f"{name} is XML of another kind, {tag!r}; only ENTSO-E's is read.")
    return [parse_page(text, name)]


def _parse_grid(grid: Grid, hints: Hints) -> list[Delivery]:
    head = list(islice(grid.rows, _MOST_ROWS_ABOVE_HEADER))
    grid = replace(grid, rows=chain(head, grid.rows))
    for position, (_, cells) in enumerate(head):
        if header_of(cells):
            return [parse_price_file(list(grid.rows), grid.name, hints.session)]
        if is_title(cells):
            return [parse_report(list(grid.rows), grid.name)]
        if not cells[0][:1].isdigit() and is_entsoe_header(cells):
            return parse_entsoe_export(grid, position, cells, hints)
    table = find_table(grid, partial(_is_known_header, hints), _KNOWN_COLUMNS)
    return [] if table is None else _parse_table(table, hints)


def _parse_table(table: Table, hints: Hints) -> list[Delivery]:
    names = set(table.columns)
    if is_fan_header(names) and not is_price_header(names):
        raise NotUsedError(f"{table.name} is a fan, which is not stored; give it to `mibel solve`.")
    for is_kind, parse in (
        (is_export_header, parse_export),
        (is_mibgas_header, parse_mibgas),
        (is_sendeco2_header, parse_sendeco2),
    ):
        if is_kind(names):
            return [parse(table)]
    has_series = bool(series_columns(table))
    # A gas or CO2 column beside series, futures or hourly prices is only there for comparison.
    is_hourly = is_price_header(names) and not names.isdisjoint(WITHIN_DAY)
    if is_index_header(names, hints.index) and not (has_series or is_hourly or "contract" in names):
        return parse_indices(table, hints.index)
    if is_futures_header(names):
        return [parse_futures(table)]
    if is_price_header(names) and not has_series:
        return [parse_prices(table, hints)]
    return [parse_series(table, hints)]


def _is_known_header(hints: Hints, names: set[str]) -> bool:
    kinds = (
        *(is_series_header, is_price_header, is_futures_header, is_export_header, is_fan_header),
        is_mibgas_header,
    )
    return is_index_header(names, hints.index) or any(is_kind(names) for is_kind in kinds)
