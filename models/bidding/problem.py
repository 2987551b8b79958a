"""What is to be solved, and the plan that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.bidding.costs import is_convex
from models.portfolio.company import Company
from models.portfolio.plant import Plant
from models.portfolio.settings import Emissions, Risk
from models.scenarios.fan import Fan

# For each mode (0 is off), what ending the day in it is worth after 1, 2, … periods there.
EndValue = tuple[Floats, ...]


@dataclass(frozen=True, eq=False)
class Shares:
    """Who covers the contracts, in MW by period. `futures` is keyed by future, then by plant."""

    bilateral: Mapping[str, Floats]
    futures: Mapping[str, Mapping[str, Floats]]
    generic_bilateral: Floats
    vpp: Floats

    def futures_of(self, plant: str) -> Floats:
        parts = [shares[plant] for shares in self.futures.values() if plant in shares]
        return np.sum([np.zeros_like(self.vpp), *parts], axis=0)

    def load_of(self, plant: str) -> Floats:
        return self.bilateral[plant] + self.futures_of(plant)


@dataclass(frozen=True, eq=False)
class Problem:
    """A company and a fan. With no other field set it is the exact model of that day."""

    company: Company
    fan: Fan
    price_levels: int | None = None
    end_values: Mapping[str, EndValue] = field(default_factory=dict)
    # EUR/MWh that steer the plan away from intraday trades without counting as a cost.
    trade_friction: float = 0.0
    # One decision for all scenarios and no reserve: small, and feasible whenever the day is.
    flat: bool = False
    # Decisions already taken. Curves are named by plant, or by balance group with wind.
    modes: Mapping[str, Ints] = field(default_factory=dict)
    shares: Shares | None = None
    holds: Mapping[str, Bools] = field(default_factory=dict)
    exceeding: Mapping[str, Bools] = field(default_factory=dict)
    curve_levels: Mapping[str, Ints] = field(default_factory=dict)
    # A wider fan in which the generic unit's after-market contracts must hold.
    cover_fan: Fan | None = None
    # After the auction: the matched MW of each unit.
    cleared: Mapping[str, Floats] | None = None
    # Room for rounding to the market's ticks: as a share of the worst case, or exactly.
    rounding_room: float = 0.0
    whole_ticks: bool = False
    # To explain an infeasible day: a gas, or "shortfall", which lets the contracts go short.
    minimise: str | None = None

    @property
    def emissions(self) -> Emissions:
        return self.company.portfolio.emissions

    @property
    def risk(self) -> Risk:
        return self.company.portfolio.risk

    @property
    def period_hours(self) -> float:
        return self.company.horizon.period_hours

    @property
    def plants_balance(self) -> bool:
        """Whether a plant's output may differ from what it sold, at the imbalance prices."""
        portfolio = self.company.portfolio
        curves = all(portfolio.orders_of(plant) == "curves" for plant in portfolio.plants)
        return bool(portfolio.wind) and curves

    @property
    def late_commitment(self) -> bool:
        late = self.company.portfolio.strategy.commitment == "per_scenario"
        return late and not self.flat and self.cleared is None

    def emits(self, plant: Plant) -> bool:
        return any(plant.kg_per_mwh[gas] for gas in self.emissions.limits_kg)

    def is_limited(self, plant: Plant) -> bool:
        """Whether anything but price and cost decides the plant's output in a period."""
        later = plant.reserve_mw or plant.intraday_limit_mw
        return bool(self.emits(plant) or later or plant.ramps or self.plants_balance)

    def needs_scenarios(self, plant: Plant) -> bool:
        concave = not self.company.has_contracts or all(map(is_convex, plant.modes))
        return self.is_limited(plant) or self.risk.shapes_plan or not concave


@dataclass(frozen=True, eq=False)
class Plan:
    """The decisions. Arrays by unit are shaped (scenario or 1, period)."""

    modes: Mapping[str, Ints]
    shares: Shares
    output_mw: Mapping[str, Floats]
    # By curve: the MW sold on the day-ahead market plus the bilateral share behind it.
    program_mw: Mapping[str, Floats]
    curve_levels: Mapping[str, Ints]
    intraday_mw: Mapping[str, Floats] = field(default_factory=dict)
    holds: Mapping[str, Bools] = field(default_factory=dict)
    exceeding: Mapping[str, Bools] = field(default_factory=dict)
