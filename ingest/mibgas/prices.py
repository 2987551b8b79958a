"""MIBGAS's yearly file of daily prices: one row for each trading day and product."""

from ingest.feeds.delivery import GAS, Delivery, NotUsedError
from ingest.feeds.indices import index_delivery
from ingest.tables.table import Table
from ingest.tables.times import read_dates
from ingest.text import counted
from models.market.calendar import days_between

SOURCE = "mibgas"
_PRICE = "mibgas_daily_price"
_REQUIRED = ("trading_day", "product", "first_day_delivery", _PRICE)
MIBGAS_COLUMNS = (*_REQUIRED, "last_day_delivery", "place_of_delivery", "area")
_DAY_AHEAD_PRODUCT = "GDAES_D+1"


def is_mibgas_header(names: set[str]) -> bool:
    return names.issuperset(("product", "first_day_delivery"))


def parse_mibgas(table: Table) -> Delivery:
    """The price of Spain's day-ahead product in EUR/MWh, by its day of delivery."""
    table.require(_REQUIRED)
    traded, delivered = read_dates(table, "trading_day"), read_dates(table, "first_day_delivery")
    is_day_ahead = table.cells["product"].str.to_uppercase() == _DAY_AHEAD_PRODUCT
    if not is_day_ahead.any():
        raise NotUsedError(f"{table.name} is MIBGAS's, but has no row of {_DAY_AHEAD_PRODUCT}.")
    table.refuse(
        is_day_ahead & ((delivered - traded).dt.total_days() != 1),
        "first_day_delivery",
        "is not the day after its trading day; get the file again.",
    )
    # That check leaves no doubt about the order of day and month.
    table.notes[:] = [note for note in table.notes if "day first" not in note]
    days = delivered.filter(is_day_ahead)
    given = set(days)
    if missing := set(days_between(min(given), max(given))) - given:
        table.notes.append(f"it lacks {counted(len(missing), 'day')}, first {min(missing)}")
    return index_delivery(table.where(is_day_ahead), _PRICE, days, GAS, SOURCE)
