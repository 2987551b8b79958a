"""A portfolio on one day: its dates, lists and prices resolved to that day's periods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from models.arrays import Floats
from models.market.calendar import Horizon
from models.portfolio.dated import Bilateral, Future
from models.portfolio.day import PortfolioDay
from models.portfolio.plant import Farm, Plant, UnitState
from models.portfolio.portfolio import Portfolio
from models.units.farm.on_day import farm_on
from models.units.flexible.unit import FlexibleUnit
from models.units.storage.store import Store
from models.units.thermal.on_day import plant_on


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
    flexible: tuple[FlexibleUnit, ...] = ()

    @property
    def has_contracts(self) -> bool:
        return bool(self.futures) or bool(self.bilateral_mw.any())

    @property
    def bilateral_price(self) -> Floats:
        """By period, the mean price of `bilateral_mw`; 0 where there is none."""
        mwh = self.horizon.period_hours * self.bilateral_mw
        return np.divide(self.bilateral_income_eur, mwh, out=0 * mwh, where=mwh > 0)

    @property
    def units(self) -> tuple[Plant | Farm | FlexibleUnit, ...]:
        return (*self.plants, *self.farms, *self.flexible)

    @property
    def stores(self) -> tuple[Store, ...]:
        return tuple(unit for unit in self.flexible if isinstance(unit, Store))

    @property
    def states(self) -> dict[str, UnitState]:
        carried = {unit.id: unit.state for unit in self.flexible if unit.state}
        return {plant.id: plant.state for plant in self.plants} | carried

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
    day, states = PortfolioDay(portfolio, horizon, index_prices), states or {}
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
        tuple(plant_on(day, unit, states.get(unit.id)) for unit in portfolio.plants),
        tuple(farm_on(day, unit) for unit in portfolio.farms),
        bilateral_mw.round(9),
        income_eur,
        tuple(futures),
        day.co2_price(),
        horizon.rules.price_floor if must_run_price is None else must_run_price,
        tuple(hedges),
        tuple(bought),
        day.tax_rate(),
        flexible=tuple(unit.on(day, states.get(unit.id)) for unit in portfolio.flexible),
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
    portfolio, horizon, days = company.portfolio, company.horizon, list[PortfolioDay]()
    assert horizon.day, "an undated day has no tomorrow"
    while sum(day.horizon.periods for day in days) < periods:
        following = horizon.day + timedelta(days=len(days) + 1)
        days.append(PortfolioDay(portfolio, Horizon.of(following, horizon.minutes)))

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
