"""A column of daily gas or CO2 prices as its feed's rows."""

import polars as pl

from ingest.feeds.delivery import CO2, COLUMNS, GAS, Delivery
from ingest.tables.duplicates import without_repeats
from ingest.tables.measures import converted
from ingest.tables.numbers import read_numbers
from ingest.tables.table import ROW, Table
from ingest.tables.units import Measure
from ingest.text import counted
from models.errors import InputError

# Wide enough for any real day, yet a price per kWh or a marker such as 0 or 9999 stands out.
PRICE_RANGE = {GAS: (1, 900), CO2: (1, 900)}
_MEASURES = {GAS: Measure.ENERGY_PRICE, CO2: Measure.CARBON_PRICE}


def index_delivery(table: Table, column: str, days: pl.Series, feed: str, source: str) -> Delivery:
    """The prices in `column`, each for its row's day. Rows with no price get a note."""
    prices = converted(table, read_numbers(table, [column])[column], _MEASURES[feed])
    lowest, highest = PRICE_RANGE[feed]
    table.refuse(
        ~prices.is_between(lowest, highest),
        column,
        f"is not from {lowest} to {highest} {_MEASURES[feed]}. State its unit in the header, or "
        "leave a missing price empty.",
    )
    rows = table.cells.select(ROW, day=days, price=prices)
    if prices.null_count() == len(prices):
        raise InputError(f"{table.name} has no price in its column {column}; add some.")
    notes = list(table.notes)
    if prices.has_nulls():
        first = rows.filter(prices.is_null())[ROW][0]
        notes.append(f"no {column} in {counted(prices.null_count(), 'row')}, from row {first} on")
    rows = without_repeats(rows.drop_nulls(), ["day"], table.name)
    return Delivery(feed, source, rows.select(*COLUMNS[feed]), subject=feed, notes=tuple(notes))
