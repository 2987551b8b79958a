"""The settings' [[price_limits]], for when the market moves its limits before this package does."""

from collections.abc import Sequence
from datetime import date
from typing import Self

from pydantic import Field, model_validator

from models.market.calendar import Horizon
from models.portfolio.table import Price, Table, require


class PriceLimits(Table):
    """EUR/MWh, from that delivery day until the next entry. A limit left out stays built in."""

    first_day: date = Field(alias="from")
    floor: Price | None = None
    ceiling: Price | None = None

    @model_validator(mode="after")
    def _can_be_offered(self) -> Self:
        for price in (self.floor, self.ceiling):
            require(price is None or price == round(price, 2), "give the limits to the cent")
        require((self.floor or 0) <= 0, "floor must be 0 or less; is its minus sign missing?")
        require(self.ceiling is None or self.ceiling > 0, "ceiling must be above 0")
        return self


def require_one_a_day(entries: Sequence[PriceLimits]) -> None:
    days = [entry.first_day for entry in entries]
    require(len(set(days)) == len(days), "two [[price_limits]] are from the same day; keep one")


def horizon_under(entries: Sequence[PriceLimits], day: date) -> Horizon:
    """That delivery day, with the limits of the entry in force."""
    horizon = Horizon.of(day)
    begun = [entry for entry in entries if entry.first_day <= day]
    if not begun:
        return horizon
    entry = max(begun, key=lambda entry: entry.first_day)
    return horizon.with_price_limits(entry.floor, entry.ceiling)


def about_limits(horizon: Horizon) -> list[str]:
    """A sentence, if the day's limits are not the built-in ones."""
    if not horizon.price_limits:
        return []
    floor, ceiling = horizon.price_limits
    return [f"The price limits are {floor:g} to {ceiling:g} EUR/MWh, as the settings say."]
