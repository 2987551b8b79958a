"""Futures settlement prices: a user's table, and the rows that every source ends in."""

import re

import polars as pl

from ingest.feeds.delivery import COLUMNS, FUTURES, KEYS, Delivery, NotUsedError
from ingest.tables.duplicates import without_repeats
from ingest.tables.measures import converted
from ingest.tables.numbers import read_numbers
from ingest.tables.table import ROW, Table
from ingest.tables.times import read_dates
from ingest.tables.units import Measure
from ingest.text import counted, quoted
from models.errors import InputError
from models.market.products import resolve_product

LARGEST_PRICE = 10_000
FUTURES_COLUMNS = ("trade_date", "contract", "settlement_price")
# OMIP's other instruments, such as peak load and solar, and base load in other forms.
_OTHER_CONTRACT = r"(?i)^(F[A-Z]B +(PPA|Win|Sum|BoM|WkDs)|(F[A-Z][AC-Z]|FW[A-Z]|[SO][A-Z]{2}) )"


def is_futures_header(names: set[str]) -> bool:
    return len(names.intersection(FUTURES_COLUMNS)) >= 2


def parse_futures(table: Table) -> Delivery:
    """Base-load settlement prices in EUR/MWh, by trading day and contract."""
    table.ignore_others(FUTURES_COLUMNS, FUTURES_COLUMNS)
    table.require(FUTURES_COLUMNS)
    table = _base_load_only(table)
    prices = read_numbers(table, ["settlement_price"])["settlement_price"]
    prices = converted(table, prices, Measure.ENERGY_PRICE)
    table.refuse(prices.abs() > LARGEST_PRICE, prices.name, "is too large; give it in EUR/MWh.")
    table.refuse(table.cells["contract"] == "", "contract", "needs a name on every row.")
    quotes = table.cells.select(ROW, "contract", read_dates(table, "trade_date"), prices)
    if prices.null_count() == len(prices):
        raise InputError(f"{table.name} has no settlement price; add some.")
    if prices.has_nulls():
        first = quotes.filter(prices.is_null())[ROW][0]
        table.notes.append(
            f"no price in {counted(prices.null_count(), 'row')}, from row {first} on"
        )
    rows = futures_rows(quotes.drop_nulls(), table.name)
    return Delivery(FUTURES, "file", rows, notes=tuple(table.notes))


def _base_load_only(table: Table) -> Table:
    """Leaves out OMIP's other contracts. A misspelt base-load one stays, and is refused."""
    other = table.cells["contract"].str.contains(_OTHER_CONTRACT)
    if not other.any():
        return table
    names = table.cells["contract"].filter(other).unique(maintain_order=True)
    listed = ", ".join(map(quoted, names.head(5))) + (" and more" if len(names) > 5 else "")
    if other.all():
        raise NotUsedError(f"{table.name} has no base-load contract, only {listed}.")
    table.notes.append(f"not base-load contracts, and not used: {listed}")
    return table.where(~other)


def futures_rows(quotes: pl.DataFrame, name: str) -> pl.DataFrame:
    """The feed's rows, from ROW, trade_date, contract and settlement_price."""
    products = []
    for row, written in (
        quotes.select(ROW, "contract").unique("contract", keep="first", maintain_order=True).rows()
    ):
        try:
            product = resolve_product(written)
        except InputError as error:
            raise InputError(f"{name}, row {row}: {error}") from None
        products.append({"written": written, "contract": _omip_spelling(written), **vars(product)})
    if not products:
        return pl.DataFrame(schema=COLUMNS[FUTURES])
    rows = quotes.rename({"contract": "written"}).join(pl.DataFrame(products), on="written")
    return without_repeats(rows.drop("written"), KEYS[FUTURES], name).select(*COLUMNS[FUTURES])


def _omip_spelling(contract: str) -> str:
    instrument, *words = contract.split()
    product = re.sub(r"^(We |Yr)", lambda found: found[0].upper(), " ".join(words).title())
    return f"{instrument.upper()} " + re.sub(r"Wk(\d)-", r"Wk0\1-", product)
