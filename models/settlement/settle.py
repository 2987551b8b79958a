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
from models.scenarios.fan import Fan
from models.settlement import accounts
from models.settlement.accounts import Line, Operation
from models.settlement.book import Book
from models.settlement.checks.form import require_prices
from models.settlement.connections import farms_feeding, farms_within
from models.settlement.daily.meters import with_meter
from models.settlement.flexible import FlexibleRun, outputs_mw, run_flexible
from models.settlement.real_day.curtailment import curtail
from models.settlement.real_day.plant_runs import PlantRuns
from models.settlement.real_day.quarters import Flags, Quarters
from models.settlement.result import ACCEPTED, DISPATCH, LINES, Settlement, summed_lines
from models.settlement.tolerance import KG_NOISE
from models.settlement.units import generic_checker
from models.settlement.units.farm import FarmChecker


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
        self.company, self.outcome, self.fan = company, outcome, fan
        horizon = company.horizon
        bid = replace(bid, schedule=later.schedule) if len(later.schedule) else bid
        self.book = Book(bid, horizon.periods, horizon.period_hours)
        self.quarters, self.flags = Quarters(horizon), Flags(horizon, outcome)
        self.prices = outcome.day_ahead[None, :]
        self.accepted = accepted_orders(company, self.book, outcome.day_ahead, rejected)
        self.plant_runs = PlantRuns(company, self.book, outcome, fan, later, rejected, self.flags)
        self.plants, self.farms = self.plant_runs.plants, self.plant_runs.farms
        # The other units' operations join the plants'.
        self.units = self.plant_runs.units
        self.generic = generic_checker(company)
        if generic := self.generic:
            self.units[generic.id] = operation = generic.operate(self.book, self.prices)
            self.flags.add(generic.uncovered_mw(self.book, operation)[0], generic.WHEN_UNCOVERED)
        available = {farm.id: farm.available_mw(self._real_share(farm)) for farm in self.farms}
        self.flexible = self._run_flexible(available, rejected)
        self.wind = self._run_farms(available) if self.farms else {}
        self._read_meters()
        for plant in self.plants:
            self.plant_runs.flag_trips(plant)

    def _read_meters(self) -> None:
        plants = {plant.id: plant for plant in self.company.plants}
        for unit, mw in self.outcome.metered_mw.items():
            self.units[unit] = with_meter(self.units[unit], mw, plants.get(unit))
            if unit in self.wind:
                self.wind[unit] = np.where(np.isnan(mw), self.wind[unit], mw)
        for plant in (plant for plant in self.plants if plant.id in self.outcome.metered_mw):
            self.plant_runs.hold_band(plant)

    def _expected_share(self, farm: FarmChecker) -> Floats:
        return self.quarters.of(self.fan.probability @ self.fan.farm_share(farm))

    def _real_share(self, farm: FarmChecker) -> Floats:
        share = self.quarters.of(self.outcome.farm_share(farm.id))
        self.flags.add(np.isnan(share), f"no output of {farm.id}; the fan's mean stands in", True)
        return np.where(np.isnan(share), self._expected_share(farm), share)

    def _real_inflow_mw(self, store: str) -> Floats:
        mw = self.quarters.of(self.outcome.inflow_mw.get(store))
        self.flags.add(np.isnan(mw), f"no inflow of {store}; what the bid expected stands in", True)
        return np.where(np.isnan(mw), self.quarters.of(self.fan.inflow_mw[store]), mw)

    def _run_flexible(
        self, available_mw: dict[str, Floats], rejected: Collection[str]
    ) -> dict[str, FlexibleRun]:
        inflow_mw = {store: self._real_inflow_mw(store) for store in self.fan.inflow_mw}
        available, inflow, metered = (
            {unit: self.quarters.by_period(mw) for unit, mw in given.items()}
            for given in (available_mw, inflow_mw, self.outcome.metered_mw)
        )
        runs = run_flexible(
            self.company, self.book, self.prices, available, inflow, metered, rejected
        )
        for unit, run in runs.items():
            self.units[unit] = run.operation
            what = f"{unit} could not deliver its programme, and the difference is imbalance"
            self.flags.add(run.operation.imbalance[0] * (unit not in self.outcome.metered_mw), what)
            for where, doubt in run.checker.doubts(run.followed):
                self.flags.add(where, doubt)
        return runs

    def _run_farms(self, unlimited: dict[str, Floats]) -> dict[str, Floats]:
        """Each farm's output by quarter-hour, once the plants have answered it."""
        links = self.company.portfolio.connection
        stores_mw = {
            unit: self.quarters.of(mw[0]) for unit, mw in outputs_mw(self.flexible).items()
        }
        available = farms_within(links, unlimited, stores_mw)
        cleared = {farm.id: self.book.clear(farm.id, self.prices) for farm in self.farms}
        sold = np.sum([result.matched_mw[0] for result in cleared.values()], axis=0)
        surplus = sum(available.values()) - self.quarters.of(sold)
        prices = self.plant_runs.expected_prices()
        if self.company.portfolio.strategy.coordinated:
            expected = {f.id: f.available_mw(self._expected_share(f)) for f in self.farms}
            self.plant_runs.answer_wind(available, expected, sold)
            surplus = surplus + self._imbalance_mw({})
        surplus_price, day_ahead = map(self.quarters.of, (prices.surplus, self.outcome.day_ahead))
        output = curtail(self.farms, available, surplus, surplus_price, day_ahead)
        output = farms_feeding(links, output, available, stores_mw)
        for unit, result in cleared.items():
            mw = self.quarters.by_period(output[unit])[None, :]
            self.units[unit] = Operation(result.modes, 0 * mw[0], result.matched_mw, mw)
        return output

    def _imbalance_mw(self, wind: dict[str, Floats]) -> Floats:
        net = np.zeros(self.quarters.count)
        for unit, operation in self.units.items():
            output = wind[unit] if unit in wind else self.quarters.of(operation.output[0])
            net += output - self.quarters.of(operation.bilateral + operation.matched[0])
        return (net - sum(self.plant_runs.trades.values())).round(6)

    def _netted(self, mw: Floats) -> Floats:
        """By quarter-hour, the mean over each period in which imbalances are settled."""
        if not self.company.horizon.day:
            return mw
        length = self.company.horizon.rules.imbalance_minutes // 15
        return mw.reshape(-1, length).mean(axis=1).repeat(length)

    def _untaxed_imbalance_mw(self) -> Floats:
        """By quarter-hour, the parts of the generic and flexible units that a tax leaves out."""
        mw = np.zeros(self.book.periods)
        if accounts.tax_rate(self.company):
            if self.generic:
                mw += self.units[self.generic.id].imbalance[0]
            for unit, run in self.flexible.items():
                mw += run.checker.untaxed_imbalance_mw(self.units[unit])[0]
        return self.quarters.of(mw).round(6)

    def _imbalance_lines(self, net_mw: Floats) -> Iterator[Line]:
        untaxed_mw = self._untaxed_imbalance_mw()
        if not (net_mw.any() or untaxed_mw.any()):
            return
        outcome, penalty = self.outcome, self.company.portfolio.strategy.imbalance_penalty
        surplus, deficit, day_ahead = map(
            self.quarters.of, (outcome.surplus_price, outcome.deficit_price, outcome.day_ahead)
        )
        net_mw, untaxed_mw = self._netted(net_mw), self._netted(untaxed_mw)
        price = accounts.imbalance_price(net_mw, surplus, deficit, day_ahead)
        what = f"no imbalance price; day-ahead with a penalty of {penalty:g} EUR/MWh stands in"
        self.flags.add(np.isnan(price) * net_mw, what, provisional=True)
        price = np.where(np.isnan(price), day_ahead - penalty * np.sign(net_mw), price)[None, :]
        yield from accounts.imbalance_lines(self.company, net_mw, untaxed_mw, price, QUARTER_HOURS)

    def _lines(self, imbalance_mw: Floats) -> Iterator[Line]:
        company, units = self.company, self.units
        if prices := self.outcome.index_prices:
            # The units were run on the prices known before the day, and are paid for at its own.
            priced = company_on(company.portfolio, company.horizon, company.states, prices)
            company = replace(company, plants=priced.plants, co2_price=priced.co2_price)
        plants = {plant.id: plant for plant in company.plants}
        for unit in (each.id for each in company.units if each.id not in self.flexible):
            lines = list(accounts.unit_lines(company, self.book, unit, units[unit], self.prices))
            if unit in plants:
                lines += accounts.plant_lines(company, plants[unit], units[unit])
                lines += self.plant_runs.later_lines(unit)
            yield from accounts.with_tax(company, unit, units[unit].bilateral, lines)
        for farm in self.farms:
            yield from farm.ppa_lines(units[farm.id].output, self.prices, self.book.period_hours)
        for unit, run in self.flexible.items():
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
        emitted, states = self.plant_runs.emitted(self.units), {}
        for plant in self.company.plants:
            operation = self.units[plant.id]
            states[plant.id] = accounts.end_state(
                plant, operation.modes[0], operation.output[0], hours
            )
        for unit, run in self.flexible.items():
            if state := run.checker.end_state(run.followed):
                states[unit] = state
        for gas, limit in self.company.portfolio.emissions.limits_kg.items():
            if (kg := emitted[f"{gas}_kg"][0]) > limit + KG_NOISE:
                self.flags.texts.append(
                    f"{gas.upper()} came to {kg:,.1f} kg, over the limit of {limit:,g}."
                )
        return Settlement(
            lines=summed_lines(pl.DataFrame(lines, LINES, orient="row")),
            dispatch=pl.concat(map(self._dispatch, self.units)),
            accepted=self.accepted,
            end_states=states,
            emissions={name: float(amount[0]) for name, amount in emitted.items()},
            imbalance_mwh=float(QUARTER_HOURS * np.abs(imbalance_mw).sum()),
            provisional=self.flags.provisional,
            flags=tuple(dict.fromkeys(self.flags.texts)),
        )
