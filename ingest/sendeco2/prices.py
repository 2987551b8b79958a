"""SENDECO2's yearly file of CO2 prices: `Fecha;EUA;CER;SPREAD`."""

import polars as pl

from ingest.feeds.delivery import CO2, Delivery
from ingest.feeds.indices import index_delivery
from ingest.tables.numbers import read_numbers
from ingest.tables.table import Table
from ingest.tables.times import read_dates

SOURCE = "sendeco2"
SENDECO2_COLUMNS = ("fecha", "eua", "cer")


def is_sendeco2_header(names: set[str]) -> bool:
    return names.issuperset(SENDECO2_COLUMNS)


def parse_sendeco2(table: Table) -> Delivery:
    """The EUA price in EUR/t, by trading day.

    The user cannot correct this file at its source, so a day with two prices or with a price of 0
    is left out with a note, and the rest of the year is kept.
    """
    table.require(SENDECO2_COLUMNS)
    rows = read_numbers(table, ["eua"]).with_columns(day=read_dates(table, "fecha"))
    price = pl.col("eua")
    doubtful = rows.select((price.n_unique().over("day") > 1) | price.eq_missing(0)).to_series()
    for day in rows["day"].filter(doubtful).unique().sort():
        table.notes.append(f"{day} has two prices or a price of 0, and is left out")
    return index_delivery(table.where(~doubtful), "eua", rows["day"].filter(~doubtful), CO2, SOURCE)
