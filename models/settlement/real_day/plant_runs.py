"""The plants' real day: what cleared, and how each runs it."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.market.afrr import QUARTER_HOURS
from models.market.orders import LaterOffers
from models.market.outcome import Outcome
from models.portfolio.company import Company
from models.scenarios.fan import Fan
from models.settlement import accounts
from models.settlement.accounts import Line, Operation
from models.settlement.book import Book, by_period, by_unit, net_sale_mw
from models.settlement.daily.delivery import Delivery
from models.settlement.daily.midnight import tomorrow_relies_on
from models.settlement.real_day.curtailment import Curtailable
from models.settlement.real_day.dispatch import follow
from models.settlement.real_day.quarters import Flags, Quarters
from models.settlement.real_day.real_time import ExpectedPrices, Exposure, rebalance
from models.settlement.tolerance import KG_NOISE
from models.settlement.units import farm_checkers, plant_checkers
from models.settlement.units.plant import PlantChecker


class PlantRuns:
    """`units` has each plant's operation. `trades` are the paper's intraday ones, by quarter."""

    def __init__(
        self,
        company: Company,
        book: Book,
        outcome: Outcome,
        fan: Fan,
        later: LaterOffers,
        rejected: Collection[str],
        flags: Flags,
    ) -> None:
        self.company, self.book, self.outcome, self.fan = company, book, outcome, fan
        self.later, self.flags, self.quarters = later, flags, Quarters(company.horizon)
        self.prices = outcome.day_ahead[None, :]
        self.plants, self.farms = plant_checkers(company), farm_checkers(company)
        self.trades = {plant.id: self._trade(plant.id) for plant in self.plants}
        self.unplanned_mw = {p.id: self._unplanned(p.id, p.id in rejected) for p in self.plants}
        self.units = {plant.id: self._run(plant, plant.id in rejected) for plant in self.plants}
        # What was sold and is not produced, so as to keep an emission limit.
        self.withheld_mw = np.zeros(book.periods)
        for plant in self.plants:
            if self.unplanned_mw[plant.id].any():
                self._deliver_unplanned(plant)
            self.hold_band(plant)

    def _trade(self, unit: str) -> Floats:
        """MW sold in the intraday auction, by quarter-hour."""
        steps = by_unit(self.later.intraday_steps).get(unit)
        if steps is None:
            return np.zeros(self.quarters.count)
        periods = self.company.horizon.intraday.periods
        prices = self.quarters.of(self.outcome.intraday).reshape(periods, -1).mean(axis=1)
        missing = self.quarters.of(np.isnan(prices))
        lacking = "auction" if self.outcome.no_auction else "price"
        what = f"no intraday {lacking}, so no intraday offer cleared"
        self.flags.add(missing, what, provisional=not self.outcome.no_auction)
        return self.quarters.of(net_sale_mw(steps, prices)) * ~missing

    def _accepted_band_mw(self, unit: str) -> Floats:
        """The bands offered, less those that ask more than the reserve market paid."""
        offers, periods = by_unit(self.later.reserve).get(unit), self.book.periods
        paid = self.quarters.by_period(self.quarters.of(self.outcome.reserve)).clip(0)
        return by_period(offers, "mw", periods) * ~(by_period(offers, "price", periods) > paid)

    def _unplanned(self, unit: str, rejected: bool) -> Floats:
        """What cleared outside the planned range, less what intraday trades have undone of it."""
        mw = self.book.unplanned_mw(unit, self.outcome.day_ahead, rejected)
        self.flags.add(mw.clip(0), f"{unit} sold more than its plan counted on")
        self.flags.add(mw.clip(max=0), f"{unit} sold less than its plan counted on")
        left = mw + self.quarters.by_period(self.trades[unit])
        return left.clip(mw.clip(max=0), mw.clip(0)).round(6)

    def _may_deviate(self, unit: str) -> bool:
        """With wind the plan lets a unit with curves leave its program, to hold a band for one."""
        return bool(self.farms) and not self.book.is_conditional(unit)

    def _run(self, plant: PlantChecker, rejected: bool) -> Operation:
        """Its day as far as it cleared within the plan, with every band that was accepted."""
        book, unit = self.book, plant.id
        cleared = book.clear(unit, self.prices, rejected)
        share, trade = (
            book.scheduled(unit, "bilateral_mw"),
            self.quarters.by_period(self.trades[unit]),
        )
        program = (share + cleared.matched_mw[0] + trade - self.unplanned_mw[unit]).round(6)
        modes, band = cleared.modes[0], self._accepted_band_mw(unit)
        program, may_deviate = plant.output_for(modes, program, share), self._may_deviate(unit)
        output = follow(plant, modes, program, self.outcome.day_ahead, band * may_deviate)
        if not (may_deviate or self.unplanned_mw[unit].any()):
            self.flags.add(output - program, f"{unit} could not follow its program")
        return Operation(cleared.modes, share, cleared.matched_mw, output[None, :], trade, band)

    def _deliver_unplanned(self, plant: PlantChecker) -> None:
        unit, planned = plant.id, self.units[plant.id]
        band = np.asarray(planned.reserve) * self._may_deviate(unit)
        delivery = Delivery(
            plant, planned, band, self.expected_prices(), tomorrow_relies_on(self.company, unit)
        )
        run = delivery.best()
        if self._passes_a_limit(self.units | {unit: run}):
            run = delivery.without_extra_power()
            withheld = (-run.imbalance[0]).clip(0, self.unplanned_mw[unit].clip(0))
            self.flags.add(
                withheld, f"{unit} did not deliver all it sold, to keep an emission limit"
            )
            self.withheld_mw += withheld
        self.flags.add(run.modes[0] - planned.modes[0], f"{unit} departed from its schedule")
        if not self._may_deviate(unit):
            self.flags.add(
                run.imbalance[0], f"{unit} left a difference to its program as imbalance"
            )
        self.units[unit] = run

    def _passes_a_limit(self, units: dict[str, Operation]) -> bool:
        """Whether those operations add to a gas, and leave it over its limit."""
        now, then = self.emitted(self.units), self.emitted(units)
        return any(
            then[f"{gas}_kg"][0] > max(limit, now[f"{gas}_kg"][0]) + KG_NOISE
            for gas, limit in self.company.portfolio.emissions.limits_kg.items()
        )

    def emitted(self, units: dict[str, Operation]) -> dict[str, Floats]:
        emitted, hours = accounts.no_emissions(1), self.book.period_hours
        for plant in self.company.plants:
            accounts.add_emissions(emitted, accounts.emissions_of(plant, units[plant.id], hours))
        return emitted

    def hold_band(self, plant: PlantChecker) -> None:
        run = self.units[plant.id]
        held = run.reserve * plant.band_fits(run.modes[0], run.output[0], run.reserve)
        what = f"{plant.id} had no room for its reserve band, which earns nothing"
        self.flags.add(run.reserve - held, what)
        self.units[plant.id] = replace(run, reserve=held)

    def flag_trips(self, plant: PlantChecker) -> None:
        modes, mw = self.units[plant.id].modes[0], self.units[plant.id].output[0]
        for period in np.flatnonzero(plant.trips_in(modes, mw)):
            fall = f"falls to {mw[period]:g} MW" if modes[period] else "stops"
            self.flags.texts.append(
                f"{plant.id} trips in period {period + 1}: to meet an outage, it {fall} sooner "
                "than its ramp, stop limit, minimum time or order of modes allows."
            )

    def expected_prices(self) -> ExpectedPrices:
        day_ahead = self.outcome.day_ahead
        penalty = self.company.portfolio.strategy.imbalance_penalty
        if self.farms:
            return ExpectedPrices.around(day_ahead, self.fan.with_imbalance_prices(penalty))
        return ExpectedPrices(day_ahead - penalty, day_ahead + penalty)

    def answer_wind(
        self, wind: dict[str, Floats], expected: dict[str, Floats], sold_mw: Floats
    ) -> None:
        """Move the plants with curves. Those with blocks or a complex order run as cleared.

        By farm and quarter-hour, `wind` is what it could give and `expected` what the bid expected.
        """
        book, units = self.book, self.units
        movable = [plant for plant in self.plants if not book.is_conditional(plant.id)]
        if not movable:
            return
        operations = {plant.id: units[plant.id] for plant in self.plants}
        without_wind = sum(o.imbalance[0] for o in operations.values()) - sold_mw
        without_wind += self.withheld_mw

        def position(mw: dict[str, Floats]) -> Exposure:
            mw = {farm: self.quarters.by_period(values) for farm, values in mw.items()}
            free = Curtailable.of(self.farms, mw, self.outcome.day_ahead)
            return Exposure(without_wind + np.sum(list(mw.values()), axis=0), free)

        prices = self.expected_prices()
        spare = sold_mw + sum(
            o.matched[0] - book.scheduled(unit, "futures_mw") for unit, o in operations.items()
        )
        moved = rebalance(movable, operations, position(expected), position(wind), spare, prices)
        for unit, mw in moved.items():
            units[unit] = replace(units[unit], output=mw[None, :])

    def later_lines(self, unit: str) -> Iterator[Line]:
        markets = self.company.portfolio.markets
        if markets.intraday:
            prices = np.nan_to_num(self.quarters.of(self.outcome.intraday))
            yield unit, "intraday", QUARTER_HOURS * prices[None, :] @ self.trades[unit]
        if markets.reserve:
            held, prices = (
                self.quarters.of(np.asarray(self.units[unit].reserve)),
                self.quarters.of(self.outcome.reserve),
            )
            self.flags.add(
                np.isnan(prices) * held, f"no reserve price, so {unit} earns nothing", True
            )
            yield unit, "reserve", QUARTER_HOURS * np.nan_to_num(prices).clip(0)[None, :] @ held
