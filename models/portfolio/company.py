"""A portfolio on one day: its dates, lists and prices resolved to that day's periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from models.arrays import Floats
from models.errors import InputError
from models.market.calendar import Horizon
from models.market.products import PEAK_HOURS
from models.market.rules import NOTICE_HOURS, rules_on
from models.portfolio.dated import Bilateral, Co2Price, Contract, FuelPrice, Future
from models.portfolio.plant import CostCurve, Farm, Mode, Plant, Ramps, UnitState
from models.portfolio.portfolio import Portfolio
from models.units.cycle.table import CombinedCycle, CycleMode
from models.units.farm.table import FarmTable
from models.units.storage.store import Store
from models.units.storage.table import Storage
from models.units.thermal.outages import with_trips
from models.units.thermal.table import Thermal

_CLOCK_HOURS = 24


@dataclass(frozen=True)
class FutureDuty:
    """A physical future. `short_mw` is by period what cannot be delivered on an infeasible day."""

    id: str
    mw: float
    price: float
    units: tuple[str, ...]
    short_mw: tuple[float, ...] = ()

    @property
    def due_mw(self) -> Floats | float:
        """What the units' shares add up to: one number, or one for each period."""
        return self.mw - np.array(self.short_mw) if self.short_mw else self.mw


@dataclass(frozen=True, eq=False)
class Hedge:
    """A contract that only pays (price - day-ahead) × mw. Both are by period."""

    id: str
    mw: Floats
    price: Floats


@dataclass(frozen=True, eq=False)
class BoughtContract:
    """A bilateral that the generic unit buys, below `max_price`. The rest is by period."""

    id: str
    mw: Floats
    price: Floats
    max_price: float


@dataclass(frozen=True, eq=False)
class Company:
    """`bilateral_mw` and `futures` are the contracts that the company's own units cover.

    `nominated_mw`, once known, is the generic unit's share of `bilateral_mw`, which then holds.
    """

    portfolio: Portfolio
    horizon: Horizon
    plants: tuple[Plant, ...]
    farms: tuple[Farm, ...]
    bilateral_mw: Floats
    bilateral_income_eur: Floats
    futures: tuple[FutureDuty, ...]
    co2_price: float
    must_run_price: float
    hedges: tuple[Hedge, ...] = ()
    bought: tuple[BoughtContract, ...] = ()
    tax_rate: float = 0.0
    nominated_mw: Floats | None = None
    stores: tuple[Store, ...] = ()

    @property
    def has_contracts(self) -> bool:
        return bool(self.futures) or bool(self.bilateral_mw.any())

    @property
    def bilateral_price(self) -> Floats:
        """By period, the mean price of `bilateral_mw`; 0 where there is none."""
        mwh = self.horizon.period_hours * self.bilateral_mw
        return np.divide(self.bilateral_income_eur, mwh, out=0 * mwh, where=mwh > 0)

    @property
    def units(self) -> tuple[Plant | Farm | Store, ...]:
        return (*self.plants, *self.farms, *self.stores)

    @property
    def states(self) -> dict[str, UnitState]:
        levels = {store.id: UnitState.of_store(store.level_mwh) for store in self.stores}
        return {plant.id: plant.state for plant in self.plants} | levels

    def with_settings(self, table: str, **values: object) -> "Company":
        """The same units and contracts, with some keys of a settings table changed."""
        changed = getattr(self.portfolio, table).model_copy(update=values)
        return replace(self, portfolio=self.portfolio.model_copy(update={table: changed}))


def company_on(
    portfolio: Portfolio,
    horizon: Horizon,
    states: Mapping[str, UnitState] | None = None,
    index_prices: Mapping[str, float] | None = None,
) -> Company:
    """Resolve a portfolio. A unit starts from its `[[state]]`, else `states`, else the file's.

    `index_prices` has the price of each `index` in force: "mibgas" in EUR/MWh, "eua" in EUR/t.
    """
    day = _Day(portfolio, horizon, index_prices)
    day.check_rules()
    bilateral_mw, income_eur = np.zeros(horizon.periods), np.zeros(horizon.periods)
    bought, futures, hedges = [], [], []
    for contract in filter(day.delivers, portfolio.bilateral):
        place = f"[[bilateral]] {contract.id!r}"
        mw, price = day.contract_mw(contract), day.by_hour(contract.price, f"{place}, price")
        if contract.cover == "market":
            bought.append(BoughtContract(contract.id, mw, price, contract.max_price))
        else:
            bilateral_mw += mw
            income_eur += horizon.period_hours * mw * price
    for future in filter(day.delivers, portfolio.future):
        if future.settlement == "financial":
            hedges.append(
                Hedge(future.id, day.contract_mw(future), np.full(horizon.periods, future.price))
            )
        elif not isinstance(future.mw, list) and future.mw > 0:
            futures.append(
                FutureDuty(future.id, future.mw, future.price, _units_of(portfolio, future))
            )
    must_run_price = portfolio.strategy.must_run_price
    return Company(
        portfolio,
        horizon,
        tuple(day.plant(unit, (states or {}).get(unit.id)) for unit in portfolio.plants),
        tuple(map(day.farm, portfolio.farms)),
        bilateral_mw.round(9),
        income_eur,
        tuple(futures),
        day.co2_price(),
        horizon.rules.price_floor if must_run_price is None else must_run_price,
        tuple(hedges),
        tuple(bought),
        day.tax_rate(),
        stores=tuple(day.store(unit, (states or {}).get(unit.id)) for unit in portfolio.storage),
    )


