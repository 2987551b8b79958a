"""Realized profit: the stored offers cleared at the real prices."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from models.arrays import Floats
from models.market.afrr import QUARTER_HOURS
from models.market.orders import Bid, LaterOffers
from models.market.outcome import Outcome
from models.portfolio.company import Company, company_on
from models.portfolio.plant import UnitState
from models.scenarios.fan import Fan
from models.settlement import accounts
from models.settlement.accounts import Line, Operation
from models.settlement.book import Book, by_period, by_unit, net_sale_mw
from models.settlement.connections import farms_feeding, farms_within
from models.settlement.curtailment import Curtailable, curtail
from models.settlement.daily.delivery import Delivery
from models.settlement.daily.meters import with_meter
from models.settlement.daily.midnight import tomorrow_relies_on
from models.settlement.dispatch import follow
from models.settlement.form import require_prices
from models.settlement.real_time import ExpectedPrices, Position, rebalance
from models.settlement.result import ACCEPTED, DISPATCH, LINES, Settlement, summed_lines
from models.settlement.stores import StoreRun, outputs_mw, run_stores
from models.settlement.tolerance import KG_NOISE, MW_NOISE
from models.settlement.units import farm_checkers, generic_checker, plant_checkers
from models.settlement.units.farm import FarmChecker
from models.settlement.units.plant import PlantChecker


def settle(
    company: Company,
    bid: Bid,
    outcome: Outcome,
    fan: Fan,
    later: LaterOffers | None = None,
    rejected: Collection[str] = frozenset(),
) -> Settlement:
    """`fan` is the bid's own. `rejected` names units whose blocks or complex order fail."""
    require_prices(outcome.day_ahead, company.horizon, "The outcome")
    return _Day(company, bid, outcome, fan, later or LaterOffers(), rejected).settlement()


def accepted_orders(
    company: Company, book: Book, day_ahead: Floats, rejected: Collection[str]
) -> pl.DataFrame:
    """What the auction took of each unit's blocks or complex order."""
    rows = []
    for unit in (each.id for each in company.units if book.is_conditional(each.id)):
        order = int(book.clear(unit, day_ahead[None, :], unit in rejected).order[0])
        is_group = unit in book.blocks
        block = order if is_group and order else None
        rows.append((unit, "blocks" if is_group else "complex", order > 0, block))
    return pl.DataFrame(rows, ACCEPTED, orient="row")


