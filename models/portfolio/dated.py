"""The tables whose meaning depends on the day: contracts, outages, prices and states."""

from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, Strict, model_validator

from models.errors import InputError
from models.market.calendar import MADRID, madrid_time
from models.market.products import delivery_days, is_peak_load
from models.portfolio.table import Amount, Megawatts, Name, Number, OmieCode, Price, Table, require

_SignedMegawatts = Annotated[float, Strict(), Field(ge=-1e5, le=1e5)]
_MAX_PRICE = 500.0
_ByHour = Field(min_length=1, max_length=25)
_UNPRICED = 'price is missing; add it, or follow the market with index = "{}"'


class Contract(Table):
    id: Name
    first_day: date | None = Field(None, alias="from")
    last_day: date | None = Field(None, alias="to")
    contract: str | None = None

    @property
    def delivery(self) -> tuple[date | None, date | None]:
        """The first and the last day of delivery; None where it is open."""
        if self.contract is None:
            return self.first_day, self.last_day
        return delivery_days(self.contract)

    @property
    def is_peak_load(self) -> bool:
        return self.contract is not None and is_peak_load(self.contract)

    def delivers_on(self, day: date) -> bool:
        first, last = self.delivery
        return (first or day) <= day <= (last or day)

    @model_validator(mode="after")
    def _has_one_period(self) -> Self:
        require(
            self.contract is None or not (self.first_day or self.last_day),
            "give either contract or from and to, not both",
        )
        try:
            first, last = self.delivery
        except InputError as error:
            raise ValueError(str(error)) from None
        require(not (first and last) or first <= last, "from is after to; swap them")
        return self


class Bilateral(Contract):
    """With `cover = "market"` the generic unit buys all of it, at any price below `max_price`."""

    mw: Megawatts | Annotated[list[Megawatts], _ByHour]
    price: Price | Annotated[list[Price], _ByHour]
    cover: Literal["own", "market"] = "own"
    max_price: Price = _MAX_PRICE
    # The generic unit's code for purchases.
    omie_code: OmieCode | None = None

    @model_validator(mode="after")
    def _price_can_be_bid(self) -> Self:
        require(
            self.cover == "market" or (self.max_price == _MAX_PRICE and self.omie_code is None),
            'max_price and omie_code are for a contract that is bought; add cover = "market"',
        )
        require(self.max_price == round(self.max_price, 2), "give max_price to the cent")
        return self


class Future(Contract):
    """A financial future only pays (price - day-ahead) × mw. A negative `mw` is one bought."""

    mw: _SignedMegawatts | Annotated[list[_SignedMegawatts], _ByHour]
    price: Price
    units: Annotated[list[str], Field(min_length=1)] | None = None
    settlement: Literal["physical", "financial"] = "physical"

    @model_validator(mode="after")
    def _can_be_delivered(self) -> Self:
        if self.settlement == "financial":
            require(self.units is None, "a financial future obliges no unit; remove units")
        else:
            require(
                not isinstance(self.mw, list) and self.mw >= 0 and not self.is_peak_load,
                "a physical future is base load, with one mw from 0 up. For one that is bought, "
                'shaped or peak load, add settlement = "financial"',
            )
        return self


class Outage(Table):
    """A unit's capacity is at most `max_mw`. A date covers its whole day; a time is Madrid's."""

    unit: str
    begins: Annotated[datetime, Strict()] | date = Field(alias="from")
    ends: Annotated[datetime, Strict()] | date = Field(alias="to")
    max_mw: Megawatts = 0

    @property
    def span_utc(self) -> tuple[datetime, datetime]:
        return _instant(self.begins, days_later=0), _instant(self.ends, days_later=1)

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        begins, ends = self.span_utc
        require(begins < ends, "to must be after from")
        return self


def _instant(when: datetime | date, days_later: int) -> datetime:
    if not isinstance(when, datetime):
        return madrid_time(when + timedelta(days=days_later))
    if when.tzinfo is None:
        when = when.replace(tzinfo=MADRID)
        require(
            when.utcoffset() == when.replace(fold=1).utcoffset(),
            f"{when:%Y-%m-%d %H:%M} falls in a clock change; add the offset, +01:00 or +02:00",
        )
    return when.astimezone(UTC)


class FuelPrice(Table):
    """EUR per MWh of fuel, from that delivery day until the next entry.

    With an `index`, `price` is what comes on top of it.
    """

    fuel: Name
    first_day: date = Field(alias="from")
    price: Price = 0
    index: Literal["mibgas"] | None = None

    @model_validator(mode="after")
    def _is_priced(self) -> Self:
        require(self.index or "price" in self.model_fields_set, _UNPRICED.format("mibgas"))
        return self


class Co2Price(Table):
    """EUR per tonne, from that delivery day until the next entry.

    With an `index`, `price` is what comes on top of it.
    """

    first_day: date = Field(alias="from")
    price: Number = 0
    index: Literal["eua"] | None = None

    @model_validator(mode="after")
    def _is_priced(self) -> Self:
        require(self.index or "price" in self.model_fields_set, _UNPRICED.format("eua"))
        require(
            self.index or self.price >= 0, "price must be 0 or more, unless it adds to an index"
        )
        return self


class StateOverride(Table):
    """A unit's real state as `day` begins, in the terms of the `initial_*` keys."""

    unit: str
    day: date
    hours: Annotated[float, Strict()] = 0
    mw: Megawatts | None = None
    mode: Literal[1, 2] | None = None
    # A store's level, in place of the three above.
    mwh: Amount | None = None

    @model_validator(mode="after")
    def _is_clear(self) -> Self:
        if self.mwh is not None:
            is_alone = not (self.hours or self.mode) and self.mw is None
            require(is_alone, "mwh is a store's level; give it without hours, mw and mode")
            return self
        require(
            self.hours != 0,
            "hours cannot be 0 or missing: give hours on (positive) or off (negative), "
            "or for a store its level as mwh",
        )
        require(
            self.hours > 0 or not (self.mw or self.mode),
            "a unit that is off (negative hours) has no mw and no mode",
        )
        return self
