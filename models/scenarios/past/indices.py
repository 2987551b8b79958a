"""The gas and CO2 prices that a portfolio's `index` keys follow."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from models.errors import NoResultError
from models.market.calendar import days_between, gate
from models.portfolio.dated import Co2Price, FuelPrice
from models.portfolio.portfolio import Portfolio
from models.scenarios.past.history import History

FEED_OF = {"mibgas": "gas", "eua": "co2"}
# At the gate the latest gas price is for the day before delivery, and the latest EUA price from
# two days before. A weekend adds to that in a user's own table, and Easter does for the EUA.
OLDEST_DAYS = {"mibgas": 3, "eua": 6}
_FRIDAY = 5


@dataclass(frozen=True)
class IndexPrice:
    """In EUR/MWh or EUR/t. `day` is the gas's day of delivery, or the EUA's trading day."""

    index: str
    day: date
    price: float
    raw_file_id: int

    def __str__(self) -> str:
        return f"The {self.index} price is {self.price:g}, of {self.day}."

    def staleness(self, delivery_day: date) -> str | None:
        """What to tell the user, if the price is too old for that delivery day."""
        if (delivery_day - self.day).days <= OLDEST_DAYS[self.index]:
            return None
        return (
            f"The {self.index} price is stale: the last one is {self.price:g}, of {self.day}, "
            f"{(delivery_day - self.day).days} days before delivery."
        )


def by_index(prices: Iterable[IndexPrice]) -> dict[str, float]:
    """As `company_on` takes them."""
    return {price.index: price.price for price in prices}


def indices_followed(portfolio: Portfolio, day: date | None = None) -> list[str]:
    """The indices of the entries in force on that day; without a day, those of any entry."""
    burnt = {plant.fuel for plant in portfolio.plants}
    tables: list[list[FuelPrice] | list[Co2Price]] = [portfolio.co2_price]
    tables += [[entry for entry in portfolio.fuel_price if entry.fuel == fuel] for fuel in burnt]
    followed: set[str | None] = set()
    for entries in tables:
        begun = sorted(
            (e.first_day, e.index or "") for e in entries if e.first_day <= (day or date.max)
        )
        followed.update(index for _, index in (begun[-1:] if day else begun))
    return [index for index in FEED_OF if index in followed]


def prices_at_gate(portfolio: Portfolio, day: date, history: History) -> list[IndexPrice]:
    """For a bid: the last price of each index that was known when that day's offers closed."""
    known = History(indices=history.indices).as_of(gate(day)).indices
    prices = []
    for index in indices_followed(portfolio, day):
        if (price := _last(known, index, day)) is None:
            raise NoResultError(
                f"Portfolio {portfolio.name!r} follows the index {index}, and no price of it is "
                f"stored from before the gate of {day}. {how_to_load(index, day)}"
            )
        prices.append(price)
    return prices


def prices_of_day(
    portfolio: Portfolio, day: date, history: History
) -> tuple[list[IndexPrice], list[str]]:
    """For a settlement: each index's price of that day, and a sentence for each that stands in.

    On a day without trading, the EUA's own price is that of the last trading day.
    """
    rows = History(indices=history.indices).as_of(None).indices
    prices, stand_ins = [], []
    for index in indices_followed(portfolio, day):
        if (price := _last(rows, index, day)) is None:
            continue
        prices.append(price)
        if price.day != day and not (index == "eua" and _was_closed(rows, price, day)):
            stand_ins.append(
                f"No {index} price of {day} is stored; {price.price:g}, of {price.day}, stands in."
            )
    return prices, stand_ins


def how_to_load(index: str, day: date) -> str:
    return (
        f"Run `mibel fetch --feed {FEED_OF[index]} --from {day - timedelta(days=7)} --to {day}`, "
        "or `mibel import` a table of its daily prices."
    )


def _last(rows: pl.DataFrame, index: str, day: date) -> IndexPrice | None:
    rows = rows.filter(pl.col("index") == index, pl.col("day") <= day)
    return IndexPrice(*rows["index", "day", "price", "raw_file_id"].row(-1)) if len(rows) else None


def _was_closed(rows: pl.DataFrame, last: IndexPrice, day: date) -> bool:
    """Whether only a weekend has passed since `last`, or a holiday that later prices show."""
    since = days_between(last.day + timedelta(days=1), day)
    has_later = rows.filter(pl.col("index") == last.index, pl.col("day") > day).height > 0
    is_weekend = all(each.isoweekday() > _FRIDAY for each in since)
    return is_weekend or (has_later and last.staleness(day) is None)