def _units_of(portfolio: Portfolio, future: Future) -> tuple[str, ...]:
    return tuple(p.id for p in portfolio.plants if future.units is None or p.id in future.units)


@dataclass(frozen=True, eq=False)
class DaysAhead:
    """What the portfolio already says of the periods after midnight, in MW by period."""

    bilateral_mw: Floats
    futures_mw: tuple[tuple[Floats, tuple[str, ...]], ...]
    capacity_mw: Mapping[str, Floats]


def days_ahead(company: Company, periods: int) -> DaysAhead:
    """That many periods after a dated company's day. Each future comes with its units."""
    portfolio, horizon, days = company.portfolio, company.horizon, list[_Day]()
    assert horizon.day, "an undated day has no tomorrow"
    while sum(day.horizon.periods for day in days) < periods:
        following = horizon.day + timedelta(days=len(days) + 1)
        days.append(_Day(portfolio, Horizon.of(following, horizon.minutes)))

    def due_mw(contract: Bilateral | Future) -> Floats:
        by_day = [
            d.contract_mw(contract) if d.delivers(contract) else d.by_hour(0, "") for d in days
        ]
        return np.concatenate(by_day)[:periods]

    ids = tuple(plant.id for plant in company.plants)
    return DaysAhead(
        sum(
            (due_mw(each) for each in portfolio.bilateral if each.cover == "own"), np.zeros(periods)
        ),
        tuple(
            (due_mw(f), _units_of(portfolio, f))
            for f in portfolio.future
            if f.settlement == "physical"
        ),
        {u: np.concatenate([d.capacity_mw(u, np.inf) for d in days])[:periods] for u in ids},
    )


