"""A user's daily table of gas or CO2 prices."""

from datetime import timedelta

from ingest.feeds.delivery import CO2, GAS, Delivery
from ingest.feeds.indices import index_delivery
from ingest.tables.periods import DATES
from ingest.tables.table import Table
from ingest.tables.times import read_dates
from models.errors import InputError
from models.scenarios.past.indices import FEED_OF

_PRICES = {
    GAS: ("mibgas", "mibgas_price", "gas", "gas_price", "precio_gas"),
    CO2: ("eua", "eua_price", "co2", "co2_price", "precio_co2"),
}
_UNNAMED_PRICES = ("price", "precio", "preco", "close", "settlement_price", "value")
_TRADING_DAYS = ("trade_date", "trading_day")
_DAYS = (*DATES, "gas_day", "start", *_TRADING_DAYS)
INDEX_COLUMNS = (*_DAYS, *_PRICES[GAS], *_PRICES[CO2], *_UNNAMED_PRICES)


def is_index_header(names: set[str], index: str | None = None) -> bool:
    """With `index`, a column that is just called price will do."""
    prices = (*_PRICES[GAS], *_PRICES[CO2], *(_UNNAMED_PRICES if index else ()))
    return not names.isdisjoint(_DAYS) and not names.isdisjoint(prices)


def parse_indices(table: Table, index: str | None) -> list[Delivery]:
    """One delivery for the gas column and one for the CO2 column, as far as they are there."""
    columns = {feed: found for feed, names in _PRICES.items() if (found := table.first_of(names))}
    if index and not columns:
        columns = {FEED_OF[index]: str(table.first_of(_UNNAMED_PRICES))}
    for feed, names in _PRICES.items():
        if len(both := [name for name in names if name in table.columns]) > 1:
            raise InputError(f"{table.name}: {' and '.join(both)} both name the {feed}; keep one.")
    dated_by = str(table.first_of(_DAYS))
    table.ignore_others({dated_by, *columns.values()}, ())
    table.require([dated_by])
    days = {feed: read_dates(table, dated_by) for feed in columns}
    if GAS in days and dated_by in _TRADING_DAYS:
        table.notes.append(f"each gas price is stored for delivery on the day after its {dated_by}")
        days[GAS] += timedelta(days=1)
    return [index_delivery(table, columns[feed], days[feed], feed, "file") for feed in columns]
