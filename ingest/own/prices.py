"""A user's table of auction prices: times, and a column for each zone or a column of zones."""

import re
from dataclasses import replace

import polars as pl

from ingest.feeds.delivery import Delivery, Hints
from ingest.feeds.prices import price_delivery
from ingest.own.futures import LARGEST_PRICE
from ingest.own.timed import timed_values
from ingest.own.zones import stated_zone, zone_named, zones_by_row
from ingest.tables.periods import TIME_COLUMNS
from ingest.tables.table import Table
from ingest.tables.units import Measure, units_in
from ingest.text import plain
from models.errors import InputError

_WORDS = ("price", "precio", "preco", "day_ahead", "day_ahead_price", "precio_marginal", "spot")
_ZONES = ("spain", "espana", "espanha", "es", "portugal", "pt")
PRICE_COLUMNS = (
    *_WORDS,
    *_ZONES,
    *(f"{word}_{zone}" for word in _WORDS for zone in _ZONES),
    *(f"precio_marginal_en_el_sistema_{zone}" for zone in ("espanol", "portugues")),
    *(f"{zone}_{word}" for word in _WORDS for zone in _ZONES),
)
_OTHER_PRICES = re.compile(r"intrad|imbalance|desvio|reserve|pvpc|(^|_)(gas|mibgas|eua|co2)(_|$)")


def is_price_header(names: set[str]) -> bool:
    is_fan = not names.isdisjoint(("scenario", "probability"))
    return not (is_fan or names.isdisjoint(TIME_COLUMNS) or names.isdisjoint(PRICE_COLUMNS))


def parse_prices(table: Table, hints: Hints) -> Delivery:
    """Day-ahead prices in EUR/MWh, or those of the intraday session that the user names."""
    columns = [column for column in table.columns if column in PRICE_COLUMNS]
    _require_auction_prices(table, columns, hints.session)
    by_row = zones_by_row(table)
    zones = {column: zone_named(column) for column in columns}
    if len(set(zones.values())) < len(zones) or (len(zones) > 1 and None in zones.values()):
        raise InputError(f"{table.name}: {', '.join(columns)} all hold prices; keep one a zone.")
    if None in zones.values() and by_row is None:
        zone = stated_zone(table, hints.zone) or zone_named(table.title)
        if zone is None:
            table.notes.append("the prices are taken as Spain's; for Portugal give --zone PT")
        zones = {columns[0]: zone or "ES"}
    measures = dict.fromkeys(columns, Measure.ENERGY_PRICE)
    limits = dict.fromkeys(columns, (-LARGEST_PRICE + 2, LARGEST_PRICE - 2))  # 9999 is a marker
    if table.cells.height == 1:
        raise InputError(
            f"{table.name} has one price, and a day's auction has one a period. For a daily gas or "
            "CO2 price, give --index mibgas or eua."
        )
    values = timed_values(table, measures, limits, hints.clock, by_row)
    zone_of = pl.col("series").replace_strict(zones, return_dtype=pl.String)
    prices = values.select("start_utc", "minutes", "value", series=pl.coalesce(zone_of, "zone"))
    delivery = price_delivery(prices, hints.session, "file", table.name, tuple(table.notes))
    said = (hints.zone, hints.clock, hints.session and f"session {hints.session}")
    return replace(delivery, subject=" ".join(str(part) for part in said if part))


def _require_auction_prices(table: Table, columns: list[str], session: int | None) -> None:
    """Columns called Spain or price could hold anything, so the title is heeded."""
    if (other := _OTHER_PRICES.search(plain(table.title))) and not session:
        raise InputError(
            f"{table.name}: the title speaks of {other[0].strip('_')!r}, so these may not be "
            "day-ahead prices. Give --session for an intraday auction, or --index for gas or "
            "CO2; name the column after its series, or else remove the title."
        )
    measures = {unit.measure for unit in units_in(table.title)}
    if measures and measures <= {Measure.POWER, Measure.ENERGY} and set(columns) <= set(_ZONES):
        raise InputError(
            f"{table.name}: the title gives a unit of power or energy, so these are not prices. "
            "Name each column after its series, such as wind_mw."
        )