@dataclass(frozen=True)
class _Day:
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

    def farm(self, unit: FarmTable) -> Farm:
        ppas = tuple(p for p in self.portfolio.ppa if p.unit == unit.id and self.delivers(p))
        capacity_mw = self.capacity_mw(unit.id, unit.capacity_mw)
        return Farm(unit.id, unit.capacity_mw, capacity_mw, unit.curtailable, unit.kind, ppas)

    def state(self, unit: Thermal | CombinedCycle, carried: UnitState | None) -> UnitState:
        for given in self.portfolio.state:
            if given.unit == unit.id and given.day == self.date("[[state]]"):
                if given.hours < 0:
                    return UnitState(0, -given.hours, 0.0)
                return UnitState(given.mode or 1, given.hours, given.mw)
        if carried and carried.level_mwh is None and carried.mode <= len(unit.mode):
            return carried
        return UnitState(unit.initial_mode, abs(unit.initial_hours), unit.initial_mw)

    def mode(self, unit: Thermal | CombinedCycle, spec: Thermal | CycleMode) -> Mode:
        fuel_price, co2_price = self.fuel_price(unit.fuel), self.co2_price()
        edges = (spec.min_mw, *(s.up_to_mw for s in spec.segments)) if spec.segments else ()

        def curve(scale: float, eur_per_mwh: float) -> CostCurve:
            return CostCurve(
                scale * (spec.fixed_cost + spec.no_load_fuel_mw * fuel_price),
                scale * (spec.linear_cost + spec.heat_rate * fuel_price) + eur_per_mwh,
                scale * spec.quadratic_cost,
                edges,
                tuple(scale * segment.cost for segment in spec.segments),
            )

        capacity = self.capacity_mw(unit.id, spec.max_mw)
        for zone in spec.forbidden_zones:
            capacity[(zone.from_mw < capacity) & (capacity < zone.to_mw)] = zone.from_mw
        available = (capacity >= spec.min_mw) & (capacity > 0)
        starts = spec.startup_cost if isinstance(spec.startup_cost, list) else [spec.startup_cost]
        return Mode(
            spec.min_mw,
            spec.max_mw,
            capacity * available,
            available,
            curve(1 + co2_price * unit.co2_t_per_eur, co2_price * unit.co2_t_per_mwh),
            curve(1, 0),
            tuple((zone.from_mw, zone.to_mw) for zone in spec.forbidden_zones),
            spec.min_up_hours,
            tuple(starts),
        )

    def ramps(self, unit: Thermal) -> Ramps | None:
        rated, hours = unit.max_mw, self.horizon.period_hours
        up, down = (min(rated, (r or np.inf) * hours) for r in (unit.ramp_up_mw, unit.ramp_down_mw))
        startup, shutdown = (
            rated if limit is None else min(rated, limit)
            for limit in (unit.startup_mw, unit.shutdown_mw)
        )
        if min(up, down) >= rated - unit.min_mw and min(startup, shutdown) >= rated:
            return None
        all_day = np.ones(self.horizon.periods)
        return Ramps(up, down * all_day, startup, shutdown * all_day, first_up_mw=up)

    def plant(self, unit: Thermal | CombinedCycle, carried: UnitState | None) -> Plant:
        modes = tuple(self.mode(unit, spec) for spec in unit.mode)
        state, markets = self.state(unit, carried), self.portfolio.markets
        thermal = unit if isinstance(unit, Thermal) else None
        rated = max(mode.rated_mw for mode in modes)
        step, limit = unit.reserve_max_ramp_mw, unit.intraday_limit_mw
        given = None
        if unit.commitment is not None:
            given = self.by_hour(unit.commitment, f"unit {unit.id!r}, commitment").astype(int)
        plant = Plant(
            id=unit.id,
            modes=modes,
            state=state,
            min_down_hours=max(unit.min_down_hours, unit.startup_hours),
            shutdown_cost_eur=thermal.shutdown_cost if thermal else 0.0,
            ramps=self.ramps(thermal) if thermal else None,
            kg_per_mwh={
                "so2": thermal.so2_kg_per_mwh if thermal else 0.0,
                "nox": thermal.nox_kg_per_mwh if thermal else 0.0,
            },
            co2_t_per_mwh=unit.co2_t_per_mwh,
            co2_t_per_eur=unit.co2_t_per_eur,
            reserve_mw=unit.reserve_mw if markets.reserve else 0.0,
            reserve_step_mw=rated if step is None else step * self.horizon.period_hours,
            intraday_limit_mw=(rated if limit is None else limit) if markets.intraday else 0.0,
            orders=self.portfolio.orders_of(unit),
            given_modes=given,
            max_starts=unit.max_starts_per_day,
            first_start_hours=max(0.0, unit.startup_hours - NOTICE_HOURS),
            trips=np.zeros(self.horizon.periods, bool),
        )
        return with_trips(plant, self.horizon)

    def level_mwh(self, unit: Storage, carried: UnitState | None) -> float:
        for given in self.portfolio.state:
            if given.unit == unit.id and given.day == self.date("[[state]]"):
                return float(given.mwh or 0)
        if carried is None or carried.level_mwh is None:
            return float(unit.initial_mwh)
        if not unit.min_mwh <= carried.level_mwh <= unit.energy_mwh:
            raise self.error(
                f"the day before leaves {unit.id!r} at {carried.level_mwh:g} MWh, outside min_mwh "
                f"to energy_mwh. Give its level on {self.horizon.day} in a [[state]], as mwh"
            )
        return carried.level_mwh

    def store(self, unit: Storage, carried: UnitState | None) -> Store:
        """An inflow that follows a series is 0 here: the fan and the outcome bring it."""
        charge_mw = self.capacity_mw(unit.id, unit.charge_mw)
        discharge_mw = self.capacity_mw(unit.id, unit.discharge_mw)
        inflow_mw = 0 if unit.inflow_mw == "series" else unit.inflow_mw
        all_day = np.ones(self.horizon.periods)
        return Store(
            id=unit.id,
            rated_mw=unit.discharge_mw,
            rated_charge_mw=unit.charge_mw,
            charge_mw=charge_mw * (charge_mw >= unit.min_charge_mw),
            discharge_mw=discharge_mw * (discharge_mw >= unit.min_discharge_mw),
            min_charge_mw=unit.min_charge_mw,
            min_discharge_mw=unit.min_discharge_mw,
            min_mwh=unit.min_mwh * all_day,
            max_mwh=unit.energy_mwh * all_day,
            level_mwh=self.level_mwh(unit, carried),
            charge_efficiency=unit.charge_efficiency,
            discharge_efficiency=unit.discharge_efficiency,
            inflow_mw=self.by_hour(inflow_mw, f"[[storage]] {unit.id!r}, inflow_mw"),
            wear_cost=unit.wear_cost,
            most_drawn_mwh=(unit.max_cycles or np.inf) * unit.energy_mwh,
            water_value=unit.water_value,
            tax_rate=self.tax_rate() * unit.pays_tax,
            offers_blocks=self.portfolio.offers_blocks(unit)
            and self.horizon.rules.conditional_orders,
        )
