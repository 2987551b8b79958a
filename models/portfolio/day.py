"""What a portfolio's dated and hourly entries say of one day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from models.arrays import Floats
from models.errors import InputError
from models.market.calendar import Horizon
from models.market.products import PEAK_HOURS
from models.market.rules import rules_on
from models.portfolio.dated import Bilateral, Co2Price, Contract, FuelPrice, Future, StateOverride
from models.portfolio.portfolio import Portfolio

_CLOCK_HOURS = 24


@dataclass(frozen=True)
class PortfolioDay:
    """`index_prices` has the price of each `index` in force."""

    portfolio: Portfolio
    horizon: Horizon
    index_prices: Mapping[str, float] | None = None

    def error(self, problem: str) -> InputError:
        return InputError(f"Portfolio {self.portfolio.name!r}: {problem}.")

    def date(self, needed_by: str) -> date:
        if self.horizon.day is None:
            raise self.error(f"{needed_by} depends on the date; give the delivery day with --day")
        return self.horizon.day

    def check_rules(self) -> None:
        rules, portfolio = self.horizon.rules, self.portfolio
        prices = {"[strategy] must_run_price": portfolio.strategy.must_run_price}
        if generic := portfolio.generic_unit:
            prices["[generic_unit] sale_price"] = generic.sale_price
            prices["[generic_unit] purchase_price"] = generic.purchase_price
        for contract in portfolio.bilateral:
            if contract.cover == "market" and self.delivers(contract):
                prices[f"[[bilateral]] {contract.id!r}, max_price"] = contract.max_price
        for key, price in prices.items():
            if price is not None and not rules.price_floor <= price <= rules.price_ceiling:
                raise self.error(
                    f"{key} is {price:g}; give a price within the day's limits, "
                    f"{rules.price_floor:g} to {rules.price_ceiling:g} EUR/MWh"
                )
        for plant in portfolio.plants:
            if (orders := portfolio.orders_of(plant)) != "curves" and not rules.conditional_orders:
                raise self.error(
                    f'unit {plant.id!r} has orders = "{orders}", which the market did not take '
                    f'on {self.horizon.day}; use "curves" for days before 2025-03-19'
                )

    def delivers(self, contract: Contract) -> bool:
        if contract.delivery == (None, None):
            return True
        return contract.delivers_on(self.date(f"contract {contract.id!r}"))

    def by_hour(self, value: float | Sequence[float], place: str) -> Floats:
        """A list of 24 follows the clock; any other has one value for each hour of the day."""
        horizon = self.horizon
        if not isinstance(value, Sequence):
            return np.full(horizon.periods, float(value))
        if len(value) == _CLOCK_HOURS and horizon.clock_hours[-1] < _CLOCK_HOURS:
            return np.asarray(value, dtype=float)[horizon.clock_hours.astype(int)]
        if len(value) != horizon.hours:
            raise self.error(
                f"{place} has {len(value)} values for a day of {horizon.hours} hours; "
                "give 24, one for each hour of the clock"
            )
        return np.repeat(np.asarray(value, dtype=float), 60 // horizon.minutes)[: horizon.periods]

    def contract_mw(self, contract: Bilateral | Future) -> Floats:
        table = "[[future]]" if isinstance(contract, Future) else "[[bilateral]]"
        mw = self.by_hour(contract.mw, f"{table} {contract.id!r}, mw")
        if not contract.is_peak_load:
            return mw
        clock, is_weekday = self.horizon.clock_hours, self.date(table).weekday() < 5
        return mw * is_weekday * (clock >= PEAK_HOURS[0]) * (clock < PEAK_HOURS[1])

    def tax_rate(self) -> float:
        tax = self.portfolio.charges.generation_tax
        return (
            rules_on(self.date('generation_tax = "ES"')).generation_tax
            if tax == "ES"
            else tax or 0.0
        )

    def standing_price(self, prices: Sequence[FuelPrice | Co2Price], table: str) -> float | None:
        begun = [price for price in prices if price.first_day <= self.date(table)]
        if not begun:
            return None
        entry = max(begun, key=lambda price: price.first_day)
        if entry.index is None:
            return entry.price
        if entry.index not in (known := self.index_prices or {}):
            raise self.error(
                f'{table} follows index = "{entry.index}", whose price is not given here. Bid '
                "from a store that holds it, or write a fixed price in place of the index"
            )
        return known[entry.index] + entry.price

    def co2_price(self) -> float:
        dated = self.standing_price(self.portfolio.co2_price, "[[co2_price]]")
        if dated is not None:
            return dated
        emissions = self.portfolio.emissions
        if self.portfolio.co2_price and "co2_price" not in emissions.model_fields_set:
            raise self.error(f"no [[co2_price]] is from {self.horizon.day} or earlier; add one")
        return emissions.co2_price

    def fuel_price(self, fuel: str | None) -> float:
        if fuel is None:
            return 0.0
        prices = [price for price in self.portfolio.fuel_price if price.fuel == fuel]
        price = self.standing_price(prices, "[[fuel_price]]")
        if price is None:
            raise self.error(
                f"no [[fuel_price]] of {fuel!r} is from {self.horizon.day} or earlier; add one"
            )
        return price

    def capacity_mw(self, unit: str, rated_mw: float) -> Floats:
        """An outage counts in every period that it touches."""
        capacity = np.full(self.horizon.periods, float(rated_mw))
        length = timedelta(minutes=self.horizon.minutes)
        for outage in (outage for outage in self.portfolio.outage if outage.unit == unit):
            self.date("[[outage]]")
            begins, ends = outage.span_utc
            touched = [
                begins < start + length and start < ends for start in self.horizon.starts_utc
            ]
            capacity[touched] = np.minimum(capacity[touched], outage.max_mw)
        return capacity

    def given_state(self, unit: str) -> StateOverride | None:
        """The unit's [[state]] for this day."""
        states = (state for state in self.portfolio.state if state.unit == unit)
        return next((state for state in states if state.day == self.date("[[state]]")), None)