class _Day:
    """Plants are dispatched by day-ahead period; trades, wind and imbalance by quarter-hour."""

    def __init__(
        self,
        company: Company,
        bid: Bid,
        outcome: Outcome,
        fan: Fan,
        later: LaterOffers,
        rejected: Collection[str],
    ) -> None:
        self.company, self.outcome, self.fan, self.later = company, outcome, fan, later
        horizon = company.horizon
        bid = replace(bid, schedule=later.schedule) if len(later.schedule) else bid
        self.book = Book(bid, horizon.periods, horizon.period_hours)
        self.quarters = round(horizon.periods * horizon.period_hours / QUARTER_HOURS)
        self.prices = outcome.day_ahead[None, :]
        self.flags, self.provisional = list(outcome.flags), outcome.provisional
        self.accepted = accepted_orders(company, self.book, outcome.day_ahead, rejected)
        self.plants, self.farms = plant_checkers(company), farm_checkers(company)
        self.trades = {plant.id: self._trade(plant.id) for plant in self.plants}
        self.unplanned_mw = {p.id: self._unplanned(p.id, p.id in rejected) for p in self.plants}
        self.units = {plant.id: self._run(plant, plant.id in rejected) for plant in self.plants}
        # What was sold and is not produced, so as to keep an emission limit.
        self.withheld_mw = np.zeros(horizon.periods)
        for plant in self.plants:
            if self.unplanned_mw[plant.id].any():
                self._deliver_unplanned(plant)
            self._hold_band(plant)
        self.generic = generic_checker(company)
        if generic := self.generic:
            self.units[generic.id] = operation = generic.operate(self.book, self.prices)
            self._flag(generic.uncovered_mw(self.book, operation)[0], generic.WHEN_UNCOVERED)
        available = {farm.id: farm.available_mw(self._real_share(farm)) for farm in self.farms}
        self.stores = self._run_stores(available, rejected)
        self.wind = self._run_farms(available) if self.farms else {}
        self._read_meters()
        for plant in self.plants:
            self._flag_trips(plant)

    def _read_meters(self) -> None:
        plants = {plant.id: plant for plant in self.company.plants}
        for unit, mw in self.outcome.metered_mw.items():
            self.units[unit] = with_meter(self.units[unit], mw, plants.get(unit))
            if unit in self.wind:
                self.wind[unit] = np.where(np.isnan(mw), self.wind[unit], mw)
        for plant in (plant for plant in self.plants if plant.id in self.outcome.metered_mw):
            self._hold_band(plant)

    def _by_quarter(self, values: Floats | None) -> Floats:
        if values is None:
            return np.full(self.quarters, np.nan)
        return values.repeat(self.quarters // len(values))

    def _by_period(self, values: Floats) -> Floats:
        return values.reshape(self.book.periods, -1).mean(axis=1)

    def _flag(self, where: Floats, what: str, provisional: bool = False) -> None:
        if len(places := np.flatnonzero(np.abs(where) > MW_NOISE)):
            kind = "period" if len(where) == self.book.periods else "quarter-hour"
            self.flags.append(
                f"In {len(places)} of {len(where)} {kind}s, from {places[0] + 1}: {what}."
            )
            self.provisional |= provisional

    def _flag_trips(self, plant: PlantChecker) -> None:
        modes, mw = self.units[plant.id].modes[0], self.units[plant.id].output[0]
        for period in np.flatnonzero(plant.trips_in(modes, mw)):
            fall = f"falls to {mw[period]:g} MW" if modes[period] else "stops"
            self.flags.append(
                f"{plant.id} trips in period {period + 1}: to meet an outage, it {fall} sooner "
                "than its ramp, stop limit, minimum time or order of modes allows."
            )

    def _trade(self, unit: str) -> Floats:
        """MW sold in the intraday auction, by quarter-hour."""
        steps = by_unit(self.later.intraday_steps).get(unit)
        if steps is None:
            return np.zeros(self.quarters)
        periods = self.company.horizon.intraday.periods
        prices = self._by_quarter(self.outcome.intraday).reshape(periods, -1).mean(axis=1)
        missing = self._by_quarter(np.isnan(prices))
        lacking = "auction" if self.outcome.no_auction else "price"
        what = f"no intraday {lacking}, so no intraday offer cleared"
        self._flag(missing, what, provisional=not self.outcome.no_auction)
        return self._by_quarter(net_sale_mw(steps, prices)) * ~missing

    def _accepted_band_mw(self, unit: str) -> Floats:
        """The bands offered, less those that ask more than the reserve market paid."""
        offers, periods = by_unit(self.later.reserve).get(unit), self.book.periods
        paid = self._by_period(self._by_quarter(self.outcome.reserve)).clip(0)
        return by_period(offers, "mw", periods) * ~(by_period(offers, "price", periods) > paid)

    def _unplanned(self, unit: str, rejected: bool) -> Floats:
        """What cleared outside the planned range, less what intraday trades have undone of it."""
        mw = self.book.unplanned_mw(unit, self.outcome.day_ahead, rejected)
        self._flag(mw.clip(0), f"{unit} sold more than its plan counted on")
        self._flag(mw.clip(max=0), f"{unit} sold less than its plan counted on")
        left = mw + self._by_period(self.trades[unit])
        return left.clip(mw.clip(max=0), mw.clip(0)).round(6)

    def _may_deviate(self, unit: str) -> bool:
        """With wind the plan lets a unit with curves leave its program, to hold a band for one."""
        return bool(self.farms) and not self.book.is_conditional(unit)

    def _run(self, plant: PlantChecker, rejected: bool) -> Operation:
        """Its day as far as it cleared within the plan, with every band that was accepted."""
        book, unit = self.book, plant.id
        cleared = book.clear(unit, self.prices, rejected)
        share, trade = book.scheduled(unit, "bilateral_mw"), self._by_period(self.trades[unit])
        program = (share + cleared.matched_mw[0] + trade - self.unplanned_mw[unit]).round(6)
        modes, band = cleared.modes[0], self._accepted_band_mw(unit)
        program, may_deviate = plant.output_for(modes, program, share), self._may_deviate(unit)
        output = follow(plant, modes, program, self.outcome.day_ahead, band * may_deviate)
        if not (may_deviate or self.unplanned_mw[unit].any()):
            self._flag(output - program, f"{unit} could not follow its program")
        return Operation(cleared.modes, share, cleared.matched_mw, output[None, :], trade, band)

    def _deliver_unplanned(self, plant: PlantChecker) -> None:
        unit, planned = plant.id, self.units[plant.id]
        band = np.asarray(planned.reserve) * self._may_deviate(unit)
        delivery = Delivery(
            plant, planned, band, self._expected_prices(), tomorrow_relies_on(self.company, unit)
        )
        run = delivery.best()
        if self._passes_a_limit(self.units | {unit: run}):
            run = delivery.without_extra_power()
            withheld = (-run.imbalance[0]).clip(0, self.unplanned_mw[unit].clip(0))
            self._flag(withheld, f"{unit} did not deliver all it sold, to keep an emission limit")
            self.withheld_mw += withheld
        self._flag(run.modes[0] - planned.modes[0], f"{unit} departed from its schedule")
        if not self._may_deviate(unit):
            self._flag(run.imbalance[0], f"{unit} left a difference to its program as imbalance")
        self.units[unit] = run

    def _passes_a_limit(self, units: dict[str, Operation]) -> bool:
        """Whether those operations add to a gas, and leave it over its limit."""
        now, then = self._emitted(self.units), self._emitted(units)
        return any(
            then[f"{gas}_kg"][0] > max(limit, now[f"{gas}_kg"][0]) + KG_NOISE
            for gas, limit in self.company.portfolio.emissions.limits_kg.items()
        )

    def _emitted(self, units: dict[str, Operation]) -> dict[str, Floats]:
        emitted, hours = accounts.no_emissions(1), self.book.period_hours
        for plant in self.company.plants:
            accounts.add_emissions(emitted, accounts.emissions_of(plant, units[plant.id], hours))
        return emitted

    def _hold_band(self, plant: PlantChecker) -> None:
        run = self.units[plant.id]
        held = run.reserve * plant.band_fits(run.modes[0], run.output[0], run.reserve)
        what = f"{plant.id} had no room for its reserve band, which earns nothing"
        self._flag(run.reserve - held, what)
        self.units[plant.id] = replace(run, reserve=held)

    def _expected_prices(self) -> ExpectedPrices:
        day_ahead = self.outcome.day_ahead
        penalty = self.company.portfolio.strategy.imbalance_penalty
        if self.farms:
            return ExpectedPrices.around(day_ahead, self.fan.with_imbalance_prices(penalty))
        return ExpectedPrices(day_ahead - penalty, day_ahead + penalty)

    def _expected_share(self, farm: FarmChecker) -> Floats:
        return self._by_quarter(self.fan.probability @ self.fan.farm_share(farm))

    def _real_share(self, farm: FarmChecker) -> Floats:
        share = self._by_quarter(self.outcome.farm_share(farm.id))
        self._flag(np.isnan(share), f"no output of {farm.id}; the fan's mean stands in", True)
        return np.where(np.isnan(share), self._expected_share(farm), share)

    def _answer_wind(
        self, wind: dict[str, Floats], sold_mw: Floats, prices: ExpectedPrices
    ) -> None:
        """Move the plants with curves. Those with blocks or a complex order run as cleared."""
        book, units = self.book, self.units
        movable = [plant for plant in self.plants if not book.is_conditional(plant.id)]
        if not movable:
            return
        operations = {plant.id: units[plant.id] for plant in self.plants}
        without_wind = sum(o.imbalance[0] for o in operations.values()) - sold_mw
        without_wind += self.withheld_mw

        def position(mw: dict[str, Floats]) -> Position:
            mw = {farm: self._by_period(values) for farm, values in mw.items()}
            free = Curtailable.of(self.farms, mw, self.outcome.day_ahead)
            return Position(without_wind + np.sum(list(mw.values()), axis=0), free)

        expected = {farm.id: farm.available_mw(self._expected_share(farm)) for farm in self.farms}
        spare = sold_mw + sum(
            o.matched[0] - book.scheduled(unit, "futures_mw") for unit, o in operations.items()
        )
        moved = rebalance(movable, operations, position(expected), position(wind), spare, prices)
        for unit, mw in moved.items():
            units[unit] = replace(units[unit], output=mw[None, :])

    def _real_inflow_mw(self, store: str) -> Floats:
        mw = self._by_quarter(self.outcome.inflow_mw.get(store))
        self._flag(np.isnan(mw), f"no inflow of {store}; what the bid expected stands in", True)
        return np.where(np.isnan(mw), self._by_quarter(self.fan.inflow_mw[store]), mw)

    def _run_stores(
        self, available_mw: dict[str, Floats], rejected: Collection[str]
    ) -> dict[str, StoreRun]:
        inflow_mw = {store: self._real_inflow_mw(store) for store in self.fan.inflow_mw}
        available, inflow, metered = (
            {unit: self._by_period(mw) for unit, mw in given.items()}
            for given in (available_mw, inflow_mw, self.outcome.metered_mw)
        )
        runs = run_stores(
            self.company, self.book, self.prices, available, inflow, metered, rejected
        )
        for unit, run in runs.items():
            self.units[unit] = run.operation
            what = f"{unit} could not deliver its programme, and the difference is imbalance"
            self._flag(run.operation.imbalance[0] * (unit not in self.outcome.metered_mw), what)
            what = f"the meter takes {unit} beyond its limits; correct its level with [[state]]"
            self._flag(
                run.followed.unexplained_mwh[0] * (np.abs(run.followed.unexplained_mwh[0]) > 0.01),
                what,
            )
        return runs

    def _run_farms(self, unlimited: dict[str, Floats]) -> dict[str, Floats]:
        """Each farm's output by quarter-hour, once the plants have answered it."""
        links = self.company.portfolio.connection
        stores_mw = {unit: self._by_quarter(mw[0]) for unit, mw in outputs_mw(self.stores).items()}
        available = farms_within(links, unlimited, stores_mw)
        cleared = {farm.id: self.book.clear(farm.id, self.prices) for farm in self.farms}
        sold = np.sum([result.matched_mw[0] for result in cleared.values()], axis=0)
        surplus = sum(available.values()) - self._by_quarter(sold)
        prices = self._expected_prices()
        if self.company.portfolio.strategy.coordinated:
            self._answer_wind(available, sold, prices)
            surplus = surplus + self._imbalance_mw({})
        surplus_price, day_ahead = map(self._by_quarter, (prices.surplus, self.outcome.day_ahead))
        output = curtail(self.farms, available, surplus, surplus_price, day_ahead)
        output = farms_feeding(links, output, available, stores_mw)
        for unit, result in cleared.items():
            mw = self._by_period(output[unit])[None, :]
            self.units[unit] = Operation(result.modes, 0 * mw[0], result.matched_mw, mw)
        return output

    def _imbalance_mw(self, wind: dict[str, Floats]) -> Floats:
        net = np.zeros(self.quarters)
        for unit, operation in self.units.items():
            output = wind[unit] if unit in wind else self._by_quarter(operation.output[0])
            net += output - self._by_quarter(operation.bilateral + operation.matched[0])
        return (net - sum(self.trades.values())).round(6)

    def _netted(self, mw: Floats) -> Floats:
        """By quarter-hour, the mean over each period in which imbalances are settled."""
        if not self.company.horizon.day:
            return mw
        length = self.company.horizon.rules.imbalance_minutes // 15
        return mw.reshape(-1, length).mean(axis=1).repeat(length)

    def _untaxed_imbalance_mw(self) -> Floats:
        """By quarter-hour, the parts of the generic unit and the stores that a tax leaves out."""
        mw = np.zeros(self.book.periods)
        if accounts.tax_rate(self.company):
            if self.generic:
                mw += self.units[self.generic.id].imbalance[0]
            for unit, run in self.stores.items():
                mw += run.checker.untaxed_imbalance_mw(self.units[unit])[0]
        return self._by_quarter(mw).round(6)

    def _imbalance_lines(self, net_mw: Floats) -> Iterator[Line]:
        untaxed_mw = self._untaxed_imbalance_mw()
        if not (net_mw.any() or untaxed_mw.any()):
            return
        outcome, penalty = self.outcome, self.company.portfolio.strategy.imbalance_penalty
        surplus, deficit, day_ahead = map(
            self._by_quarter, (outcome.surplus_price, outcome.deficit_price, outcome.day_ahead)
        )
        net_mw, untaxed_mw = self._netted(net_mw), self._netted(untaxed_mw)
        price = accounts.imbalance_price(net_mw, surplus, deficit, day_ahead)
        what = f"no imbalance price; day-ahead with a penalty of {penalty:g} EUR/MWh stands in"
        self._flag(np.isnan(price) * net_mw, what, provisional=True)
        price = np.where(np.isnan(price), day_ahead - penalty * np.sign(net_mw), price)[None, :]
        yield from accounts.imbalance_lines(self.company, net_mw, untaxed_mw, price, QUARTER_HOURS)

    def _later_lines(self, unit: str) -> Iterator[Line]:
        markets = self.company.portfolio.markets
        if markets.intraday:
            prices = np.nan_to_num(self._by_quarter(self.outcome.intraday))
            yield unit, "intraday", QUARTER_HOURS * prices[None, :] @ self.trades[unit]
        if markets.reserve:
            held, prices = (
                self._by_quarter(np.asarray(self.units[unit].reserve)),
                self._by_quarter(self.outcome.reserve),
            )
            self._flag(np.isnan(prices) * held, f"no reserve price, so {unit} earns nothing", True)
            yield unit, "reserve", QUARTER_HOURS * np.nan_to_num(prices).clip(0)[None, :] @ held

    def _lines(self, imbalance_mw: Floats) -> Iterator[Line]:
        company, units = self.company, self.units
        if prices := self.outcome.index_prices:
            # The units were run on the prices known before the day, and are paid for at its own.
            priced = company_on(company.portfolio, company.horizon, company.states, prices)
            company = replace(company, plants=priced.plants, co2_price=priced.co2_price)
        plants = {plant.id: plant for plant in company.plants}
        for unit in (each.id for each in company.units if each.id not in self.stores):
            lines = list(accounts.unit_lines(company, self.book, unit, units[unit], self.prices))
            if unit in plants:
                lines += accounts.plant_lines(company, plants[unit], units[unit])
                lines += self._later_lines(unit)
            yield from accounts.with_tax(company, unit, units[unit].bilateral, lines)
        for farm in self.farms:
            yield from farm.ppa_lines(units[farm.id].output, self.prices, self.book.period_hours)
        for unit, run in self.stores.items():
            yield from run.checker.lines(units[unit], self.prices)
        if self.generic:
            yield from self.generic.lines(self.book, units[self.generic.id], self.prices)
        yield from accounts.company_lines(company, self.prices)
        yield from self._imbalance_lines(imbalance_mw)

    def _dispatch(self, unit: str) -> pl.DataFrame:
        o, periods = self.units[unit], np.arange(1, self.book.periods + 1)
        columns = (
            periods,
            o.modes[0],
            o.matched[0],
            o.bilateral,
            o.intraday,
            o.reserve,
            o.output[0],
        )
        values = [[unit] * len(periods), *(np.full(len(periods), c).round(6) for c in columns)]
        return pl.DataFrame(values, DISPATCH, orient="col")

    def settlement(self) -> Settlement:
        hours, imbalance_mw = self.book.period_hours, self._imbalance_mw(self.wind)
        lines = [
            (unit, source, float(eur[0]) + 0.0) for unit, source, eur in self._lines(imbalance_mw)
        ]
        emitted, states = self._emitted(self.units), {}
        for plant in self.company.plants:
            operation = self.units[plant.id]
            states[plant.id] = accounts.end_state(
                plant, operation.modes[0], operation.output[0], hours
            )
        for unit, run in self.stores.items():
            states[unit] = UnitState.of_store(float(run.followed.level_mwh[0, -1]))
        for gas, limit in self.company.portfolio.emissions.limits_kg.items():
            if (kg := emitted[f"{gas}_kg"][0]) > limit + KG_NOISE:
                self.flags.append(
                    f"{gas.upper()} came to {kg:,.1f} kg, over the limit of {limit:,g}."
                )
        return Settlement(
            lines=summed_lines(pl.DataFrame(lines, LINES, orient="row")),
            dispatch=pl.concat(map(self._dispatch, self.units)),
            accepted=self.accepted,
            end_states=states,
            emissions={name: float(amount[0]) for name, amount in emitted.items()},
            imbalance_mwh=float(QUARTER_HOURS * np.abs(imbalance_mw).sum()),
            provisional=self.provisional,
            flags=tuple(dict.fromkeys(self.flags)),
        )
